"""Seeded synthetic ticks, and the high, low and last price that each session truly had."""

import math
import random
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path

import orjson

from rules.calendar import Calendar

SEED = 2835

# In winter, so that London's hours are also UTC's. A series expires on the fifth session.
_FIRST_DAY = date(2024, 1, 15)
_OPEN_MS, _CLOSE_MS = 8 * 3_600_000, 16 * 3_600_000 + 30 * 60_000
_DAILY_VOLATILITY = (0.006, 0.018)
_OVERNIGHT_VOLATILITY = 0.004


@dataclass(frozen=True)
class Market:
    """Of two markets that differ only in `ticks`, the shorter is a prefix of the longer."""

    ticks: int
    per_session: int
    symbols: int = 64

    @property
    def names(self):
        return [f"IX{number:04}" for number in range(self.symbols)]

    @property
    def total(self):
        """With the opening ticks of one more session, which close the last."""
        return self.ticks + self.symbols

    def write(self, path):
        truth = {}
        with path.open("w") as file:
            file.writelines(self._lines(truth))
        return Tape(self, path, truth)

    def _lines(self, truth):
        walk, day = _Walk(self), _FIRST_DAY
        for done in range(0, self.ticks, self.per_session):
            yield from islice(walk.session(day), self.ticks - done)
            for name, *cents in zip(walk.names, walk.highs, walk.lows, walk.lasts, strict=True):
                truth[name, str(day)] = tuple(Decimal(each) / 100 for each in cents)
            day = Calendar().after(day)
        yield from islice(walk.session(day), self.symbols)


@dataclass(frozen=True)
class Tape:
    """A market as JSON Lines. `truth` has (high, low, last) by (symbol, session date)."""

    market: Market
    path: Path
    truth: dict

    def messages(self):
        """Each tick's key and value."""
        key_at = len('{"symbol":"')
        key = slice(key_at, key_at + len(self.market.names[0]))
        with self.path.open("rb") as file:
            for line in file:
                yield line[key], line[:-1]

    def write_csv(self, path):
        with path.open("w") as file:
            file.write("symbol,ts,price\n")
            for _, value in self.messages():
                file.write(",".join(orjson.loads(value).values()) + "\n")
        return path


class _Walk:
    """Each symbol is a random walk in hundredths. The nth trades 1/sqrt(n) as often as the 1st."""

    def __init__(self, market):
        self._chance = chance = random.Random(SEED)
        self._per_session = market.per_session
        self.names = market.names
        self._levels = [chance.uniform(3_000, 9_000) * 100 for _ in self.names]
        self._activity = [rank**-0.5 for rank in range(1, market.symbols + 1)]
        per_unit = market.per_session / sum(self._activity)
        self._steps = [
            chance.uniform(*_DAILY_VOLATILITY) / math.sqrt(1 + activity * per_unit)
            for activity in self._activity
        ]

    def session(self, day):
        """An opening tick of each symbol, and then the symbols in random order."""
        chance, names, count = self._chance, self.names, len(self.names)
        levels = [level * (1 + chance.gauss(0, _OVERNIGHT_VOLATILITY)) for level in self._levels]
        highs, lows, lasts = [0] * count, [math.inf] * count, [0] * count
        self._levels, self.highs, self.lows, self.lasts = levels, highs, lows, lasts
        later = chance.choices(range(count), self._activity, k=self._per_session - count)
        gap_ms = (_CLOSE_MS - _OPEN_MS) / self._per_session
        stamped_second = None
        for index, symbol in enumerate([*range(count), *later]):
            second, ms = divmod(_OPEN_MS + int((index + chance.random()) * gap_ms), 1000)
            if second != stamped_second:
                stamp = f"{day}T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
                stamped_second = second
            levels[symbol] *= 1 + chance.gauss(0, self._steps[symbol])
            lasts[symbol] = cents = round(levels[symbol])
            if cents > highs[symbol]:
                highs[symbol] = cents
            if cents < lows[symbol]:
                lows[symbol] = cents
            price = f"{cents / 100:.2f}"
            yield f'{{"symbol":"{names[symbol]}","ts":"{stamp}.{ms:03}Z","price":"{price}"}}\n'
