"""A tick as the guards see it, and all that a close needs to know of many."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rules.rulebook.hours import Session


class Print(NamedTuple):
    """`source` and `place` say where it came from. `bar` is the low and the high of a bar."""

    at: datetime
    price: Decimal
    source: str = ""
    place: int = 0
    bar: tuple[Decimal, Decimal] | None = None


class PriceRange(NamedTuple):
    """`last` has the latest stamp, and `reference` the latest up to the reference time."""

    low: Decimal
    high: Decimal
    last: Decimal
    last_at: datetime
    reference: Decimal | None = None
    reference_at: datetime | None = None

    @classmethod
    def of(cls, tick: Print, session: Session) -> "PriceRange":
        low, high = tick.bar or (tick.price, tick.price)
        if tick.at > session.reference_at:
            return cls(low, high, tick.price, tick.at)
        return cls(low, high, tick.price, tick.at, tick.price, tick.at)

    def after(self, earlier: "PriceRange | None") -> "PriceRange":
        """Both together. Of two equal stamps, this one's is the later in the input."""
        if earlier is None:
            return self
        latest = self if self.last_at >= earlier.last_at else earlier
        ours, theirs = self.reference_at, earlier.reference_at
        fixing = self if theirs is None or (ours is not None and ours >= theirs) else earlier
        return PriceRange(
            min(self.low, earlier.low),
            max(self.high, earlier.high),
            latest.last,
            latest.last_at,
            fixing.reference,
            fixing.reference_at,
        )
