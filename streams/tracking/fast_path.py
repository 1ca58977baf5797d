"""The fast path: the times and prices at which a tick needs no rule applied to it.

Nearly every tick is near the one before. Of many such ticks only the latest, the highest and the
lowest can matter, so the path keeps those, and hands them to the guards when they are needed.
Floats only ever send a tick to the exact path; they never decide a result.
"""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from math import inf

from rules.prices.price_range import PriceRange
from rules.prices.references import SPOT
from rules.prices.tick_times import EARLIEST, JUST_AFTER, LATEST
from rules.rulebook.hours import Session
from streams.ticks.batch import Bar, Spelling, exact
from streams.tracking.sessions import SessionTracker

_Price = Spelling | Decimal


class FastPath:
    """For one symbol and month.

    A tick passes if `since <= at <= until`, and its price is strictly between `floor` and `ceiling`
    or the path can `stretch` to it. If it is not before `last_at`, it becomes the `last`.
    """

    __slots__ = (
        "_bar",
        "_bar_bounds",
        "_high",
        "_highest",
        "_low",
        "_lowest",
        "_trackers",
        "_written_high",
        "_written_low",
        "ceiling",
        "floor",
        "key",
        "last",
        "last_at",
        "noted_at",
        "since",
        "symbol",
        "until",
    )

    def __init__(self, symbol: str, month: str | None) -> None:
        self.symbol = symbol
        self.key = month or SPOT
        self._trackers: Sequence[SessionTracker] = ()  # none while the path is shut
        self.last: _Price = 0.0
        self._low: _Price = 0.0
        self._high: _Price = 0.0
        self._lowest = self.floor = self.ceiling = self._highest = 0.0
        self._written_low, self._written_high = 0.0, inf
        self.last_at, self.since, self.until = EARLIEST, LATEST, EARLIEST
        self.noted_at = self.last_at  # ticks have passed since, unless this is `last_at` itself
        self._bar: object = None
        self._bar_bounds = (0.0, 0.0)

    def stretch(self, price: float, spelling: Spelling, at: datetime) -> bool:
        """Take in a new high or low, unless it could be a spike."""
        if price > self.ceiling:
            if price >= self._highest:
                return False
            self.ceiling, self._high = price, spelling
            if price >= self._written_high:
                self._write_extremes(at)
        elif price < self.floor:
            if price <= self._lowest:
                return False
            self.floor, self._low = price, spelling
            if price <= self._written_low:
                self._write_extremes(at)
        elif spelling != self._high and spelling != self._low:
            # Two prices can share a float, so one on a bound is compared exactly, once.
            value = exact(spelling)
            if value == _value(self._high):
                self._high = spelling
            elif value == _value(self._low):
                self._low = spelling
            else:
                return False
        return True

    def take_bar(self, spelled: object, price: float, spelling: Spelling, at: datetime) -> bool:
        """A ticker sends the day's range with every price. Pass one whose range is as it was."""
        is_passed = (
            self._bar is not None
            and spelled == self._bar
            and self._bar_bounds[0] < price < self._bar_bounds[1]
            and self.last_at - JUST_AFTER <= at < self.until
        )
        if is_passed:
            self.last, self.last_at = spelling, at + JUST_AFTER
        return is_passed

    def expect_bar(self, bar: Bar, spelled: object) -> None:
        """Let this range pass from now on, if it has counted whole and can be no outlier."""
        if not (self._trackers and bar.low and bar.high):
            return
        prices = [price for price in bar if price is not None]
        if min(prices) < _value(self._low) or max(prices) > _value(self._high):
            return
        for tracker in self._trackers:
            reach = float(tracker.terms.guards.bar_outlier)
            is_in_reach = self._highest * (1 - reach) < min(prices) and max(
                prices
            ) < self._lowest * (1 + reach)
            if not is_in_reach or tracker.guards[self.key].findings.run:
                return
        self._bar = spelled
        self._bar_bounds = max(float(bar.low), self.floor), min(float(bar.high), self.ceiling)

    def release(self) -> None:
        """Bring the guards up to date."""
        if not self._trackers:
            return
        low, high, last, at = _value(self._low), _value(self._high), _value(self.last), self.last_at
        for tracker in self._trackers:
            guard = tracker.guards[self.key]
            if at <= guard.session.reference_at:
                guard.extend(PriceRange(low, high, last, at, last, at))
            else:
                guard.extend(PriceRange(low, high, last, at))

    def shut(self) -> None:
        self.release()
        self._trackers, self._bar = (), None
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
        self._lowest, self._highest = lowest, highest
        self.floor, self.ceiling = max(float(low), lowest), min(float(high), highest)
        self._find_written_bounds()

    def _write_extremes(self, at: datetime) -> None:
        self.release()
        for tracker in self._trackers:
            tracker.write_extremes(at)
        self._find_written_bounds()

    def _find_written_bounds(self) -> None:
        low, high = 0.0, inf
        for tracker in self._trackers if self.key == SPOT else ():
            if written := tracker.extremes.written:
                low, high = max(low, float(written[0])), min(high, float(written[1]))
        self._written_low, self._written_high = low, high


def _value(price: _Price) -> Decimal:
    return price if isinstance(price, Decimal) else exact(price)


def _unbroken_hours(session: Session, at: datetime) -> tuple[datetime, datetime]:
    """The hours around a moment that hold no break, and lie on one side of the reference time."""
    since, until = session.opens, session.closes
    for start, end in ((session.reference_at, session.reference_at + JUST_AFTER), *session.breaks):
        if at <= start:
            until = min(until, start)
        else:
            since = max(since, end)
    return since, until
