"""When an expiry stops trading."""

from datetime import date, timedelta
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from rules.errors import InputError, unknown
from rules.rulebook.calendar import Calendar
from rules.rulebook.schema import TABLE_OR_LIST, Entry
from rules.rulebook.selection import InMonths
from rules.values.expiry import Expiry
from rules.values.months import add_months

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]
_WEEKDAYS: tuple[str, ...] = get_args(Weekday)
ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"),
    *("tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth"),
    *("seventeenth", "eighteenth", "nineteenth", "twentieth"),
)
_DAYS = [
    *(f"{ordinal} {weekday}" for ordinal in (*ORDINALS[:4], "last") for weekday in _WEEKDAYS),
    *(f"{ordinal} business day" for ordinal in (*ORDINALS, "last")),
    *("first day", "last day"),
]
_DAY_FORMS = (
    'give "first" to "fourth" with a weekday, "first" to "twentieth" with "business day", '
    '"last" with either, "first day" or "last day"'
)


def _known_day(day: str) -> str:
    if day.lower() not in _DAYS:
        raise InputError(unknown("day", day, _DAYS, otherwise=_DAY_FORMS))
    return day.lower()


class DayRule(Entry):
    """How a named day becomes a last trading day. With `roll_first`, a closed day is moved before
    the business days are counted back from it."""

    business_days_before: int = Field(0, ge=0, le=15)
    if_closed: Literal["before", "after"] = "before"
    roll_first: bool = False

    def due_day(self, expiry: Expiry, calendar: Calendar) -> date:
        """The last trading day, before a closure of that very day moves it."""
        day = self._named_day(expiry, calendar)
        start = self.rolled(day, calendar) if self.roll_first else day
        return calendar.back(start, self.business_days_before)

    def rolled(self, day: date, calendar: Calendar) -> date:
        roll = calendar.on_or_after if self.if_closed == "after" else calendar.on_or_before
        return roll(day)

    def _named_day(self, expiry: Expiry, calendar: Calendar) -> date:
        return date.fromisoformat(expiry)


class LastTradingDay(InMonths, DayRule):
    """A day of the month, then steps back from it."""

    day: Annotated[str, AfterValidator(_known_day)]
    months_before: int = Field(0, ge=0, le=1)
    weekday_before: Weekday | None = None

    def _named_day(self, expiry: Expiry, calendar: Calendar) -> date:
        day = self._day_in(add_months(expiry, -self.months_before), calendar)
        if self.weekday_before:
            return weekday_on_or_before(day - timedelta(days=1), self.weekday_before)
        return day

    def _day_in(self, month: str, calendar: Calendar) -> date:
        first = date.fromisoformat(f"{month}-01")
        last = date.fromisoformat(f"{add_months(month, 1)}-01") - timedelta(days=1)
        ordinal, kind = self.day.split(" ", 1)
        if kind == "day":
            return first if ordinal == "first" else last
        if kind == "business day":
            days = (first + timedelta(days=count) for count in range(last.day))
            business = [*filter(calendar.is_business_day, days)] or [last]
            return business[: None if ordinal == "last" else ORDINALS.index(ordinal) + 1][-1]
        if ordinal == "last":
            return weekday_on_or_before(last, kind)
        return weekday_on_or_before(first + timedelta(weeks=ORDINALS.index(ordinal), days=6), kind)


def _cover_every_month(rules: tuple[LastTradingDay, ...]) -> tuple[LastTradingDay, ...]:
    if rules and rules[-1].months != "every":
        raise InputError("the last entry must cover every month")
    return rules


LastTradingDays = Annotated[
    tuple[LastTradingDay, ...], TABLE_OR_LIST, AfterValidator(_cover_every_month)
]


def weekday_on_or_before(day: date, weekday: str) -> date:
    return day - timedelta(days=(day.weekday() - _WEEKDAYS.index(weekday)) % 7)
