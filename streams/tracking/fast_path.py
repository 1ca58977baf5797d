"""The fast path: the times and prices at which a tick needs no rule applied to it.

Nearly every tick is near the one before. Of many such ticks only the latest, the highest and the
lowest can matter, so the path keeps those, and hands them to the guards when they are needed.
Floats only ever send a tick to the exact path; they never decide a result.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from math import inf

from rules.hours import Session
from rules.price_guard import PriceGuard
from rules.price_range import PriceRange
from rules.references import SPOT
from streams.ticks.batch import Spelling, exact
from streams.tracking.sessions import SessionTracker

_NEVER = datetime(1900, 1, 1, tzinfo=UTC)
_FOREVER = datetime(2200, 1, 1, tzinfo=UTC)
_INSTANT = timedelta(microseconds=1)

Price = Spelling | Decimal


class FastPath:
    """For one symbol and month.

    A tick passes if `since <= at <= until`, and its price is strictly between `floor` and `ceiling`
    or the path can `stretch` to it. If it is not before `last_at`, it becomes the `last`.
    """

    __slots__ = (
        "_guards",
        "_high",
        "_highest",
        "_low",
        "_lowest",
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
        self._guards: list[tuple[PriceGuard, Session]] = []
        self.last: Price = 0.0
        self._low: Price = 0.0
        self._high: Price = 0.0
        self._lowest = self.floor = self.ceiling = self._highest = 0.0
        self.last_at, self.since, self.until = _NEVER, _FOREVER, _NEVER
        self.noted_at = self.last_at  # ticks have passed since, unless this is `last_at` itself

    def stretch(self, price: float, spelling: Spelling) -> bool:
        """Take in a new high or low, unless it could be a spike or could pass a strike."""
        if price > self.ceiling:
            if price >= self._highest:
                return False
            self.ceiling, self._high = price, spelling
        elif price < self.floor:
            if price <= self._lowest:
                return False
            self.floor, self._low = price, spelling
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

    def release(self) -> None:
        """Bring the guards up to date."""
        if not self._guards:
            return
        low, high, last, at = _value(self._low), _value(self._high), _value(self.last), self.last_at
        for guard, session in self._guards:
            reference = (last, at) if at <= session.reference_at else (None, None)
            guard.extend(PriceRange(low, high, last, at, *reference))

    def shut(self) -> None:
        self.release()
        self._guards = []
        self.since, self.until = _FOREVER, _NEVER

    def open(self, trackers: Sequence[SessionTracker]) -> None:
        """Set the bounds, after a tick that each of the symbol's products has counted."""
        since, until, lowest, highest = _NEVER, _FOREVER, 0.0, inf
        guards, ranges = [], []
        for tracker in trackers:
            guard, session = tracker.guards[self.key], tracker.session
            calm = guard.calm()
            if calm is None or session is None:
                return
            start, end = _unbroken_hours(session, calm.prices.last_at)
            since, until = max(since, calm.since, start), min(until, calm.until, end)
            lowest, highest = max(lowest, calm.lowest), min(highest, calm.highest)
            if calm.is_accepted and self.key == SPOT and (written := tracker.extremes.written):
                lowest, highest = max(lowest, float(written[0])), min(highest, float(written[1]))
            guards.append((guard, session))
            ranges.append(calm.prices)
        low, high, last, last_at = ranges[0][:4]
        for other in ranges[1:]:
            if (other.last, other.last_at) != (last, last_at):
                return
            low, high = max(low, other.low), min(high, other.high)
        if not lowest <= float(last) <= highest:
            return
        self._guards, self.since, self.until = guards, since, until
        self._low, self._high, self.last = low, high, last
        self.last_at = self.noted_at = last_at
        self._lowest, self._highest = lowest, highest
        self.floor, self.ceiling = max(float(low), lowest), min(float(high), highest)


def _value(price: Price) -> Decimal:
    return price if isinstance(price, Decimal) else exact(price)


def _unbroken_hours(session: Session, at: datetime) -> tuple[datetime, datetime]:
    """The hours around a moment that hold no break, and lie on one side of the reference time."""
    since, until = session.opens, session.closes
    for start, end in ((session.reference_at, session.reference_at + _INSTANT), *session.breaks):
        if at <= start:
            until = min(until, start)
        else:
            since = max(since, end)
    return since, until
