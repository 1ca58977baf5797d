"""A seeded, synthetic week of a falling market. It borrows its dates from October 2008."""

import random
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from rules.contracts import Contracts
from rules.rulebook import load_rulebook
from streams.machines.ticks import Tick

SESSIONS = [date(2008, 10, day) for day in (6, 7, 8, 9, 10)]

_CONTRACTS = {
    "ESX": {"product": "ftse100", "underlying": "UKX"},
    "MCX": {"product": "index", "underlying": "MCX"},
    "VOD": {"product": "equity", "underlying": "VOD"},
}
# Each symbol's first price, then where each session ends.
_COURSES = {
    "UKX": (4650, 4600, 4560, 4370, 4310, 4120),
    "MCX": (2960, 2980, 3030, 3110, 3020, 2870),
    "VOD": (124, 121, 123, 117, 113, 104),
}
_STEP = timedelta(minutes=1)
_VOLATILITY = 0.0005


def demo_contracts() -> Contracts:
    return Contracts(load_rulebook(), _CONTRACTS, "the demo")


def minutes(contracts: Contracts, day: date, seed: int) -> Iterator[list[Tick]]:
    """A tick of each symbol for each minute, then one after hours, which closes the session."""
    index, chance = SESSIONS.index(day), random.Random(f"{seed}/{day}")
    session = contracts["ESX"].session(day)
    prices = {symbol: float(course[index]) for symbol, course in _COURSES.items()}
    count = (session.closes - session.opens) // _STEP
    for minute in range(count):
        for symbol, price in prices.items():
            drift = (_COURSES[symbol][index + 1] - price) / (count - minute)
            prices[symbol] = price + drift + price * chance.gauss(0, _VOLATILITY)
        yield _ticks(session.opens + minute * _STEP, prices)
    yield _ticks(session.closes + 5 * _STEP, prices)


def _ticks(at: datetime, prices: dict[str, float]) -> list[Tick]:
    return [Tick(symbol, at, Decimal(f"{price:.2f}")) for symbol, price in prices.items()]
