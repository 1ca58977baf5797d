"""The fast path: the times and prices at which a tick needs no rule applied to it.

Nearly every tick is near the one before. Of many such ticks only the latest, the highest and the
lowest can matter, so the path keeps those, and hands them to the guards when they are needed.
Floats only ever send a tick to the exact path; they never decide a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Any

from rules.prices.price_range import PriceRange
from rules.prices.references import SPOT
from rules.prices.tick_times import EARLIEST, JUST_AFTER, LATEST
from rules.rulebook.hours import Session
from streams.ticks.batch import Bar, RawTick, Spelling, exact
from streams.ticks.cells import TimeCell
from streams.ticks.messages import Record
from streams.tracking.sessions import SessionTracker

# Keeps a float's rounding from letting a wide quote pass.
_SPREAD_MARGIN = 0.999


@dataclass(slots=True, eq=False)
class FastPath:
    """For one symbol and month.

    A tick passes if `since <= at <= until`, if any quote is narrower than `widest`, and if its
    price is strictly between `floor` and `ceiling` or the path can `stretch` to it. If it is not
    before `last_at`, it becomes the `last`.

    While it has a `cell`, `stamp` and `stamp_until` are `last_at` and `until` in that cell's units.
    `record` has the last tick, if that has not yet been read.
    """

    symbol: str
    key: str
    since: datetime = LATEST
    until: datetime = EARLIEST
    floor: float = 0.0
    ceiling: float = 0.0
    widest: float = 0.0
    last: Spelling = 0.0
    last_at: datetime = EARLIEST
    noted_at: datetime = EARLIEST  # ticks have passed since, unless this is `last_at` itself
    cell: TimeCell | None = None
    stamp: Any = None
    stamp_until: Any = None
    record: Record | None = None
    _read: Callable[[Record], RawTick] = field(init=False)
    _trackers: Sequence[SessionTracker] = ()  # none while the path is shut
    _low: Spelling = 0.0
    _high: Spelling = 0.0
    _band: tuple[float, float] = (0.0, 0.0)  # within it, no price is a spike
    _written: tuple[float, float] = (0.0, inf)  # and within this, none passes a possible strike
    _bar: Bar | None = None
    _bar_bounds: tuple[float, float] = (0.0, 0.0)

    def take_records(self, cell: TimeCell, read: Callable[[Record], RawTick]) -> None:
        self.read_record()
        self.stamp, self.stamp_until = cell.stamp_of(self.last_at), cell.stamp_of(self.until)
        self.cell, self._read = cell, read

    def read_record(self) -> None:
        if self.record is not None:
            self.last_at, self.last = self._read(self.record)[2:4]
            self.record = None

    def stretch(self, spelling: Spelling, price: float, at: datetime | None = None) -> bool:
        """Take in a new high or low, unless it could be a spike. One that may be worth a record
        needs its time."""
        if not self.floor <= price <= self.ceiling:
            is_written = self._written[0] < price < self._written[1]
            if not (self._band[0] < price < self._band[1] and (is_written or at)):
                return False
            if price > self.ceiling:
                self.ceiling, self._high = price, spelling
            else:
                self.floor, self._low = price, spelling
            if at and not is_written:
                self.release()
                for tracker in self._trackers:
                    tracker.write_extremes(at)
                self._find_written()
        elif price in (self.floor, self.ceiling) and spelling not in (self._low, self._high):
            # Two prices can share a float, so one on a bound is compared exactly, once.
            value = exact(spelling)
            if value == exact(self._high):
                self._high = spelling
            elif value == exact(self._low):
                self._low = spelling
            else:
                return False
        return True

    def take_bar(self, bar: Bar, price: float, spelling: Spelling, at: datetime) -> bool:
        """A ticker sends the day's range with every price. Pass one whose range is as it was."""
        is_passed = (
            bar == self._bar
            and self._bar_bounds[0] < price < self._bar_bounds[1]
            and self.last_at - JUST_AFTER <= at < self.until
        )
        if is_passed:
            self.last, self.last_at, self.cell = spelling, at + JUST_AFTER, None
        return is_passed

    def expect_bar(self, bar: Bar) -> None:
        """Let this range pass from now on, if it has counted whole and can be no outlier."""
        if not (self._trackers and bar.low and bar.high):
            return
        prices = [price for price in bar if price is not None]
        if min(prices) < exact(self._low) or max(prices) > exact(self._high):
            return
        lowest, highest = self._band
        for tracker in self._trackers:
            reach = float(tracker.terms.guards.bar_outlier)
            is_in_reach = highest * (1 - reach) < min(prices) and max(prices) < lowest * (1 + reach)
            if not is_in_reach or tracker.guards[self.key].findings.run:
                return
        self._bar = bar
        self._bar_bounds = max(float(bar.low), self.floor), min(float(bar.high), self.ceiling)

    def release(self) -> None:
        """Bring the guards up to date."""
        if not self._trackers:
            return
        self.read_record()
        low, high, last, at = exact(self._low), exact(self._high), exact(self.last), self.last_at
        for tracker in self._trackers:
            guard = tracker.guards[self.key]
            if at <= guard.session.reference_at:
                guard.extend(PriceRange(low, high, last, at, last, at))
            else:
                guard.extend(PriceRange(low, high, last, at))

    def shut(self) -> None:
        self.release()
        self._trackers, self._bar, self.cell = (), None, None
        self.since, self.until = LATEST, EARLIEST

    def open(self, trackers: Sequence[SessionTracker]) -> None:
        """Set the bounds, after a tick that each of the symbol's products has counted."""
        since, until, lowest, highest, ranges = EARLIEST, LATEST, 0.0, inf, []
        for tracker in trackers:
            guard = tracker.guards[self.key]
            if (calm := guard.calm()) is None:
                return
            start, end = _unbroken_hours(guard.session, calm.prices.last_at)
            since, until = max(since, calm.since, start), min(until, calm.until, end)
            lowest, highest = max(lowest, calm.lowest), min(highest, calm.highest)
            ranges.append(calm.prices)
        low, high, last, last_at = ranges[0][:4]
        for other in ranges[1:]:
            if (other.last, other.last_at) != (last, last_at):
                return
            low, high = max(low, other.low), min(high, other.high)
        if not lowest < float(last) < highest:
            return
        self._trackers, self.since, self.until = trackers, since, until
        self._low, self._high, self.last = low, high, last
        self.last_at = self.noted_at = last_at
        self.floor, self.ceiling = max(float(low), lowest), min(float(high), highest)
        spike = min(tracker.terms.guards.spike for tracker in trackers)
        self._band, self.widest = (lowest, highest), lowest * float(spike) * _SPREAD_MARGIN
        self._find_written()

    def _find_written(self) -> None:
        low, high = 0.0, inf
        for tracker in self._trackers if self.key == SPOT else ():
            if span := tracker.extremes.written:
                low, high = max(low, float(span[0])), min(high, float(span[1]))
        self._written = low, high


def _unbroken_hours(session: Session, at: datetime) -> tuple[datetime, datetime]:
    """The hours around a moment that hold no break, and lie on one side of the reference time."""
    since, until = session.opens, session.closes
    for start, end in ((session.reference_at, session.reference_at + JUST_AFTER), *session.breaks):
        if at <= start:
            until = min(until, start)
        else:
            since = max(since, end)
    return since, until
