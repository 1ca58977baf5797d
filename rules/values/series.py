"""A series: a call and a put of one expiry, strike and lot size."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from rules.values.decimals import plain
from rules.values.expiry import Expiry

IMPORTED = "import"


class Origin(NamedTuple):
    """How a run of series came into the book. `seq` is that of the run's first event.

    `id_suffix` tells the standard series listed since a corporate action from the earlier ones,
    which had the same strikes.
    """

    listed_on: date | None = None
    reason: str = IMPORTED
    rule: str | None = None
    ruling_id: str | None = None
    lot_size: Decimal | None = None
    id_suffix: str = ""
    seq: int = 0


class Series(NamedTuple):
    """`id` names it for life. A standard series has version 0, and each adjustment adds one."""

    id: str
    expiry: Expiry
    strike: Decimal
    lot_size: Decimal | None
    version: int
    last_trading_day: date
    origin: Origin

    @property
    def listed_on(self) -> date | None:
        """Its first effective date. For an imported series, the date of the import, if any."""
        return self.origin.listed_on

    @property
    def reason(self) -> str:
        return self.origin.reason

    @property
    def rule(self) -> str | None:
        return self.origin.rule


class NewSeries(NamedTuple):
    """A standard series to list. `why` holds the figures that the cited `rule` was applied to."""

    expiry: Expiry
    strike: Decimal
    reason: str
    rule: str | None
    why: dict[str, Any]


@lru_cache(maxsize=16_384)
def canonical(strike: Decimal) -> tuple[Decimal, str]:
    """One object and one spelling for a strike, however many books have it."""
    return Decimal(spelled := plain(strike)), spelled


def series_id(contract: str, expiry: str, strike: Decimal, suffix: str = "") -> str:
    return f"{series_prefix(contract, expiry)}{canonical(strike)[1]}{suffix}"


def series_prefix(contract: str, expiry: str) -> str:
    return f"{contract}/{expiry}/"


def suffix_after(ex_date: date) -> str:
    return f"@{ex_date}"


def suffix_of(identity: str) -> str:
    _, mark, ex_date = identity[identity.rfind("/") :].partition("@")
    return mark + ex_date
