"""Tests that keep a wrong print from listing a strike, and let a real crash through."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rules.decimals import EXACT
from rules.guard_settings import Guards


class Print(NamedTuple):
    """A tick as the spike test sees it. `source` and `place` say where it came from."""

    at: datetime
    price: Decimal
    source: str = ""
    place: int = 0


class SpikeFilter:
    """Holds back a tick that is far from the last accepted price until later ticks confirm it."""

    def __init__(
        self, guards: Guards, accept: Callable[[Print], None], reject: Callable[[Print], None]
    ) -> None:
        self._guards = guards
        self._accept = accept
        self._reject = reject
        self.last: Decimal | None = None
        self.suspects: list[Print] = []

    def offer(self, tick: Print) -> None:
        if not self.suspects:
            if self.last is None or self._is_near(tick.price, self.last):
                self.last = tick.price
                self._accept(tick)
            else:
                self.suspects.append(tick)
        elif not self._is_near(tick.price, self.suspects[0].price):
            self._drop_first_suspect()
            self.offer(tick)
        # A message that was delivered twice must not confirm itself.
        elif all((tick.at, tick.price) != (held.at, held.price) for held in self.suspects):
            self.suspects.append(tick)
            if len(self.suspects) > self._guards.confirmations:
                confirmed, self.suspects = self.suspects, []
                for held in confirmed:
                    self.last = held.price
                    self._accept(held)

    def end_session(self) -> None:
        """Suspects do not count, but a good tick that only waited behind one does."""
        while self.last and any(self._is_near(t.price, self.last) for t in self.suspects[1:]):
            self._drop_first_suspect()
        for suspect in self.suspects:
            self._reject(suspect)

    def _drop_first_suspect(self) -> None:
        (disproved, *others), self.suspects = self.suspects, []
        self._reject(disproved)
        for again in others:
            self.offer(again)

    def _is_near(self, price: Decimal, anchor: Decimal) -> bool:
        distance = EXACT.abs(EXACT.subtract(price, anchor))
        return distance <= EXACT.multiply(anchor, self._guards.spike)


def is_bar_outlier(
    price: Decimal, close: Decimal, previous: Decimal | None, guards: Guards
) -> bool:
    """Whether a bar's open, high or low is far beyond the close and the previous reference."""
    anchors = (close, previous or close)
    ceiling = EXACT.multiply(max(anchors), 1 + guards.bar_outlier)
    floor = EXACT.multiply(min(anchors), 1 - guards.bar_outlier)
    return price <= 0 or not floor <= price <= ceiling


def is_jump(price: Decimal, previous: Decimal, guards: Guards) -> bool:
    return max(price, previous) > EXACT.multiply(min(price, previous), guards.jump)
