"""One session's prices of an underlying, or of one month of it, as they pass the guards."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.prices.guards import is_bar_outlier
from rules.prices.price_range import PriceRange, Print
from rules.prices.runs import KEPT_TICKS, Findings, RunTest, TickRun, Verdict
from rules.rulebook.guard_settings import Guards
from rules.rulebook.hours import Session
from rules.values.decimals import plain

# Around a spike, a tick that arrives up to this many places late is judged in its true place.
REORDERED_TICKS = 8

# Called with a tick that is left out, a reason and a sentence.
Report = Callable[[Print, str, str], None]


class Calm(NamedTuple):
    """While ticks are stamped from `since` to `until`, and priced strictly between `lowest` and
    `highest`, they only extend `prices`, in whatever order they come."""

    prices: PriceRange
    since: datetime
    until: datetime
    lowest: float
    highest: float


class _Step(NamedTuple):
    tick: Print
    before: Findings
    rejected: tuple[TickRun, ...]
    is_eventful: bool


class PriceGuard:
    """Puts ticks to the run test in the order of their stamps, and reports those left out."""

    def __init__(
        self,
        guards: Guards,
        session: Session,
        last: Decimal | None,
        previous_reference: Decimal | None,
        report: Report,
    ) -> None:
        self._guards = guards
        self.session = session
        self._previous_reference = previous_reference
        self._report = report
        self._test = RunTest(guards, session, last)
        self.findings = Findings()
        # The latest steps, from the first of them that was more than a plain acceptance.
        self._steps: list[_Step] = []

    @property
    def prices(self) -> PriceRange | None:
        """Those that count, or while there are none, those of the open run."""
        found = self.findings
        return found.accepted or (found.run.prices if found.run else None)

    def offer(self, tick: Print) -> None:
        """Steps that are stamped after the tick are undone, and taken again after it."""
        steps = self._steps
        place = len(steps)
        while place and steps[place - 1].tick.at > tick.at:
            place -= 1
        undone = steps[place:]
        if undone:
            self.findings = undone[0].before
            del steps[place:]
        for one in (tick, *(step.tick for step in undone)):
            if rejected := self._step(one):
                self._report_spikes(rejected, [run for step in undone for run in step.rejected])
        self._forget_old_steps()

    def offer_bar(self, close: Print, others: Mapping[str, Decimal | None]) -> None:
        """`others` are its open, high and low, by name."""
        prices = [close.price]
        for name, price in others.items():
            if price is None:
                continue
            if is_bar_outlier(price, close.price, self._previous_reference, self._guards):
                detail = f"{name} {plain(price)} is far from the close {plain(close.price)}"
                self._report(close, "bar_outlier", f"{detail}, and is left out")
            else:
                prices.append(price)
        self.offer(close._replace(bar=(min(prices), max(prices))))

    def close(self) -> tuple[PriceRange | None, PriceRange | None]:
        """The session's prices, and what they would be if all that is in doubt counted."""
        found, rejected = self._test.close(self.findings)
        if rejected:
            self._report_spikes(rejected)
        return found.accepted, found.doubted and found.doubted.after(found.accepted)

    def calm(self) -> Calm | None:
        found, session, spike = self.findings, self.session, float(self._guards.spike)
        run, prices = found.run, found.run.prices if found.run else found.accepted
        if self._steps or prices is None:
            return None
        # No two prices this close to a third are a spike to each other, with room for rounding.
        last, band = float(prices.last), 0.9 * spike / (2 + spike)
        lowest, highest = last * (1 - band), last * (1 + band)
        if run is None:
            return Calm(prices, session.opens, session.closes, lowest, highest)
        if found.rival or self._test.is_late(found, run.first_at):
            return None
        if not self._test.is_full(found, run):
            return None
        if level := float(self._test.level(found) or 0):
            if last < level:
                highest = min(highest, level * (1 - 1.01 * spike))
            else:
                lowest = max(lowest, level * (1 + 1.01 * spike))
        until = run.first_at + self._test.enough_time - timedelta.resolution
        return Calm(prices, run.first_at, until, lowest, highest)

    def extend(self, prices: PriceRange) -> None:
        """Take in ticks that kept within the last `calm`."""
        found = self.findings
        if run := found.run:
            self.findings = found._replace(run=run._replace(prices=prices.after(run.prices)))
        else:
            self.findings = Findings(prices.after(found.accepted), found.doubted)

    def history(self) -> tuple[Findings, tuple[Print, ...]]:
        """Earlier findings and the ticks since, from which `resume` carries on."""
        before = self._steps[0].before if self._steps else self.findings
        return before, tuple(step.tick for step in self._steps)

    def resume(self, findings: Findings, ticks: Iterable[Print] = ()) -> None:
        self.findings = findings
        for tick in ticks:
            self._step(tick)
        self._forget_old_steps()

    def _step(self, tick: Print) -> tuple[TickRun, ...]:
        before = self.findings
        verdict = self._test.judge(before, tick)
        self.findings = verdict.findings
        is_eventful = self._is_eventful(before, verdict)
        if is_eventful or self._steps:
            self._steps.append(_Step(tick, before, verdict.rejected, is_eventful))
        return verdict.rejected

    def _is_eventful(self, before: Findings, verdict: Verdict) -> bool:
        after = verdict.findings
        starts_or_ends_run = (before.run is None) != (after.run is None)
        is_first_run = self._test.level(before) is None
        return bool(verdict.rejected or after.rival or (starts_or_ends_run and not is_first_run))

    def _forget_old_steps(self) -> None:
        del self._steps[:-REORDERED_TICKS]
        while self._steps and not self._steps[0].is_eventful:
            del self._steps[0]

    def _report_spikes(self, runs: Iterable[TickRun], before: Iterable[TickRun] = ()) -> None:
        """Those that were rejected `before` have been reported."""
        reported = {tick for run in before for tick in run.first_ticks}
        for run in runs:
            ticks, last_at = run.first_ticks, run.prices.last_at
            for tick in (tick for tick in ticks if tick not in reported):
                price = plain(tick.price)
                detail = f"price {price} is far from its neighbours, which did not confirm it"
                if tick is ticks[-1] and len(ticks) == KEPT_TICKS:
                    detail += f"; so are any that follow, to {last_at.isoformat()}"
                self._report(tick, "spike", detail)
