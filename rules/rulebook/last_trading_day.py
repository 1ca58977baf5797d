"""When an expiry stops trading."""

from datetime import date, timedelta
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from rules.errors import InputError, unknown
from rules.rulebook.calendar import Calendar
from rules.rulebook.schema import Entry
from rules.rulebook.selection import InMonths
from rules.values.months import add_months

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]
_WEEKDAYS: tuple[str, ...] = get_args(Weekday)
_ORDINALS = ("first", "second", "third", "fourth")
_DAYS = [
    *(f"{ordinal} {weekday}" for ordinal in (*_ORDINALS, "last") for weekday in _WEEKDAYS),
    *(f"{end} {kind}" for end in ("first", "last") for kind in ("day", "business day")),
]


def _known_day(day: str) -> str:
    if day.lower() not in _DAYS:
        raise InputError(unknown("day", day, _DAYS))
    return day.lower()


class DayRule(Entry):
    """How a named day becomes a last trading day. With `roll_first`, a closed day is moved before
    the business days are counted back from it."""

    business_days_before: int = Field(0, ge=0, le=15)
    if_closed: Literal["before", "after"] = "before"
    roll_first: bool = False

    def from_day(self, day: date, calendar: Calendar) -> date:
        roll = calendar.on_or_after if self.if_closed == "after" else calendar.on_or_before
        return roll(calendar.back(roll(day) if self.roll_first else day, self.business_days_before))


class LastTradingDay(InMonths, DayRule):
    """A day of the month, then steps back from it."""

    day: Annotated[str, AfterValidator(_known_day)]
    months_before: int = Field(0, ge=0, le=1)
    weekday_before: Weekday | None = None

    def of(self, expiry: str, calendar: Calendar) -> date:
        day = self._named_day(add_months(expiry, -self.months_before), calendar)
        if self.weekday_before:
            day = weekday_on_or_before(day - timedelta(days=1), self.weekday_before)
        return self.from_day(day, calendar)

    def _named_day(self, month: str, calendar: Calendar) -> date:
        first = date.fromisoformat(f"{month}-01")
        last = date.fromisoformat(f"{add_months(month, 1)}-01") - timedelta(days=1)
        ordinal, kind = self.day.split(" ", 1)
        if kind == "day":
            return first if ordinal == "first" else last
        if kind == "business day":
            return (
                calendar.on_or_after(first) if ordinal == "first" else calendar.on_or_before(last)
            )
        if ordinal == "last":
            return weekday_on_or_before(last, kind)
        return weekday_on_or_before(first + timedelta(weeks=_ORDINALS.index(ordinal), days=6), kind)


def weekday_on_or_before(day: date, weekday: str) -> date:
    return day - timedelta(days=(day.weekday() - _WEEKDAYS.index(weekday)) % 7)
