"""Trading hours, and the session that they give on one day."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from rules.errors import InputError
from rules.rulebook.schema import Entry, LocalTime


class Hours(Entry):
    """With no reference time, the reference is the session's last price."""

    open: LocalTime
    close: LocalTime
    breaks: tuple[tuple[LocalTime, LocalTime], ...] = ()
    half_day_close: LocalTime | None = None
    reference: LocalTime | None = None
    half_day_reference: LocalTime | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for close in (self.close, self.half_day_close):
            if close is not None and close <= self.open:
                raise InputError(f"the close at {close} is not after the open at {self.open}")
        for reference in (self.reference, self.half_day_reference):
            if reference is not None and reference < self.open:
                raise InputError(f"the reference at {reference} is before the open at {self.open}")
        times = [self.open, *(end for pause in self.breaks for end in pause), self.close]
        for earlier, later in pairwise(times):
            if later <= earlier:
                raise InputError(
                    f"breaks: {later} is not after {earlier}; "
                    "give them in order, between the open and the close"
                )
        return self


class ReferenceTime(Entry):
    """Another reference time, notified for a run of sessions."""

    start: date = Field(alias="from")
    until: date = date.max
    time: LocalTime


class Session(NamedTuple):
    """One business day's hours. The open, the close and both ends of a break count as trading."""

    day: date
    opens: datetime
    reference_at: datetime
    closes: datetime
    breaks: tuple[tuple[datetime, datetime], ...] = ()

    def is_trading(self, moment: datetime) -> bool:
        return self.opens <= moment <= self.closes and not any(
            start < moment < end for start, end in self.breaks
        )

    def trading_time(self, since: datetime, until: datetime) -> timedelta:
        """The time between two moments, less breaks and hours outside the session."""

        def overlap(start: datetime, end: datetime) -> timedelta:
            return max(min(end, until) - max(start, since), timedelta())

        paused = sum((overlap(*pause) for pause in self.breaks), timedelta())
        return overlap(self.opens, self.closes) - paused


def in_utc(day: date, moment: time, zone: ZoneInfo) -> datetime:
    # Times that share a tzinfo compare several times faster, and most feeds stamp in UTC.
    return datetime.combine(day, moment, zone).astimezone(UTC)
