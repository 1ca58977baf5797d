"""The run test, which keeps a wrong print from counting and lets a real move through.

A tick that is far from the last accepted price starts a run. The run counts once it has lasted,
and is rejected if prices come back first. What might be either is doubted, and holds the close.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.prices.guards import distance, gap_between, is_jump, is_near
from rules.prices.price_range import PriceRange, Print
from rules.rulebook.hours import Session
from rules.rulebook.product import Guards

# These bound a run's memory. Ticks are kept only to be named if they are rejected.
KEPT_TICKS = 100
FEW_TICKS = 3
_KEPT_RUNS = 8


class TickRun(NamedTuple):
    """Ticks that agree with each other, but not with the last accepted price.

    `distinct` leaves out repeats, and stops at the number that a run needs.
    """

    prices: PriceRange
    first_at: datetime
    distinct: int
    first_ticks: tuple[Print, ...]


class Findings(NamedTuple):
    """What a session's ticks have shown so far."""

    accepted: PriceRange | None = None
    doubted: PriceRange | None = None
    run: TickRun | None = None
    rival: TickRun | None = None  # a lone print that is far from the run too
    strays: tuple[TickRun, ...] = ()  # rejected since a price was last accepted
    ended: TickRun | None = None  # the run that the last accepted tick ended


class Verdict(NamedTuple):
    findings: Findings
    rejected: tuple[TickRun, ...] = ()


class RunTest:
    """For one session. `opening` is the last price that was accepted before it, if any was."""

    def __init__(self, guards: Guards, session: Session, opening: Decimal | None) -> None:
        self._guards = guards
        self._session = session
        self._opening = opening
        self._enough_ticks = guards.confirmations + 1
        self.enough_time = timedelta(seconds=guards.run_seconds)

    def level(self, found: Findings) -> Decimal | None:
        """The last accepted price."""
        return found.accepted.last if found.accepted else self._opening

    def judge(self, found: Findings, tick: Print) -> Verdict:
        level, run, rival = self.level(found), found.run, found.rival
        is_at_level = level is not None and is_near(tick.price, level, self._guards)
        if run is None:
            if is_at_level or tick.bar:
                return Verdict(Findings(self._with(tick, found.accepted), found.doubted))
            return Verdict(found._replace(run=self._new_run(tick)))
        if tick.at < run.first_at and (is_at_level or tick.bar):
            # It is from before the run, and so says nothing against it.
            return Verdict(found._replace(accepted=self._with(tick, found.accepted)))
        is_late = self.is_late(found, tick.at)
        if is_late != self.is_late(found, run.first_at):
            # Accepted prices lie between the two, so they are not one run.
            if is_late:
                return Verdict(found, (self._new_run(tick),))
            return self._judge_after(self._reject_run(found), tick)

        nearest = self._nearest(tick.price, level, _some(run, rival))
        if tick.bar:
            settled = self._count_run(found) if nearest is run else self._reject_run(found)
            return self._judge_after(settled, tick)
        if nearest is run:
            return self._go_on(found, self._joined(found, run, tick), rival)
        if nearest is not None:
            rival = self._joined(found, nearest, tick)
            if rival.distinct == 1:
                return Verdict(found._replace(rival=rival))
            return self._go_on(found, rival, run)
        if is_at_level:
            # A stray that this tick would have joined may have been sound.
            displaced = _some(self._nearest(tick.price, level, found.strays))
            found, rejected = self._reject_run(found)
            accepted, doubted = self._with(tick, found.accepted), _merged(displaced, found.doubted)
            return Verdict(Findings(accepted, doubted, ended=run), rejected)
        return _reject(found._replace(rival=self._new_run(tick)), rival)

    def close(self, found: Findings) -> Verdict:
        """Settle whatever is still open."""
        before, run, rival, counted = found, found.run, found.rival, None
        if run is None:
            return Verdict(found)
        if run.prices.last_at - run.first_at >= self.enough_time:
            counted = run
            found, unsettled = self._count_run(found._replace(rival=None)).findings, _some(rival)
        elif found.accepted is None:
            return self._close_with_no_other_price(found, run)
        else:
            # Only this run spoke against the strays, and it has not lasted either.
            unsettled = (*found.strays, *_some(run, rival))
        assert found.accepted is not None
        likely = self._within_jump(unsettled, found.accepted.last)
        doubted = [other for other in likely if not self.is_late(found, other.prices.last_at)]
        rejected = _open_runs(before, apart_from=[*doubted, *_some(counted)])
        return Verdict(Findings(found.accepted, _merged(doubted, found.doubted)), rejected)

    def is_late(self, found: Findings, at: datetime) -> bool:
        return found.accepted is not None and at < found.accepted.last_at

    def is_full(self, found: Findings, run: TickRun) -> bool:
        """Whether another tick could change nothing in a run but its prices."""
        return run.distinct == self._enough_ticks and len(run.first_ticks) >= self._kept(found)

    def _nearest(
        self, price: Decimal, level: Decimal | None, runs: tuple[TickRun, ...]
    ) -> TickRun | None:
        """The run that a price agrees with best, unless it agrees as well with the level."""
        levels = [(level, None), *((run.prices.last, run) for run in runs)]
        near = [(at, run) for at, run in levels if at and is_near(price, at, self._guards)]
        return min(near, key=lambda pair: distance(price, pair[0]))[1] if near else None

    def _close_with_no_other_price(self, found: Findings, run: TickRun) -> Verdict:
        """A run counts for want of another price only if no other is as likely."""
        level, strays = self._opening, found.strays
        if level is None:
            level = run.prices.last if run.distinct > 1 else None
            strays = tuple(stray for stray in strays if stray.distinct > 1)
        seen = (*strays, *_some(run, found.rival))
        first, *others = (self._within_jump(seen, level) if level else seen) or seen
        rejected = _open_runs(found, apart_from=[first, *others])
        return Verdict(Findings(first.prices, _merged(others, found.doubted)), rejected)

    def _go_on(self, found: Findings, run: TickRun, disproved: TickRun | None) -> Verdict:
        found, rejected = _reject(found._replace(run=run, rival=None), disproved)
        if self._has_lasted([run]):
            found = self._count_run(found).findings
        return Verdict(found, rejected)

    def _count_run(self, found: Findings) -> Verdict:
        found, rejected = _reject(found, found.rival)
        run = found.run
        assert run is not None
        # What was rejected on the way may have been the start of the same move.
        start = run.first_ticks[0].price
        earlier = (*found.strays, *_some(found.ended))
        doubted = [other for other in earlier if is_near(other.prices.last, start, self._guards)]
        doubted += self._steep_moves(found.strays, self.level(found) or start)
        if self.is_late(found, run.prices.last_at):
            # We cannot tell which of the accepted prices came between its ticks.
            accepted, doubted = found.accepted, [*doubted, run]
        else:
            accepted = self._followed(found.accepted, run.prices)
        return Verdict(Findings(accepted, _merged(doubted, found.doubted)), rejected)

    def _reject_run(self, found: Findings) -> Verdict:
        rejected, level = _some(found.run, found.rival), self.level(found)
        steep = self._steep_moves((*found.strays, *rejected), level) if level else []
        return Verdict(Findings(found.accepted, _merged(steep, found.doubted)), rejected)

    def _steep_moves(self, runs: tuple[TickRun, ...], level: Decimal) -> list[TickRun]:
        """Prices that kept to one side of the level for long enough, but moved too fast to agree,
        may be a real crash."""
        likely = self._within_jump(runs, level)
        below = [run for run in likely if run.prices.last < level]
        above = [run for run in likely if run.prices.last > level]
        return [run for side in (below, above) if self._has_lasted(side) for run in side]

    def _within_jump(self, runs: Iterable[TickRun], level: Decimal) -> list[TickRun]:
        return [run for run in runs if not is_jump(run.prices.last, level, self._guards)]

    def _has_lasted(self, runs: list[TickRun]) -> bool:
        if sum(run.distinct for run in runs) < self._enough_ticks:
            return False
        span = max(run.prices.last_at for run in runs) - min(run.first_at for run in runs)
        return span >= self.enough_time

    def _judge_after(self, before: Verdict, tick: Print) -> Verdict:
        found, rejected = self.judge(before.findings, tick)
        return Verdict(found, (*before.rejected, *rejected))

    def _new_run(self, tick: Print) -> TickRun:
        return TickRun(PriceRange.of(tick, self._session), tick.at, 1, (tick,))

    def _joined(self, found: Findings, run: TickRun, tick: Print) -> TickRun:
        prices, first_at, distinct, ticks = run
        if distinct < self._enough_ticks:
            # A message that was delivered twice must not confirm itself.
            seen = [(prices.last_at, prices.last), *((kept.at, kept.price) for kept in ticks)]
            distinct += (tick.at, tick.price) not in seen
        if len(ticks) < self._kept(found):
            ticks = (*ticks, tick)
        return TickRun(self._with(tick, prices), min(first_at, tick.at), distinct, ticks)

    def _kept(self, found: Findings) -> int:
        """Every feed starts with a run, which is nearly always sound."""
        return KEPT_TICKS if self.level(found) else FEW_TICKS

    def _with(self, tick: Print, prices: PriceRange | None) -> PriceRange:
        return self._followed(prices, PriceRange.of(tick, self._session))

    def _followed(self, earlier: PriceRange | None, later: PriceRange) -> PriceRange:
        """Both together, with the step between them if it is a gap."""
        both = later.after(earlier)
        if earlier is None or later.first is None or later.last_at < earlier.last_at:
            return both
        step = gap_between(earlier.last, later.first, self._guards)
        if step is None or is_near(step[1], step[0], self._guards):
            return both
        is_first = all((start < end) != (step[0] < step[1]) for start, end in both.steps)
        return both._replace(steps=(*both.steps, step)) if is_first else both


def _reject(found: Findings, run: TickRun | None) -> Verdict:
    if run is None:
        return Verdict(found)
    return Verdict(found._replace(strays=(*found.strays, run)[-_KEPT_RUNS:]), (run,))


def _open_runs(found: Findings, apart_from: list[TickRun]) -> tuple[TickRun, ...]:
    return tuple(run for run in _some(found.run, found.rival) if run not in apart_from)


def _some(*runs: TickRun | None) -> tuple[TickRun, ...]:
    return tuple(run for run in runs if run is not None)


def _merged(runs: Iterable[TickRun], prices: PriceRange | None) -> PriceRange | None:
    for run in runs:
        prices = run.prices.after(prices)
    return prices
