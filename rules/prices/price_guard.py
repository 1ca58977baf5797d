"""One session's prices of an underlying, or of one month of it, as they pass the guards."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.prices.guards import is_bar_outlier, is_jump
from rules.prices.price_range import PriceRange, Print, span_of
from rules.prices.runs import FEW_TICKS, KEPT_TICKS, Findings, RunTest, TickRun
from rules.rulebook.hours import Session
from rules.rulebook.product import Guards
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


class GuardState(NamedTuple):
    """All that a guard carries on from. It is stored by position, as are its parts."""

    findings: Findings = Findings()
    ticks: tuple[Print, ...] = ()  # those since the findings, which may yet be reordered
    opening: Decimal | None = None  # the last accepted price before the session
    previous: Decimal | None = None  # the last reference before the session

    def shortened(self) -> "GuardState":
        """With only the first few ticks of each run, so that many months fit in one record."""

        def short(run: TickRun) -> TickRun:
            return run._replace(first_ticks=run.first_ticks[:FEW_TICKS])

        accepted, doubted, run, rival, strays, ended = self.findings
        run, rival, ended = (kept and short(kept) for kept in (run, rival, ended))
        findings = Findings(accepted, doubted, run, rival, tuple(map(short, strays)), ended)
        return GuardState(findings, *self[1:])


class _Judged(NamedTuple):
    tick: Print
    before: Findings
    rejected: tuple[TickRun, ...]
    is_eventful: bool


class PriceGuard:
    """Puts ticks to the run test in the order of their stamps, and reports those left out."""

    def __init__(self, guards: Guards, session: Session, state: GuardState, report: Report) -> None:
        self._guards = guards
        self.session = session
        self._report = report
        self.findings, ticks, self._opening, self._previous = state
        self._test = RunTest(guards, session, self._opening)
        # The latest ticks, from the first of them that was more than plainly accepted.
        self._recent: list[_Judged] = []
        for tick in ticks:
            self._judge(tick)
        self._forget_old_ticks()

    @property
    def prices(self) -> PriceRange | None:
        """Those that count, or while there are none, those of the open run."""
        found = self.findings
        return found.accepted or (found.run.prices if found.run else None)

    def offer(self, tick: Print, bar: Sequence[Decimal | None] | None = None) -> None:
        """`bar` is a bar's open, high and low. Recent ticks with later stamps are judged again."""
        if bar is not None:
            tick = self._with_range(tick, bar)
        recent = self._recent
        place = len(recent)
        while place and recent[place - 1].tick.at > tick.at:
            place -= 1
        undone = recent[place:]
        if undone:
            self.findings = undone[0].before
            del recent[place:]
        for next_tick in (tick, *(judged.tick for judged in undone)):
            if rejected := self._judge(next_tick):
                self._report_spikes(rejected, [run for judged in undone for run in judged.rejected])
        self._forget_old_ticks()

    def close(self) -> tuple[PriceRange | None, PriceRange | None]:
        """The session's prices, and what they would be if all that is in doubt counted."""
        found, rejected = self._test.close(self.findings)
        if rejected:
            self._report_spikes(rejected)
        return found.accepted, found.doubted and found.doubted.after(found.accepted)

    def calm(self) -> Calm | None:
        found, session, spike = self.findings, self.session, float(self._guards.spike)
        run, prices = found.run, found.run.prices if found.run else found.accepted
        if self._recent or prices is None:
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

    def state(self) -> GuardState:
        before = self._recent[0].before if self._recent else self.findings
        ticks = tuple(judged.tick for judged in self._recent)
        return GuardState(before, ticks, self._opening, self._previous)

    def _with_range(self, close: Print, bar: Sequence[Decimal | None]) -> Print:
        prices, outliers = [close.price], []
        for name, price in zip(("open", "high", "low"), bar, strict=True):
            if price is None:
                continue
            if not is_bar_outlier(price, close.price, self._previous, self._guards):
                prices.append(price)
                continue
            detail = f"{name} {plain(price)} is far from the close {plain(close.price)}"
            self._report(close, "bar_outlier", f"{detail}, and is left out")
            if name != "open" and not is_jump(price, close.price, self._guards):
                outliers.append(price)
        return close._replace(bar=span_of(*prices), outliers=span_of(*outliers))

    def _judge(self, tick: Print) -> tuple[TickRun, ...]:
        before = self.findings
        self.findings, rejected = self._test.judge(before, tick)
        starts_or_ends_run = (before.run is None) != (self.findings.run is None)
        is_eventful = bool(
            rejected or self.findings.rival or (starts_or_ends_run and self._test.level(before))
        )
        if is_eventful or self._recent:
            self._recent.append(_Judged(tick, before, rejected, is_eventful))
        return rejected

    def _forget_old_ticks(self) -> None:
        del self._recent[:-REORDERED_TICKS]
        while self._recent and not self._recent[0].is_eventful:
            del self._recent[0]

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
