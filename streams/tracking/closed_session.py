"""The session that closed last, and the prices that have come for it since."""

from datetime import datetime
from typing import Any

import msgspec

from rules.prices.price_guard import GuardState, Report
from rules.prices.price_range import Print
from rules.prices.tick_times import EARLIEST
from rules.rulebook.terms import Terms
from streams.events.journal import Summary, TrackedPrices
from streams.ticks.batch import Bar
from streams.tracking.older_formats import states_from_figures
from streams.tracking.session_prices import SessionGuards


class ClosedSession:
    """Its guards carry on from the summary, so a late price is judged as if it had come in time.

    That goes for one that is too late to count as well, to see whether the close was wrong.
    """

    def __init__(self, summary: Summary, terms: Terms, report: Report) -> None:
        self.summary = summary
        self.prices = summary.prices  # as the journal last had them
        self.quiet_at: datetime | None = None  # when to tell the journal of the late prices
        self.is_counting = False
        self._terms = terms
        self._report = report
        self._guards: SessionGuards | None = None
        self._latest_stamp = EARLIEST
        self._saved_summary: dict[str, Any] | None = None

    @property
    def guards(self) -> SessionGuards:
        if self._guards is None:
            summary, session = self.summary, self._terms.session(self.summary.session_date)
            self._guards = SessionGuards(self._terms.guards, session, summary.memory, self._reject)
            self._guards.resume(summary.guards or states_from_figures(summary, session))
        return self._guards

    def offer(self, key: str, price: Print, bar: Bar | None, quiet_at: datetime) -> None:
        """A poller that repeats its last trade does not put off `quiet_at`."""
        guard = self.guards[key]
        before = guard.findings
        guard.offer(price, bar)
        if guard.findings != before or price.at > self._latest_stamp:
            self.quiet_at, self._latest_stamp = quiet_at, max(price.at, self._latest_stamp)

    def snapshot(self) -> dict[str, Any]:
        self._saved_summary = self._saved_summary or self.summary.document()
        saved: dict[str, Any] = {"summary": self._saved_summary}
        if self.prices != self.summary.prices:
            saved["prices"] = {key: prices.document() for key, prices in self.prices.items()}
        if self._guards:
            late = (self._guards.states(), self.quiet_at, self.is_counting)
            saved["late"] = msgspec.to_builtins(late)
        return saved

    def restore(self, saved: dict[str, Any]) -> None:
        if prices := saved.get("prices"):
            self.prices = {key: TrackedPrices.model_validate(prices[key]) for key in prices}
        if late := saved.get("late"):
            states, self.quiet_at, self.is_counting = msgspec.convert(
                late, tuple[dict[str, GuardState], datetime | None, bool]
            )
            self.guards.resume(states)

    def _reject(self, tick: Print, reason: str, detail: str) -> None:
        """A tick that does not count has been rejected already, as late."""
        if self.is_counting:
            self._report(tick, reason, detail)
