"""What the board keeps of one underlying: its latest status, and the day's price by the minute."""

import math
from array import array
from datetime import timedelta
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from rules.decimals import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS
from rules.references import SPOT
from rules.schema import Name, SessionDate

_MINUTE = timedelta(minutes=1)
_MINUTES_IN_DAY = 24 * 60

# Checked in pydantic's own code, since statuses come by the hundred each second.
_Price = Annotated[Decimal, Field(ge=Decimal(10) ** -MAX_DECIMAL_PLACES, lt=10**MAX_WHOLE_DIGITS)]


class PriceStatus(BaseModel):
    high: _Price
    low: _Price
    reference: _Price | None
    last: _Price | None
    at: AwareDatetime


class Status(BaseModel):
    version: Literal[1]
    underlying: Name
    product: str = Field(max_length=200)
    session_date: SessionDate
    opens: AwareDatetime
    closes: AwareDatetime
    due: AwareDatetime
    heard_at: AwareDatetime
    prices: dict[Annotated[str, Field(max_length=7)], PriceStatus] = Field(max_length=300)

    @property
    def main_lane(self) -> str:
        """The underlying itself, or failing that its nearest month."""
        return SPOT if SPOT in self.prices else min(self.prices)


class Quotes:
    """`traded` is the latest status that had prices, so a closed day can still be drawn."""

    def __init__(self, status: Status) -> None:
        self.traded: Status | None = None
        self._by_minute = array("d")
        self.take(status)

    def take(self, status: Status) -> None:
        self.latest = status
        if not status.prices:
            return
        before, self.traded = self.traded, status
        if before is None or (before.opens, before.main_lane) != (status.opens, status.main_lane):
            minutes = min((status.closes - status.opens) // _MINUTE, _MINUTES_IN_DAY) + 1
            self._by_minute = array("d", [math.nan]) * minutes
        lane = status.prices[status.main_lane]
        if lane.last and 0 <= (minute := (lane.at - status.opens) // _MINUTE) < len(
            self._by_minute
        ):
            self._by_minute[minute] = float(lane.last)

    def points(self) -> list[tuple[int, float]]:
        """Minutes since the open, each with its last price."""
        return [point for point in enumerate(self._by_minute) if not math.isnan(point[1])]
