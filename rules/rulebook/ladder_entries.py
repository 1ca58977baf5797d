"""Scales and ladders, as a rulebook writes them."""

from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rules.errors import InputError
from rules.rulebook.schema import Entry, Name, Number, Positive
from rules.rulebook.selection import Selection
from rules.strikes.grid import Grid, Range
from rules.strikes.ladder import LadderShape, ShapeKind, Width

# What events call the ladder that `ladders` gives, where a policy has extra ones too.
MAIN_LADDER = "main"


class ScaleRange(Entry):
    start: Number = Field(Decimal(0), alias="from", ge=0)
    every: Positive
    offset: Number = Field(Decimal(0), ge=0)


def _as_ranges(given: Any) -> Any:
    """A scale is written as one interval, one range, or a list of ranges."""
    if isinstance(given, list | tuple):
        return given
    return [given if isinstance(given, dict) else {"every": given}]


def _ascending(ranges: tuple[ScaleRange, ...]) -> tuple[ScaleRange, ...]:
    if not ranges or any(lower.start >= higher.start for lower, higher in pairwise(ranges)):
        raise InputError('a scale needs at least one range, in rising order of "from"')
    return ranges


Scale = Annotated[tuple[ScaleRange, ...], BeforeValidator(_as_ranges), AfterValidator(_ascending)]


@lru_cache(maxsize=256)
def grid_of(name: str, scale: Scale) -> Grid:
    """One object for each scale, so that ladders can be remembered by their grids."""
    return Grid(name, tuple(Range(part.start, part.every, part.offset) for part in scale))


class OneScale(Entry):
    scale: str


class ScaleAndWidth(OneScale):
    fraction: Positive = Field(lt=Decimal(1))
    times: Positive = Field(Decimal(1), le=Decimal(100))
    round_down_to: Positive | None = None


class LadderEntry(Selection):
    """`steps` holds pairs of a count and a scale, from the money outward."""

    KINDS: ClassVar[tuple[ShapeKind, ...]] = ("steps", "cover", "band")

    steps: tuple[tuple[Annotated[int, Field(ge=1, le=200)], str], ...] = ()
    cover: ScaleAndWidth | None = None
    band: ScaleAndWidth | None = None

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in self.KINDS) != 1:
            *others, last = (f'"{kind}"' for kind in self.KINDS)
            raise InputError(f"a ladder needs one of {', '.join(others)} or {last}")
        return self

    @property
    def kind(self) -> ShapeKind:
        return next(kind for kind in self.KINDS if getattr(self, kind))

    @property
    def step_scales(self) -> list[str]:
        """The scale of each step. The other kinds have one, which repeats as far as it must."""
        stepped = [scale for count, scale in self.steps for _ in range(count)]
        return stepped or [getattr(self, self.kind).scale]

    def shape(self, grids: Mapping[str, Grid], atm_when_halfway: bool) -> LadderShape:
        reach = self.cover or self.band
        width = Width(reach.fraction, reach.times, reach.round_down_to) if reach else None
        steps = tuple(grids[scale] for scale in self.step_scales)
        return LadderShape(self.kind, steps, atm_when_halfway, width)


class ExtraLadderEntry(LadderEntry):
    """Strikes beside the main ladder's, in each month that it picks, for a span of time."""

    KINDS = (*LadderEntry.KINDS, "fill")

    name: Name
    fill: OneScale | None = None
    first_day_only: bool = False
    days_before_end: int | None = Field(None, ge=0, le=3660)

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.first_day_only and self.days_before_end is not None:
            raise InputError('give "first_day_only" or "days_before_end", not both')
        if self.first_day_only and self.fill:
            raise InputError("on its first day an expiry has no strikes to fill in between")
        return self
