"""A product's thresholds against bad prices."""

from decimal import Decimal

from pydantic import Field

from rules.rulebook.schema import Entry, Positive


class Guards(Entry):
    """`gap` and `max_reference_age_minutes` test nothing unless they are set, so terms that were
    recorded without them still give the closes that they gave."""

    spike: Positive
    confirmations: int = Field(2, ge=1, le=100)  # the ticks that a run needs after its first
    run_seconds: int = Field(60, ge=0, le=3600)
    bar_outlier: Positive
    jump: Positive = Field(gt=Decimal(1))
    gap: Positive | None = Field(None, gt=Decimal(1))
    stale_days: int = Field(ge=0, le=20)
    max_reference_age_minutes: int | None = Field(None, ge=1, le=1440)
    max_strikes_per_close: int = Field(ge=1, le=10_000)
