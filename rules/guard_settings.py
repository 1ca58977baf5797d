"""A product's thresholds against bad prices."""

from decimal import Decimal

from pydantic import Field

from rules.schema import Entry, Positive


class Guards(Entry):
    spike: Positive
    confirmations: int = Field(ge=1, le=100)
    bar_outlier: Positive
    jump: Positive = Field(gt=Decimal(1))
    stale_days: int = Field(ge=0, le=20)
    max_strikes_per_close: int = Field(ge=1, le=10_000)
