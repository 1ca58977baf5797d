"""A product: its hours, its guards against bad prices, and its dated policies."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from rules.errors import InputError, unknown
from rules.rulebook.hours import Hours, ReferenceTime
from rules.rulebook.ladder_entries import Scale
from rules.rulebook.last_trading_day import LastTradingDays
from rules.rulebook.policy import Citations, Policy
from rules.rulebook.schema import Entry, Name, Positive
from rules.rulebook.selection import InMonths


class Guards(Entry):
    """Thresholds against bad prices. `gap` and `max_reference_age_minutes` test nothing unless they
    are set, so terms that were recorded without them still give the closes that they gave."""

    spike: Positive
    confirmations: int = Field(2, ge=1, le=100)  # the ticks that a run needs after its first
    run_seconds: int = Field(60, ge=0, le=3600)
    bar_outlier: Positive
    jump: Positive = Field(gt=Decimal(1))
    gap: Positive | None = Field(None, gt=Decimal(1))
    stale_days: int = Field(ge=0, le=20)
    max_reference_age_minutes: int | None = Field(None, ge=1, le=1440)
    max_strikes_per_close: int = Field(ge=1, le=10_000)


class Future(InMonths):
    """An expiry's future is the first of these months on or after it, plus `months_later`."""

    months_later: int = Field(0, ge=0, le=120)


class Adjustment(Entry):
    """How a corporate action changes a strike: by its ratio, or by old lot over new lot.

    The ratio is rounded first, unless `ratio_places` is left out.
    """

    strike_by: Literal["ratio", "lots"]
    ratio_places: int | None = Field(None, ge=1, le=12)
    lot_places: int = Field(0, ge=0, le=8)
    strike_places: int = Field(ge=0, le=8)


class Product(Entry):
    venue: Name
    hours: Hours
    reference_times: tuple[ReferenceTime, ...] = ()
    guards: Guards
    lot_size: Positive | None = None
    adjustment: Adjustment | None = None
    cfi: str | None = Field(None, pattern="^[AEBX][BSDTCIOFWNMX][PCNEX][SNX]$")
    cites: Citations = Citations.model_construct()
    cites_with_breach: Citations = Citations.model_construct()
    last_trading_day: LastTradingDays = ()
    future: Future | None = None
    alternative_scales: dict[str, dict[str, Scale]] = {}  # noqa: RUF012
    policies: dict[str, Policy] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        starts = [policy.start for policy in self.policies.values()]
        if len(set(starts)) < len(starts):
            raise InputError('two policies have the same "from" date')
        for policy in self.policies.values():
            if policy.expiries and not (policy.last_trading_day or self.last_trading_day):
                raise InputError('the key "last_trading_day" is missing')
        if self.future and any(policy.breach for policy in self.policies.values()):
            raise InputError("an option on futures has no breach rule; set breach = false")
        if self.adjustment and self.lot_size is None:
            raise InputError('a product that can be adjusted needs a "lot_size"')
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

    def policy_on(self, effective_date: date) -> Policy | None:
        name = self.policy_name_on(effective_date)
        return None if name is None else self.policies[name]
