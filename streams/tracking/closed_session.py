"""The session that closed last, and the prices that have come for it since."""

from datetime import datetime
from typing import Any

import msgspec

from rules.prices.price_guard import GuardState
from rules.prices.price_range import Print
from rules.prices.session_ends import REVISED_WITHIN, has_opened
from rules.prices.tick_times import EARLIEST
from streams.events.journal import PricesTooLate, Summary, TrackedPrices
from streams.ticks.batch import Bar
from streams.tracking.older_formats import states_from_figures
from streams.tracking.recorder import Recorder
from streams.tracking.session_guards import SessionGuards


class ClosedSession:
    """Its guards carry on from the summary, so a late price is judged as if it had come in time.

    That goes for one that is too late to count as well, to see whether the close was wrong.
    """

    prices: dict[str, TrackedPrices]  # as the journal last had them
    _guards: SessionGuards | None
    _saved_summary: dict[str, Any] | None

    def __init__(self, summary: Summary, recorder: Recorder) -> None:
        self.day = summary.session_date
        self.next_has_ticks = False
        self._recorder = recorder
        self._next = recorder.terms.session(recorder.terms.calendar.after(self.day))
        self._is_counting = False
        self._quiet_at: datetime | None = None  # when to tell the journal of the late prices
        self._latest_stamp = EARLIEST
        self._start_from(summary)

    def take(self, key: str, price: Print, bar: Bar | None, now: datetime | None) -> bool:
        """Returns whether it counts. A poller that repeats its last trade puts nothing off."""
        counts = self._is_before_open(now)
        if self._is_counting and not counts:
            self.settle(price.place, now)
        self._is_counting = counts
        guard = self._resumed_guards()[key]
        before = guard.findings
        guard.offer(price, bar)
        if guard.findings != before or price.at > self._latest_stamp:
            self._latest_stamp = max(price.at, self._latest_stamp)
            self._quiet_at = now + self._recorder.settings.grace if now else EARLIEST
        return counts

    def is_due(self, now: datetime) -> bool:
        """Late prices wait until no more come, so that a flood closes the session again once."""
        if self._quiet_at is None:
            return False
        return now >= self._quiet_at or (self._is_counting and not self._is_before_open(now))

    def settle(self, next_offset: int, now: datetime | None) -> None:
        """Tell the journal what the late prices have changed, if anything."""
        if self._quiet_at is None:
            return
        self._quiet_at, fields = None, self._resumed_guards().summed_up()
        if fields["prices"] == self.prices:
            return
        if self._is_counting and self._is_before_open(now and now - REVISED_WITHIN):
            fields |= {"next_offset": next_offset, "revision": self.summary.revision + 1}
            self._start_from(self._recorder.write(Summary, **dict(self.summary) | fields))
        else:
            self.prices = fields["prices"]
            self._recorder.write(PricesTooLate, session_date=self.day, prices=self.prices)

    def snapshot(self) -> dict[str, Any]:
        self._saved_summary = self._saved_summary or self.summary.document()
        saved: dict[str, Any] = {"summary": self._saved_summary}
        if self.prices != self.summary.prices:
            saved["prices"] = {key: prices.document() for key, prices in self.prices.items()}
        if self._guards:
            late = (self._guards.states(), self._quiet_at, self._is_counting)
            saved["late"] = msgspec.to_builtins(late)
        return saved

    @classmethod
    def restored(cls, saved: dict[str, Any], recorder: Recorder) -> "ClosedSession":
        closed = cls(Summary.model_validate(saved["summary"]), recorder)
        if prices := saved.get("prices"):
            closed.prices = {key: TrackedPrices.model_validate(prices[key]) for key in prices}
        if late := saved.get("late"):
            states, closed._quiet_at, closed._is_counting = msgspec.convert(
                late, tuple[dict[str, GuardState], datetime | None, bool]
            )
            closed._resumed_guards().resume(states)
        return closed

    def _start_from(self, summary: Summary) -> None:
        self.summary = summary
        self.prices, self._guards, self._saved_summary = summary.prices, None, None

    def _resumed_guards(self) -> SessionGuards:
        if self._guards is None:
            summary, session = self.summary, self._recorder.terms.session(self.day)
            self._guards = SessionGuards(self._recorder, session, summary.memory, self._report)
            self._guards.resume(summary.guards or states_from_figures(summary, session))
        return self._guards

    def _is_before_open(self, now: datetime | None) -> bool:
        return not (self.next_has_ticks or has_opened(self._next, now))

    def _report(self, tick: Print, reason: str, detail: str) -> None:
        """A tick that does not count has been rejected already, as late."""
        if self._is_counting:
            self._recorder.report(tick, reason, detail)
