"""A series policy: which expiries are open, and the ladders that each must have."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from rules.errors import InputError, quoted, unknown
from rules.rulebook.ladder_entries import MAIN_LADDER, ExtraLadderEntry, LadderEntry, Scale
from rules.rulebook.last_trading_day import LastTradingDays
from rules.rulebook.schema import Entry
from rules.rulebook.selection import Selection
from rules.rulebook.weeklies import WeekliesByWeekday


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
    weeklies: WeekliesByWeekday = ()
    last_trading_day: LastTradingDays = ()
    ladders: tuple[LadderEntry, ...] = Field(min_length=1)
    extra_ladders: tuple[ExtraLadderEntry, ...] = ()

    def expiries_to(self, max_lifetime: int) -> list[Selection]:
        """A contract that stops short has none of the runs of months that begin where it stops."""
        ends = [run.within for run in self.expiries if run.within and run.within >= max_lifetime]
        return [run for run in self.expiries if not ends or (run.within or 0) <= min(ends)]

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if not self.expiries and not self.weeklies:
            raise InputError('a policy needs "expiries" or "weeklies"')
        for key, ladders in (("ladders", self.ladders), ("extra_ladders", self.extra_ladders)):
            for number, ladder in enumerate(ladders, 1):
                for scale in sorted(set(ladder.step_scales) - self.scales.keys()):
                    raise InputError(f"{key}[{number}]: {unknown('scale', scale, self.scales)}")
        names = [MAIN_LADDER, *(extra.name for extra in self.extra_ladders)]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"extra_ladders: the name {quoted(name)} is taken by another ladder")
        for number, expiries in enumerate(self.expiries, 1):
            if expiries.within is None and expiries.nearest is None:
                raise InputError(f'expiries[{number}] has no end; add "within" or "nearest"')
        return self
