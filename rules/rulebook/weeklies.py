"""Which weekly expiries are open."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

from pydantic import Field

from rules.rulebook.last_trading_day import DayRule, Weekday, weekday_on_or_before
from rules.values.expiry import Expiry

_WEEKS = ("first", "second", "third", "fourth", "fifth")


class Weeklies(DayRule):
    """The `nearest` few of one weekday, except those that `skip` names in each month."""

    weekday: Weekday
    nearest: int = Field(ge=1, le=52)
    skip: tuple[Literal["first", "second", "third", "fourth", "fifth"], ...] = Field(
        (), max_length=3
    )

    def starting(self, day: date) -> Iterator[Expiry]:
        """Every weekly whose nominal day is `day` or later, without end."""
        day = weekday_on_or_before(day + timedelta(days=6), self.weekday)
        while True:
            if _WEEKS[(day.day - 1) // 7] not in self.skip:
                yield Expiry(day.isoformat())
            day += timedelta(weeks=1)
