"""The strikes that a scale allows."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rules.values.decimals import EXACT

_CACHED_STEPS = 1024


class Range(NamedTuple):
    """From `start` up to the next range, strikes are `offset` plus a multiple of `interval`."""

    start: Decimal
    interval: Decimal
    offset: Decimal = Decimal(0)

    def at_or_below(self, price: Decimal) -> Decimal:
        excess = EXACT.remainder(EXACT.subtract(price, self.offset), self.interval)
        return EXACT.subtract(price, excess if excess >= 0 else EXACT.add(excess, self.interval))

    def below(self, price: Decimal) -> Decimal:
        strike = self.at_or_below(price)
        return strike if strike < price else EXACT.subtract(strike, self.interval)

    def above(self, price: Decimal) -> Decimal:
        return EXACT.add(self.at_or_below(price), self.interval)


class Grid:
    """One scale. A strike is on it when it fits the interval of its own range, and is above 0."""

    def __init__(self, name: str, ranges: Sequence[Range]) -> None:
        self.name = name
        ends = [*(later.start for later in ranges[1:]), Decimal("Infinity")]
        self._spans = list(zip(ranges, ends, strict=True))
        # Ladders step over the same strikes again and again.
        self.above = lru_cache(maxsize=_CACHED_STEPS)(self._above)
        self.below = lru_cache(maxsize=_CACHED_STEPS)(self._below)

    def holds(self, strike: Decimal) -> bool:
        for own, end in self._spans:
            if own.start <= strike < end:
                return strike > 0 and own.at_or_below(strike) == strike
        return False

    def _above(self, price: Decimal) -> Decimal:
        """The first strike strictly above a price."""
        for own, end in self._spans:
            strike = own.above(price if price >= own.start else own.below(own.start))
            if strike < end:
                return strike
        raise AssertionError("the last range has no end")

    def _below(self, price: Decimal) -> Decimal | None:
        """The first strike strictly below a price, or None at the bottom of the grid."""
        for own, end in reversed(self._spans):
            strike = own.below(min(price, end))
            if strike >= own.start and strike > 0:
                return strike
        return None
