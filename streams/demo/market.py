"""A seeded, synthetic market. It falls for a week, with dates borrowed from October 2008, and
then wanders for as long as it is asked to."""

import random
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.rulebook.contracts import Contracts
from rules.rulebook.hours import Session
from rules.rulebook.loading import load_rulebook
from streams.ticks.batch import Tick

_FIRST_DAY = date(2008, 10, 6)
DAYS_IN_WEEK = 5

_CONTRACTS = {
    "ESX": {"product": "ftse100", "underlying": "UKX"},
    "MCX": {"product": "index", "underlying": "MCX"},
    "VOD": {"product": "equity", "underlying": "VOD"},
}
# Each symbol's first price, then where each session of the week ends.
_COURSES = {
    "UKX": (4650, 4600, 4560, 4370, 4310, 4120),
    "MCX": (2960, 2980, 3030, 3110, 3020, 2870),
    "VOD": (124, 121, 123, 117, 113, 104),
}
_STEP = timedelta(minutes=1)
_VOLATILITY = 0.0005
_DAILY_VOLATILITY = 0.02
_DAILY_PULL = 0.03  # back towards the first price


class SyntheticDay(NamedTuple):
    session: Session
    starts: dict[str, float]
    ends: dict[str, float]
    seed: int

    def minutes(self) -> Iterator[list[Tick]]:
        """A tick of each symbol for each minute, then one after hours, which closes the session."""
        session, prices = self.session, dict(self.starts)
        chance = random.Random(f"{self.seed}/{session.day}")
        count = (session.closes - session.opens) // _STEP
        for minute in range(count):
            for symbol, price in prices.items():
                drift = (self.ends[symbol] - price) / (count - minute)
                prices[symbol] = price + drift + price * chance.gauss(0, _VOLATILITY)
            yield _ticks(session.opens + minute * _STEP, prices)
        yield _ticks(session.closes + 5 * _STEP, prices)


def demo_contracts() -> Contracts:
    return Contracts(load_rulebook(), _CONTRACTS, "the demo")


def days(seed: int) -> Iterator[SyntheticDay]:
    terms, day = demo_contracts()["ESX"], _FIRST_DAY
    closes = _closes(random.Random(seed))
    starts = next(closes)
    for ends in closes:
        yield SyntheticDay(terms.session(day), starts, ends, seed)
        day, starts = terms.calendar.after(day), ends


def _closes(chance: random.Random) -> Iterator[dict[str, float]]:
    for index in range(DAYS_IN_WEEK + 1):
        yield (prices := {symbol: float(course[index]) for symbol, course in _COURSES.items()})
    while True:
        prices = {
            symbol: price * (1 + chance.gauss(0, _DAILY_VOLATILITY))
            + (_COURSES[symbol][0] - price) * _DAILY_PULL
            for symbol, price in prices.items()
        }
        yield prices


def _ticks(at: datetime, prices: dict[str, float]) -> list[Tick]:
    return [Tick(symbol, at, Decimal(f"{price:.2f}")) for symbol, price in prices.items()]
