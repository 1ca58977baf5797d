"""Which new highs and lows are worth a record in the journal."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache

from rules.price_range import PriceRange
from rules.terms import Schedule, Terms

_ALL_PRICES = (Decimal(0), Decimal("Infinity"))


class ExtremesFilter:
    """A breach threshold is a strike, so an extreme matters only as it passes a possible one."""

    def __init__(self, contracts: Iterable[Terms]) -> None:
        self._contracts = tuple(dict.fromkeys(contracts))
        # The session's last record covers every high and low within these prices.
        self.written: tuple[Decimal, Decimal] | None = None

    def passes(self, prices: PriceRange, day: date) -> bool:
        if self.written and self.written[0] <= prices.low and prices.high <= self.written[1]:
            return False
        schedules = _with_breach_rule(self._contracts, day)
        if not schedules:
            self.written = _ALL_PRICES
            return False
        lows, highs = zip(*(one.span(prices.low, prices.high) for one in schedules), strict=True)
        self.written = (max(lows), min(highs))
        return True


@lru_cache(maxsize=64)
def _with_breach_rule(contracts: tuple[Terms, ...], day: date) -> list[Schedule]:
    schedules = (terms.schedule(terms.calendar.after(day)) for terms in contracts)
    return [schedule for schedule in schedules if schedule and schedule.policy.breach]
