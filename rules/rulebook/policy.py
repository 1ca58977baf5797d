"""A series policy: which expiries are open, and the ladder that each must have."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rules.errors import InputError, unknown
from rules.rulebook.schema import Entry, Number, Positive
from rules.rulebook.selection import Selection
from rules.rulebook.weeklies import Weeklies
from rules.strikes.grid import Grid, Range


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


class Cover(Entry):
    """Every strike of a scale, out to the first at or beyond this fraction of the reference."""

    fraction: Positive = Field(lt=Decimal(1))
    scale: str


class LadderEntry(Selection):
    """`steps` holds pairs of a count and a scale, from the money outward."""

    steps: tuple[tuple[Annotated[int, Field(ge=1, le=200)], str], ...] = ()
    cover: Cover | None = None

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        if bool(self.steps) == bool(self.cover):
            raise InputError('a ladder needs either "steps" or "cover"')
        return self

    @property
    def step_scales(self) -> list[str]:
        """The scale of each step. A cover has one, which repeats as far as it must."""
        if self.cover:
            return [self.cover.scale]
        return [scale for count, scale in self.steps for _ in range(count)]


class Citations(Entry):
    """The paragraph that events of each kind cite."""

    breach_high: str | None = None
    breach_low: str | None = None
    veto: str | None = None
    add: str | None = None
    request: str | None = None
    adjust: str | None = None
    delist: str | None = None


class Policy(Entry):
    """In force for effective dates from `start` until the product's next policy."""

    start: date = Field(alias="from")
    cite: str
    top_up: bool
    top_up_cite: str | None = None
    cites: Citations = Citations.model_construct()
    breach: bool
    fill_gaps: bool = False
    halfway: Literal["higher", "no_atm"] = "higher"
    scales: dict[str, Scale] = Field(min_length=1)
    expiries: tuple[Selection, ...] = ()
    weeklies: Weeklies | None = None
    ladders: tuple[LadderEntry, ...] = Field(min_length=1)

    def expiries_to(self, max_lifetime: int) -> list[Selection]:
        """A contract that stops short has none of the runs of months that begin where it stops."""
        ends = [run.within for run in self.expiries if run.within and run.within >= max_lifetime]
        return [run for run in self.expiries if not ends or (run.within or 0) <= min(ends)]

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if not self.expiries and not self.weeklies:
            raise InputError('a policy needs "expiries" or "weeklies"')
        for number, ladder in enumerate(self.ladders, 1):
            for scale in ladder.step_scales:
                if scale not in self.scales:
                    raise InputError(f"ladders[{number}]: {unknown('scale', scale, self.scales)}")
        for number, expiries in enumerate(self.expiries, 1):
            if expiries.within is None and expiries.nearest is None:
                raise InputError(f'expiries[{number}] has no end; add "within" or "nearest"')
        return self
