"""The strikes around a reference price (2835 §5, 3260 §4, Lo.3.2)."""

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rules.decimals import EXACT
from rules.grid import Grid


class Rung(NamedTuple):
    """A strike of a ladder. `step` counts from the money: negative below it, 0 for the ATM."""

    strike: Decimal
    step: int
    scale: str


class Ladder(NamedTuple):
    atm: Decimal | None
    rungs: tuple[Rung, ...]

    @property
    def strikes(self) -> list[Decimal]:
        return [rung.strike for rung in self.rungs]


class LadderShape(NamedTuple):
    """The grid of each step on one side of the money, innermost first."""

    steps: tuple[Grid, ...]
    atm_when_halfway: bool

    @property
    def outermost(self) -> Grid:
        return self.steps[-1]

    def around(self, reference: Decimal) -> Ladder:
        innermost = self.steps[0]
        higher = innermost.above(reference)
        lower = innermost.below(higher)
        if lower is None:
            return _ladder(self.steps, higher, True)
        to_lower, to_higher = EXACT.subtract(reference, lower), EXACT.subtract(higher, reference)
        if to_lower == to_higher and not self.atm_when_halfway:
            return _ladder(self.steps, reference, False)
        return _ladder(self.steps, lower if to_lower < to_higher else higher, True)


@lru_cache(maxsize=2048)
def _ladder(steps: tuple[Grid, ...], centre: Decimal, centre_is_atm: bool) -> Ladder:
    rungs = [Rung(centre, 0, steps[0].name)] if centre_is_atm else []
    strike = centre
    for step, grid in enumerate(steps, 1):
        strike = grid.above(strike)
        rungs.append(Rung(strike, step, grid.name))
    strike = centre
    for step, grid in enumerate(steps, 1):
        if (lower := grid.below(strike)) is None:
            break
        strike = lower
        rungs.append(Rung(strike, -step, grid.name))
    return Ladder(centre if centre_is_atm else None, tuple(sorted(rungs)))
