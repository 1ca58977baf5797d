"""London business days and half days (XLON)."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from rules.errors import InputError

LONDON = ZoneInfo("Europe/London")

# `holidays` is silently empty outside 2000-2100. Sessions keep clear of both ends, which leaves
# room for the day before the first one and for the longest expiry of the last.
_KNOWN_YEARS = range(2000, 2101)
FIRST_SESSION = date(2000, 3, 1)
LAST_SESSION = date(2089, 12, 31)

_DAY = timedelta(days=1)


class Calendar:
    """The exchange's calendar, with a rulebook's amendments."""

    def __init__(
        self,
        closures: Iterable[date] = (),
        half_days: Iterable[date] = (),
        full_days: Iterable[date] = (),
    ) -> None:
        self._closures = frozenset(closures)
        self._half_days = frozenset(half_days)
        self._full_days = frozenset(full_days)

    def is_business_day(self, day: date) -> bool:
        if day in self._closures:
            return False
        if day in self._full_days or day in self._half_days:
            return True
        return day not in _xlon(day.year, "public") and day.weekday() < 5

    def is_half_day(self, day: date) -> bool:
        if day in self._full_days or not self.is_business_day(day):
            return False
        return day in self._half_days or day in _xlon(day.year, "half_day")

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


def require_covered(day: date, name: str = "date") -> date:
    if not FIRST_SESSION <= day <= LAST_SESSION:
        raise InputError(
            f"{name} {day} is outside the calendar, which covers {FIRST_SESSION} to {LAST_SESSION}"
        )
    return day


@cache
def _xlon(year: int, category: str) -> frozenset[date]:
    if year not in _KNOWN_YEARS:
        raise InputError(f"the London calendar covers the years 2000 to 2100, not {year}")
    return frozenset(holidays.financial_holidays("XLON", years=year, categories=(category,)))
