"""A summary's prices, as the rules take them."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Protocol

from rules.prices.price_range import Span, Step
from rules.prices.references import SPOT, DayPrices
from rules.rulebook.policy import Policy


class Tracked(Protocol):
    """One session's prices of the underlying, or of one month of it."""

    @property
    def high(self) -> Decimal: ...
    @property
    def low(self) -> Decimal: ...
    @property
    def reference(self) -> Decimal | None: ...
    @property
    def reference_at(self) -> datetime | None: ...
    @property
    def unconfirmed(self) -> "Tracked | None": ...
    @property
    def first(self) -> Span | None: ...
    @property
    def steps(self) -> tuple[Step, ...]: ...
    @property
    def outliers(self) -> Span | None: ...


def day_prices(tracked: Mapping[str, Tracked], policy: Policy) -> DayPrices:
    """With no tick that lacks a month, the high and low are the nearest month's, unless they
    would be used: Lo.3.4 looks at the index, not a forward."""
    references = {key: own.reference for key, own in tracked.items() if own.reference}
    doubted = {key: own.unconfirmed.reference for key, own in tracked.items() if own.unconfirmed}
    unconfirmed = {key: p for key, p in doubted.items() if p and p != references.get(key)}
    first = {key: own.first for key, own in tracked.items() if own.first}
    steps = {key: own.steps for key, own in tracked.items() if own.steps}
    prices = DayPrices(None, None, references, None, unconfirmed, first, steps)
    main = tracked.get(SPOT) or (tracked[min(tracked)] if tracked and not policy.breach else None)
    if main is None:
        return prices
    if main.unconfirmed and main.unconfirmed.high != main.high:
        unconfirmed["high"] = main.unconfirmed.high
    if main.unconfirmed and main.unconfirmed.low != main.low:
        unconfirmed["low"] = main.unconfirmed.low
    return prices._replace(
        high=main.high, low=main.low, reference_at=main.reference_at, outliers=main.outliers
    )
