"""The fast path's test: the times and prices at which a tick needs no rule applied to it.

Nearly every tick is in order and near the previous price. Of a run of such ticks only the last,
the highest and the lowest can matter, so the gate keeps those, and hands them on when they are
needed. Floats only ever send a tick to the exact path; they never decide a result.
"""

from collections.abc import Sequence
from datetime import UTC, datetime

from rules.references import SPOT
from streams.ticks.batch import Tick, exact
from streams.tracking.sessions import SessionTracker

_NEVER = datetime(1900, 1, 1, tzinfo=UTC)
_FOREVER = datetime(2200, 1, 1, tzinfo=UTC)
_MAX_EDGES = 8


class FastPath:
    """For one symbol and month. A tick passes if `since <= at <= until`, and its price is
    strictly between `floor` and `ceiling` or the gate can `stretch` to it."""

    __slots__ = (
        "_edges",
        "_extremes",
        "_highest",
        "_lowest",
        "ceiling",
        "floor",
        "kept_price",
        "month",
        "since",
        "symbol",
        "until",
        "watches",
    )

    def __init__(self, symbol: str, month: str | None, watches: Sequence[SessionTracker]) -> None:
        self.symbol = symbol
        self.month = month
        self.watches = watches
        self.kept_price: str | None = None  # of the last tick to pass, whose time is `since`
        self._extremes: dict[str, str] = {}  # the new high and low among those that passed
        # Two prices can share a float, so one on a bound passes only in a spelling that is known.
        self._edges: set[str] = set()
        self.shut()

    def shut(self) -> None:
        self.since = self.until = _NEVER
        self._lowest = self.floor = self.ceiling = self._highest = 0.0
        self._edges.clear()

    def stretch(self, price: float, spelling: str) -> bool:
        """Take in a new high or low, unless it could be a spike or could pass a strike."""
        if spelling in self._edges:
            return True
        if not self._lowest < price < self._highest or price in (self.floor, self.ceiling):
            return False
        if price > self.ceiling:
            self.ceiling, self._extremes["high"] = price, spelling
        if price < self.floor:
            self.floor, self._extremes["low"] = price, spelling
        self._add_edge(spelling)
        return True

    def release(self) -> bool:
        """Hand the kept prices to the watches. Returns whether there were any."""
        if self.kept_price is None:
            return False
        price, self.kept_price = exact(self.kept_price), None
        extremes, self._extremes = list(map(exact, self._extremes.values())), {}
        for watch in self.watches:
            watch.lanes[self.month or SPOT].pass_through(self.since, price, extremes)
        return True

    def reset(self, tick: Tick, spelling: str) -> None:
        """Set the bounds anew, after a tick that the watches have all counted."""
        since, until = _NEVER, _FOREVER
        lowest, floor, ceiling, highest = 0.0, 0.0, float("inf"), float("inf")
        is_inside = True
        for watch in self.watches:
            lane = watch.lanes[self.month or SPOT]
            if not (lane.is_settled and lane.low and lane.high and lane.spikes.last):
                self.shut()
                return
            session, last = lane.session, float(lane.spikes.last)
            gives_reference = lane.latest_at <= session.reference_at
            since = max(since, lane.latest_at)
            until = min(until, session.reference_at if gives_reference else session.closes)
            lowest = max(lowest, last * (1 - lane.calm_band))
            highest = min(highest, last * (1 + lane.calm_band))
            if not self.month:
                unreported_low, unreported_high = watch.reported or (lane.low, lane.high)
                lowest = max(lowest, float(unreported_low))
                highest = min(highest, float(unreported_high))
            floor = max(floor, float(lane.low), lowest)
            ceiling = min(ceiling, float(lane.high), highest)
            is_inside = is_inside and lane.low <= tick.price <= lane.high
        if (floor, ceiling) != (self.floor, self.ceiling):
            self._edges.clear()
        if is_inside and float(spelling) in (floor, ceiling) and floor <= ceiling:
            self._add_edge(spelling)
        self.since, self.until, self.floor, self.ceiling = since, until, floor, ceiling
        self._lowest, self._highest = lowest, highest

    def _add_edge(self, spelling: str) -> None:
        if len(self._edges) >= _MAX_EDGES:
            self._edges.clear()
        self._edges.add(spelling)
