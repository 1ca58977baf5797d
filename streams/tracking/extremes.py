"""Which new highs and lows are worth a record in the journal."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache

from rules.prices.price_range import PriceRange
from rules.rulebook.terms import Terms

_Span = tuple[Decimal, Decimal]

_ALL_PRICES = (Decimal(0), Decimal("Infinity"))
_MAX_SPANS = 4096


class ExtremesFilter:
    """A breach threshold is a strike, so an extreme matters only as it passes a possible one."""

    def __init__(self, contracts: Iterable[Terms]) -> None:
        self._contracts = tuple(dict.fromkeys(contracts))
        # The session's last record covers every high and low within these prices.
        self.written: _Span | None = None

    def passes(self, prices: PriceRange, day: date) -> bool:
        written = self.written
        if written and written[0] <= prices.low and prices.high <= written[1]:
            return False
        strikes = _possible_strikes(self._contracts, day)
        if not strikes.schedules:
            self.written = _ALL_PRICES
            return False
        self.written = (strikes.around(prices.low)[0], strikes.around(prices.high)[1])
        return True


class _PossibleStrikes:
    """Many symbols share a grid, so each span between two of its strikes is worked out once."""

    def __init__(self, contracts: tuple[Terms, ...], day: date) -> None:
        schedules = (terms.schedule(terms.calendar.after(day)) for terms in contracts)
        self.schedules = [schedule for schedule in schedules if schedule and schedule.policy.breach]
        self._spans: list[_Span] = []

    def around(self, price: Decimal) -> _Span:
        """The nearest strikes that enclose a price."""
        place = bisect_left(self._spans, (price,))
        if place and price < self._spans[place - 1][1]:
            return self._spans[place - 1]
        lows, highs = zip(*(each.span(price, price) for each in self.schedules), strict=True)
        span = (max(lows), min(highs))
        if span[0] < span[1] and len(self._spans) < _MAX_SPANS:
            insort(self._spans, span)
        return span


_possible_strikes = lru_cache(maxsize=64)(_PossibleStrikes)
