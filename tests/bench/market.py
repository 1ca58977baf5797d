"""Seeded synthetic ticks, and the high, low and last price that each session truly had.

The feed is sound: no price is a spike, a jump or a gap, and every symbol trades at the start and
at the end of each session. So every tick counts, and every close must have the status `ok`.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rules.rulebook.calendar import Calendar

SEED = 2835
# With fewer, a symbol's last tick would come too long before the close to be a fresh reference.
MIN_TICKS_PER_SYMBOL = 10

# In winter, so that London's hours are also UTC's. A series expires on the fifth session.
_FIRST_DAY = date(2024, 1, 15)
_OPEN, _SESSION_MS = time(8, tzinfo=UTC), 510 * 60_000
_DAILY_VOLATILITY = (0.006, 0.018)
_OVERNIGHT_VOLATILITY = 0.004
_MAX_DEVIATIONS = 3


class SessionTicks(NamedTuple):
    """One session as columns. A symbol is its number, and a price is in hundredths."""

    day: date
    symbols: np.ndarray
    epoch_ms: np.ndarray
    cents: np.ndarray


@dataclass(frozen=True)
class Market:
    per_session: int
    sessions: int
    symbols: int
    name_prefix: str = "IX"

    @cached_property
    def names(self):
        return [f"{self.name_prefix}{number:04}" for number in range(self.symbols)]

    @property
    def ticks(self):
        return self.per_session * self.sessions

    @property
    def total(self):
        """With the opening ticks of one more session, which close the last."""
        return self.ticks + self.symbols

    @cached_property
    def truth(self):
        """(high, low, last) by symbol and session date."""
        truth = {}
        for day, symbols, _, cents in self.session_ticks[:-1]:
            lasts = cents[-self.symbols :]
            highs, lows = lasts.copy(), lasts.copy()
            np.maximum.at(highs, symbols, cents)
            np.minimum.at(lows, symbols, cents)
            for name, *prices in zip(self.names, highs, lows, lasts, strict=True):
                truth[name, str(day)] = tuple(Decimal(int(each)) / 100 for each in prices)
        return truth

    @cached_property
    def session_ticks(self):
        """Each symbol is a random walk. The nth trades 1/sqrt(n) as often as the first."""
        chance, everyone = np.random.RandomState(SEED), np.arange(self.symbols)
        levels = chance.uniform(3_000, 9_000, self.symbols) * 100
        volatility = chance.uniform(*_DAILY_VOLATILITY, self.symbols)
        activity = (everyone + 1) ** -0.5
        activity /= activity.sum()
        sessions, day = [], _FIRST_DAY
        for _ in range(self.sessions):
            between = chance.choice(self.symbols, self.per_session - 2 * self.symbols, p=activity)
            symbols = np.concatenate([everyone, between, everyone])
            step_sizes = volatility / np.sqrt(np.bincount(symbols))
            steps = _deviations(chance, len(symbols)) * step_sizes[symbols]
            prices = levels[symbols] * np.exp(_running_sums(steps, symbols))
            sessions.append(self._stamped(day, symbols, prices, chance))
            overnight = _deviations(chance, self.symbols) * _OVERNIGHT_VOLATILITY
            levels, day = prices[-self.symbols :] * np.exp(overnight), Calendar("XLON").after(day)
        return [*sessions, self._stamped(day, everyone, levels, chance)]

    def _stamped(self, day, symbols, prices, chance):
        open_ms = int(datetime.combine(day, _OPEN).timestamp()) * 1000
        places = np.arange(len(symbols)) + chance.random(len(symbols))
        epoch_ms = open_ms + (places * _SESSION_MS / self.per_session).astype(np.int64)
        return SessionTicks(day, symbols, epoch_ms, prices.round().astype(np.int64))


def _deviations(chance, count):
    return chance.standard_normal(count).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)


def _running_sums(steps, symbols):
    """For each tick, the sum of its symbol's steps so far."""
    by_symbol = np.argsort(symbols, kind="stable")
    totals = np.bincount(symbols, steps)
    sums = np.empty_like(steps)
    sums[by_symbol] = steps[by_symbol].cumsum()
    return sums - (totals.cumsum() - totals)[symbols]
