"""An exchange's business days and half days."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import holidays
from holidays.registry import EntityLoader

from rules.errors import InputError, unknown

# No venue's sessions lie outside these. A calendar may cover less.
FIRST_SESSION = date(2000, 3, 1)
LAST_SESSION = date(2089, 12, 31)

# The calendar of an exchange that `holidays` lacks: its rulebook lists every closure.
WEEKDAYS = "weekdays"

_DAY = timedelta(days=1)


class Calendar:
    """The calendar that `holidays` has under a MIC, with a rulebook's amendments."""

    def __init__(
        self,
        mic: str,
        closures: Iterable[date] = (),
        half_days: Iterable[date] = (),
        full_days: Iterable[date] = (),
    ) -> None:
        self._mic = mic
        # Sessions keep clear of both ends of the calendar, which leaves room for the day before
        # the first one and for the longest expiry of the last.
        years = _years_covered(mic)
        self.first_session = max(FIRST_SESSION, date(years[0], 3, 1))
        self.last_session = min(LAST_SESSION, date(years[-1] - 11, 12, 31))
        self._closures = frozenset(closures)
        self._half_days = frozenset(half_days)
        self._full_days = frozenset(full_days)

    def is_business_day(self, day: date) -> bool:
        if day in self._closures:
            return False
        if day in self._full_days or day in self._half_days:
            return True
        year = _year(self._mic, day.year)
        return day not in year.holidays and day.weekday() not in year.weekend

    def is_half_day(self, day: date) -> bool:
        if day in self._full_days or not self.is_business_day(day):
            return False
        return day in self._half_days or day in _year(self._mic, day.year).half_days

    def after(self, day: date) -> date:
        """The first business day after `day`."""
        return self.on_or_after(day + _DAY)

    def before(self, day: date) -> date:
        """The last business day before `day`."""
        return self.on_or_before(day - _DAY)

    def on_or_after(self, day: date) -> date:
        while not self.is_business_day(day):
            day += _DAY
        return day

    def on_or_before(self, day: date) -> date:
        while not self.is_business_day(day):
            day -= _DAY
        return day

    def back(self, day: date, business_days: int) -> date:
        for _ in range(business_days):
            day = self.before(day)
        return day

    def require_covered(self, day: date, name: str = "date") -> date:
        return require_covered(day, name, self.first_session, self.last_session)


def require_covered(
    day: date, name: str = "date", first: date = FIRST_SESSION, last: date = LAST_SESSION
) -> date:
    """The default bounds are for a date whose venue is not yet known."""
    if not first <= day <= last:
        raise InputError(f"{name} {day} is outside the calendar, which covers {first} to {last}")
    return day


def require_calendar(mic: str) -> str:
    # `list_supported_financial` would import every calendar at each start.
    codes = [WEEKDAYS, *EntityLoader.get_financial_codes()]
    if mic not in codes:
        raise InputError(
            f'{unknown("calendar", mic, codes)} (calendar = "{WEEKDAYS}" has no holidays but '
            "your closures)"
        )
    return mic


class _Year(NamedTuple):
    weekend: frozenset[int] = frozenset((5, 6))
    holidays: frozenset[date] = frozenset()
    half_days: frozenset[date] = frozenset()


@cache
def _years_covered(mic: str) -> range:
    if mic == WEEKDAYS:
        return range(2000, 2101)
    calendar = holidays.financial_holidays(mic)
    return range(calendar.start_year, calendar.end_year + 1)


@cache
def _year(mic: str, year: int) -> _Year:
    # Outside its range `holidays` gives an empty year and no error.
    years = _years_covered(mic)
    if year not in years:
        raise InputError(
            f"the {mic} calendar covers the years {years[0]} to {years[-1]}, not {year}"
        )
    if mic == WEEKDAYS:
        return _Year()
    closed = holidays.financial_holidays(mic, years=year)
    half_days: Iterable[date] = ()
    if "half_day" in closed.supported_categories:
        half_days = holidays.financial_holidays(mic, years=year, categories=("half_day",))
    return _Year(frozenset(closed.weekend), frozenset(closed), frozenset(half_days))
