"""A tick as the guards see it, and all that a close needs to know of many."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rules.rulebook.hours import Session

# The least and the greatest of some prices.
Span = tuple[Decimal, Decimal]
# One accepted price, and the next.
Step = tuple[Decimal, Decimal]


class Print(NamedTuple):
    """`source` and `place` say where it came from."""

    at: datetime
    price: Decimal
    source: str = ""
    place: int = 0
    bar: Span | None = None
    outliers: Span | None = None  # a bar's high or low that is left out, but may be real


class PriceRange(NamedTuple):
    """`last` has the latest stamp, and `reference` the latest up to the reference time."""

    low: Decimal
    high: Decimal
    last: Decimal
    last_at: datetime
    reference: Decimal | None = None
    reference_at: datetime | None = None
    first: Span | None = None  # of the tick or bar that was taken in first
    steps: tuple[Step, ...] = ()  # the first rise and the first fall beyond the gap factor
    outliers: Span | None = None

    @classmethod
    def of(cls, tick: Print, session: Session) -> "PriceRange":
        at, price = tick.at, tick.price
        low, high = span = tick.bar or (price, price)
        reference, reference_at = (price, at) if at <= session.reference_at else (None, None)
        return cls(low, high, price, at, reference, reference_at, span, (), tick.outliers)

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
            earlier.first,
            earlier.steps,
            span_of(*self.outliers, *earlier.outliers or ()) if self.outliers else earlier.outliers,
        )


def span_of(*prices: Decimal) -> Span | None:
    return (min(prices), max(prices)) if prices else None
