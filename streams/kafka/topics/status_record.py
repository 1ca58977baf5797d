"""A record of the status topic: one underlying's session so far."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from rules.prices.references import SPOT
from rules.rulebook.schema import Name, SessionDate
from rules.values.decimals import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS
from streams.events.journal import TrackedPrices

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
