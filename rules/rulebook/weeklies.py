"""Which weekly expiries are open."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WrapSerializer, model_validator

from rules.errors import InputError
from rules.rulebook.last_trading_day import ORDINALS, DayRule, Weekday, weekday_on_or_before
from rules.rulebook.schema import TABLE_OR_LIST, SessionDate
from rules.values.expiry import Expiry


class Weeklies(DayRule):
    """The `nearest` few of one weekday, except those that `skip` names in each month."""

    weekday: Weekday
    nearest: int = Field(ge=1, le=52)
    skip: tuple[Literal["first", "second", "third", "fourth", "fifth"], ...] = Field(
        (), max_length=3
    )
    skip_dates: tuple[SessionDate, ...] = ()

    @model_validator(mode="after")
    def _check_dates_are_its_own(self) -> Self:
        for day in self.skip_dates:
            if not self.falls_on(day):
                raise InputError(f"skip_dates: {day} is not a {self.weekday.title()}")
        return self

    def falls_on(self, day: date) -> bool:
        return weekday_on_or_before(day, self.weekday) == day

    def starting(self, day: date) -> Iterator[Expiry]:
        """Every weekly whose nominal day is `day` or later, without end."""
        day = weekday_on_or_before(day + timedelta(days=6), self.weekday)
        while True:
            if ORDINALS[(day.day - 1) // 7] not in self.skip and day not in self.skip_dates:
                yield Expiry(day.isoformat())
            day += timedelta(weeks=1)


def _each_weekday_once(entries: tuple[Weeklies, ...]) -> tuple[Weeklies, ...]:
    if len({entry.weekday for entry in entries}) < len(entries):
        raise InputError("two entries have the same weekday")
    return entries


WeekliesByWeekday = Annotated[
    tuple[Weeklies, ...],
    TABLE_OR_LIST,
    AfterValidator(_each_weekday_once),
    # A lone entry is recorded as a table, which is all that release 0.2.0 reads.
    WrapSerializer(lambda entries, dump: dump(entries)[0] if len(entries) == 1 else dump(entries)),
]
