"""An exchange's clock and calendar."""

from datetime import date
from functools import cached_property
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, model_validator

from rules.errors import InputError, unknown
from rules.rulebook.calendar import Calendar, require_calendar
from rules.rulebook.schema import Entry, Name


def _require_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(unknown("zone", name, available_timezones())) from None
    return name


class CalendarChanges(Entry):
    """Each date carries its reason."""

    closures: dict[date, str] = {}  # noqa: RUF012
    half_days: dict[date, str] = {}  # noqa: RUF012
    full_days: dict[date, str] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _check_each_date_once(self) -> Self:
        days = [*self.closures, *self.half_days, *self.full_days]
        for day in days:
            if days.count(day) > 1:
                raise InputError(f"{day} is in more than one of closures, half_days and full_days")
        return self


class Venue(CalendarChanges):
    mic: Name
    zone: Annotated[str, AfterValidator(_require_zone)]
    calendar: Annotated[str, AfterValidator(require_calendar)]
    holidays_through: int | None = Field(None, ge=2000, le=2100)

    @cached_property
    def business_days(self) -> Calendar:
        return Calendar(self.calendar, self.closures, self.half_days, self.full_days)

    @property
    def city(self) -> str:
        """Whose clock the hours are on, for messages."""
        return self.zone.rpartition("/")[2].replace("_", " ")

    def is_provisional(self, day: date) -> bool:
        """Whether the holidays of this year are still to be announced, so that dates may move."""
        return self.holidays_through is not None and day.year > self.holidays_through

    @property
    def provisional_note(self) -> str:
        return (
            f"{self.mic} has no holidays yet after {self.holidays_through}, so later dates are "
            "provisional and may move"
        )
