"""The strikes that one contract has listed."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal


class Book:
    """Strikes by expiry, each list in rising order. An expiry with no strike is not in the book."""

    def __init__(self) -> None:
        self._strikes: dict[str, list[Decimal]] = {}
        self._last_trading_days: dict[str, date] = {}

    def __contains__(self, expiry: object) -> bool:
        return expiry in self._strikes

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._strikes))

    def __len__(self) -> int:
        return sum(map(len, self._strikes.values()))

    def strikes(self, expiry: str) -> Sequence[Decimal]:
        return self._strikes.get(expiry, ())

    def last_trading_day(self, expiry: str) -> date:
        """As first published: a later change of the calendar does not move it."""
        return self._last_trading_days[expiry]

    def trading_on(self, day: date) -> list[str]:
        return [expiry for expiry in self if self._last_trading_days[expiry] >= day]

    def add(self, expiry: str, strike: Decimal, last_trading_day: date) -> None:
        self._last_trading_days.setdefault(expiry, last_trading_day)
        strikes = self._strikes.setdefault(expiry, [])
        if not holds(strikes, strike):
            insort(strikes, strike)

    def withdraw(self, expiry: str, strike: Decimal) -> None:
        if holds(self.strikes(expiry), strike):
            self._strikes[expiry].remove(strike)
            if not self._strikes[expiry]:
                self.end(expiry)

    def end(self, expiry: str) -> None:
        self._strikes.pop(expiry, None)
        self._last_trading_days.pop(expiry, None)


def holds(strikes: Sequence[Decimal], strike: Decimal) -> bool:
    index = bisect_left(strikes, strike)
    return index < len(strikes) and strikes[index] == strike


def second_highest(strikes: Sequence[Decimal]) -> Decimal:
    """The upper threshold of Lo.3.4. A lone strike is its own threshold."""
    return strikes[max(len(strikes) - 2, 0)]


def second_lowest(strikes: Sequence[Decimal]) -> Decimal:
    return strikes[min(1, len(strikes) - 1)]
