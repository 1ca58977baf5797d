"""A product: its hours, its guards against bad prices, and its dated policies."""

from datetime import UTC, date, datetime, time
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rules.calendar import LONDON, Calendar
from rules.errors import InputError, quoted, unknown
from rules.guard_settings import Guards
from rules.last_trading_day import LastTradingDay
from rules.policy import Policy, Scale
from rules.schema import Entry
from rules.selection import InMonths


def _spelled_as_time(given: Any) -> Any:
    if not isinstance(given, str | time):
        raise InputError(f"{quoted(given)} should be a time such as 16:30:00")
    return given


def _without_zone(moment: time) -> time:
    if moment.tzinfo:
        raise InputError(f"{moment} should have no zone: times are London's")
    return moment


LondonTime = Annotated[time, BeforeValidator(_spelled_as_time), AfterValidator(_without_zone)]


class Hours(Entry):
    """With no reference time, the reference is the session's last price."""

    open: LondonTime
    close: LondonTime
    half_day_close: LondonTime
    reference: LondonTime | None = None
    half_day_reference: LondonTime | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for close in (self.close, self.half_day_close):
            if close <= self.open:
                raise InputError(f"the close at {close} is not after the open at {self.open}")
        for reference in (self.reference, self.half_day_reference):
            if reference is not None and reference < self.open:
                raise InputError(f"the reference at {reference} is before the open at {self.open}")
        return self


class ReferenceTime(Entry):
    """Another reference time, notified for a run of sessions (Lo.3.2(a)(i))."""

    start: date = Field(alias="from")
    until: date = date.max
    time: LondonTime


class Future(InMonths):
    """An expiry's future is the first of these months on or after it, plus `months_later`."""

    months_later: int = Field(0, ge=0, le=120)


class Session(NamedTuple):
    """One business day's hours. Both ends count."""

    day: date
    opens: datetime
    reference_at: datetime
    closes: datetime


class Product(Entry):
    hours: Hours
    reference_times: tuple[ReferenceTime, ...] = ()
    guards: Guards
    last_trading_day: Annotated[
        tuple[LastTradingDay, ...],
        BeforeValidator(lambda given: [given] if isinstance(given, dict) else given),
    ] = Field(min_length=1)
    future: Future | None = None
    alternative_scales: dict[str, dict[str, Scale]] = {}  # noqa: RUF012
    policies: dict[str, Policy] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        starts = [policy.start for policy in self.policies.values()]
        if len(set(starts)) < len(starts):
            raise InputError('two policies have the same "from" date')
        if self.last_trading_day[-1].months != "every":
            raise InputError('the last entry of "last_trading_day" must cover every month')
        if self.future and any(policy.breach for policy in self.policies.values()):
            raise InputError("an option on futures has no breach rule; set breach = false")
        for change in self.reference_times:
            if not self.hours.open <= change.time <= self.hours.close:
                raise InputError(f"reference_times: {change.time} is outside the product's hours")
            if change.until < change.start:
                raise InputError(f"reference_times: until {change.until} is before {change.start}")
        scales = {name for policy in self.policies.values() for name in policy.scales}
        for alternative, replaced in self.alternative_scales.items():
            for name in replaced.keys() - scales:
                raise InputError(
                    f"alternative_scales.{alternative}: {unknown('scale', name, scales)}"
                )
        return self

    @property
    def first_effective_date(self) -> date:
        return min(policy.start for policy in self.policies.values())

    def policy_name_on(self, effective_date: date) -> str | None:
        started = [
            (p.start, name) for name, p in self.policies.items() if p.start <= effective_date
        ]
        return max(started)[1] if started else None

    def session(self, day: date, calendar: Calendar) -> Session:
        hours = self.hours
        if calendar.is_half_day(day):
            close, reference = hours.half_day_close, hours.half_day_reference
        else:
            close, reference = hours.close, hours.reference
        for change in sorted(self.reference_times, key=lambda change: change.start):
            if change.start <= day <= change.until and change.time <= close:
                reference = change.time
        times = (hours.open, min(reference or close, close), close)
        return Session(day, *(_in_utc(day, moment) for moment in times))


def _in_utc(day: date, moment: time) -> datetime:
    # Times that share a tzinfo compare several times faster, and most feeds stamp in UTC.
    return datetime.combine(day, moment, LONDON).astimezone(UTC)
