"""The strikes around a reference price."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import cycle, islice
from typing import Literal, NamedTuple

from rules.strikes.grid import Grid
from rules.values.decimals import EXACT

# A cover around a wild price could be millions of strikes long. It stops here, which is more than
# any product may list in one close, so that the close is held.
MAX_COVER_STEPS = 10_001

ShapeKind = Literal["steps", "cover", "band", "fill"]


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


class Width(NamedTuple):
    """How far a cover or a band reaches on each side: a multiple of a fraction of the reference."""

    fraction: Decimal
    times: Decimal = Decimal(1)
    round_down_to: Decimal | None = None

    def at(self, reference: Decimal) -> Decimal:
        width = reference
        for factor in (self.fraction, self.times):
            width = EXACT.multiply(width, factor)
            if self.round_down_to:
                width = EXACT.subtract(width, EXACT.remainder(width, self.round_down_to))
        return width


class LadderShape(NamedTuple):
    """`steps` has the grid of each step on one side of the money, innermost first.

    The other kinds repeat one step. A cover goes to the first strike at or beyond its width, a
    band stays within its width, and a fill stays within the strikes that are listed already.
    """

    kind: ShapeKind
    steps: tuple[Grid, ...]
    atm_when_halfway: bool
    width: Width | None = None

    @property
    def outermost(self) -> Grid:
        return self.steps[-1]

    def around(self, reference: Decimal, listed: Sequence[Decimal] = ()) -> Ladder:
        atm = _atm(self.steps[0], reference, self.atm_when_halfway)
        centre = reference if atm is None else atm
        if self.kind == "steps":
            return _ladder(self.steps, centre, atm is not None, len(self.steps), len(self.steps))
        if self.width:
            reach = self.width.at(reference)
            bottom, top = EXACT.subtract(reference, reach), EXACT.add(reference, reach)
        elif listed:
            bottom, top = listed[0], listed[-1]
        else:
            return Ladder(atm, ())
        cover = _ladder(self.steps, centre, atm is not None, *self._steps_to(centre, top, bottom))
        if self.kind == "cover":
            return cover
        return Ladder(atm, tuple(rung for rung in cover.rungs if bottom <= rung.strike <= top))

    def _steps_to(self, centre: Decimal, top: Decimal, bottom: Decimal) -> tuple[int, int]:
        up, down = 0, 0
        high: Decimal = centre
        low: Decimal | None = centre
        while high < top and up < MAX_COVER_STEPS:
            high, up = self.outermost.above(high), up + 1
        while low is not None and low > bottom and down < MAX_COVER_STEPS:
            low, down = self.outermost.below(low), down + 1
        return up, down


@lru_cache(maxsize=16)  # a close centres many expiries on one price
def _atm(grid: Grid, reference: Decimal, when_halfway: bool) -> Decimal | None:
    higher = grid.above(reference)
    lower = grid.below(higher)
    if lower is None:
        return higher
    to_lower, to_higher = EXACT.subtract(reference, lower), EXACT.subtract(higher, reference)
    if to_lower == to_higher and not when_halfway:
        return None
    return lower if to_lower < to_higher else higher


@lru_cache(maxsize=2048)
def _ladder(
    steps: tuple[Grid, ...], centre: Decimal, centre_is_atm: bool, up: int, down: int
) -> Ladder:
    rungs = [Rung(centre, 0, steps[0].name)] if centre_is_atm else []
    strike = centre
    for step, grid in enumerate(islice(cycle(steps), up), 1):
        strike = grid.above(strike)
        rungs.append(Rung(strike, step, grid.name))
    strike = centre
    for step, grid in enumerate(islice(cycle(steps), down), 1):
        if (lower := grid.below(strike)) is None:
            break
        strike = lower
        rungs.append(Rung(strike, -step, grid.name))
    return Ladder(centre if centre_is_atm else None, tuple(sorted(rungs)))
