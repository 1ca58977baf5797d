"""What the board keeps of one underlying: its latest status, and the day's price by the minute."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from rules.prices.references import SPOT
from rules.rulebook.schema import Name, SessionDate
from rules.values.decimals import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS
from streams.events.journal import TrackedPrices
from streams.web.price_line import PriceLine

# Checked in pydantic's own code, since statuses come by the hundred each second.
_Price = Annotated[Decimal, Field(ge=Decimal(10) ** -MAX_DECIMAL_PLACES, lt=10**MAX_WHOLE_DIGITS)]


class PriceStatus(BaseModel):
    high: _Price
    low: _Price
    reference: _Price | None
    last: _Price | None
    at: AwareDatetime
    first: tuple[_Price, _Price] | None = None
    steps: tuple[tuple[_Price, _Price], ...] = Field((), max_length=2)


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
    def tracked(self) -> dict[str, TrackedPrices]:
        """As the session's summary would have them."""
        return {key: TrackedPrices.model_construct(**vars(p)) for key, p in self.prices.items()}

    @property
    def main_key(self) -> str:
        """The underlying itself, or failing that its nearest month."""
        return SPOT if SPOT in self.prices else min(self.prices)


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
