"""A summary's prices, as the rules take them."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Protocol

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


def day_prices(tracked: Mapping[str, Tracked], policy: Policy) -> DayPrices:
    """With no tick that lacks a month, the high and low are the nearest month's, unless they
    would be used: Lo.3.4 looks at the index, not a forward."""
    references = {key: one.reference for key, one in tracked.items() if one.reference}
    unconfirmed = {
        key: one.unconfirmed.reference
        for key, one in tracked.items()
        if one.unconfirmed
        and one.unconfirmed.reference
        and one.unconfirmed.reference != one.reference
    }
    main = tracked.get(SPOT) or (tracked[min(tracked)] if tracked and not policy.breach else None)
    if main is None:
        return DayPrices(None, None, references, None, unconfirmed)
    if doubted := main.unconfirmed:
        for name, price, accepted in (
            ("high", doubted.high, main.high),
            ("low", doubted.low, main.low),
        ):
            if price != accepted:
                unconfirmed[name] = price
    return DayPrices(main.high, main.low, references, main.reference_at, unconfirmed)
