"""What the board keeps of one underlying: its latest status, and the day's price by the minute."""

import math
from array import array
from copy import copy
from datetime import datetime, timedelta
from decimal import Decimal

from streams.kafka.topics.status_record import Status

_MINUTE = timedelta(minutes=1)
_MINUTES_IN_DAY = 24 * 60


class PriceLine:
    """Prices are seen only now and then, so a high or a low can come and go between two looks."""

    def __init__(self, opens: datetime, closes: datetime) -> None:
        self._opens = opens
        minutes = min((closes - opens) // _MINUTE, _MINUTES_IN_DAY) + 1
        self._by_minute = array("d", [math.nan]) * minutes
        self._minute = 0
        # Each extreme's price, and the minute that stands for when it traded.
        self._extremes: dict[str, tuple[float, float]] = {}

    def observe(self, at: datetime, last: Decimal, high: Decimal, low: Decimal) -> None:
        minute = (at - self._opens) // _MINUTE
        if not 0 <= minute < len(self._by_minute):
            return
        since, self._minute = min(self._minute, minute), max(self._minute, minute)
        self._by_minute[minute] = float(last)
        known = {side: price for side, (_, price) in self._extremes.items()}
        given = {"high": high, "low": low}.items()
        new = [(side, price) for side, price in given if known.get(side) != float(price)]
        # Of two that were both missed, the one nearer the last price is drawn later.
        new.sort(key=lambda extreme: -abs(extreme[1] - last))
        for place, (side, price) in enumerate(new, 1):
            share = 1 if price == last else place / (len(new) + 1)
            self._extremes[side] = (round(since + (minute - since) * share, 2), float(price))

    def copy(self) -> "PriceLine":
        line = copy(self)
        line._by_minute, line._extremes = copy(self._by_minute), dict(self._extremes)
        return line

    def fill(self, at: datetime, price: float) -> None:
        """Take a price that is known from elsewhere, if its minute has none."""
        minute = (at - self._opens) // _MINUTE
        if 0 <= minute < len(self._by_minute) and math.isnan(self._by_minute[minute]):
            self._by_minute[minute] = price

    def points(self) -> list[tuple[int, float]]:
        """Minutes since the open, each with its last price."""
        return [point for point in enumerate(self._by_minute) if not math.isnan(point[1])]

    def missed_extremes(self) -> list[tuple[float, float]]:
        """The high and the low, where no point shows them. Their minutes are estimates."""
        shown = set(self._by_minute)
        return sorted(extreme for extreme in self._extremes.values() if extreme[1] not in shown)


class Quotes:
    """`traded` is the latest status that had prices, so a closed day can still be drawn."""

    def __init__(self, status: Status) -> None:
        self.traded: Status | None = None
        self.line = PriceLine(status.opens, status.opens)
        self.take(status)

    def take(self, status: Status) -> None:
        self.latest = status
        if not status.prices:
            return
        before, self.traded = self.traded, status
        if before is None or (before.opens, before.main_key) != (status.opens, status.main_key):
            self.line = PriceLine(status.opens, status.closes)
        prices = status.prices[status.main_key]
        if prices.last:
            self.line.observe(prices.at, prices.last, prices.high, prices.low)
