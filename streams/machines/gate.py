"""The fast path's test: the times and prices at which a tick changes nothing but the last price.

Nearly every tick is in order, inside the day's range and near the previous price. Of a run of
such ticks only the last can matter, so the gate keeps that one, and hands it on when it is
needed. Floats only ever send a tick to the exact path; they never decide a result.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal

from rules.references import SPOT
from streams.machines.ticks import Tick
from streams.machines.watch import Watch

_NEVER = datetime(1900, 1, 1, tzinfo=UTC)
_FOREVER = datetime(2200, 1, 1, tzinfo=UTC)
_MAX_EDGES = 8


class Gate:
    """For one symbol and month. A tick passes if `since <= at <= until`, and its price is
    strictly between `floor` and `ceiling` or is spelt as one of the `edges`."""

    __slots__ = (
        "ceiling",
        "edges",
        "floor",
        "kept_price",
        "month",
        "since",
        "symbol",
        "until",
        "watches",
    )

    def __init__(self, symbol: str, month: str | None, watches: Sequence[Watch]) -> None:
        self.symbol = symbol
        self.month = month
        self.watches = watches
        self.kept_price: str | None = None  # of the last tick to pass, whose time is `since`
        self.edges: set[str] = set()
        self.shut()

    def shut(self) -> None:
        self.since = self.until = _NEVER
        self.floor = self.ceiling = 0.0
        self.edges.clear()

    def release(self) -> bool:
        """Hand the kept tick to the watches. Returns whether there was one."""
        if self.kept_price is None:
            return False
        price, self.kept_price = Decimal(self.kept_price), None
        for watch in self.watches:
            watch.lanes[self.month or SPOT].pass_through(self.since, price)
        return True

    def reset(self, tick: Tick, spelling: str) -> None:
        """Set the bounds anew, after a tick that the watches have all counted."""
        since, until, floor, ceiling = _NEVER, _FOREVER, 0.0, float("inf")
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
            floor = max(floor, float(lane.low), last * (1 - lane.calm_band))
            ceiling = min(ceiling, float(lane.high), last * (1 + lane.calm_band))
            is_inside = is_inside and lane.low <= tick.price <= lane.high
        if (floor, ceiling) != (self.floor, self.ceiling) or len(self.edges) >= _MAX_EDGES:
            self.edges.clear()
        if is_inside and float(spelling) in (floor, ceiling) and floor <= ceiling:
            self.edges.add(spelling)
        self.since, self.until, self.floor, self.ceiling = since, until, floor, ceiling
