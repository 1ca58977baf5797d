"""A series: a call and a put of one expiry, strike and lot size."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec import Struct

from rules.values.decimals import plain
from rules.values.expiry import Expiry

IMPORTED = "import"
GRANTED = "request"


class Origin(NamedTuple):
    """How a run of series came into the book. `basis` has the prices that asked for them.

    `id_suffix` tells the standard series listed since a corporate action from the earlier ones,
    which had the same strikes.
    """

    listed_on: date | None = None
    reason: str = IMPORTED
    rule: str | None = None
    ruling_id: str | None = None
    basis: str | None = None
    lot_size: Decimal | None = None
    id_suffix: str = ""

    @property
    def grounds(self) -> tuple[Any, ...]:
        return self[:5]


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

    def is_new_on(self, day: date) -> bool:
        """Whether we announced it for that day."""
        return self.listed_on == day and self.reason != IMPORTED and not self.version


class NewSeries(Struct, frozen=True, gc=False):
    """A standard series to list. `why` holds the figures that the cited `rule` was applied to."""

    expiry: Expiry
    strike: Decimal
    reason: str
    rule: str | None
    why: dict[str, Any]


def basis_of(why: Mapping[str, Any]) -> str | None:
    return f"{why['extreme']} {why.get('threshold')}" if "extreme" in why else why.get("reference")


@lru_cache(maxsize=16_384)
def canonical(strike: Decimal) -> tuple[Decimal, str]:
    """One object and one spelling for a strike, however many books have it."""
    return Decimal(spelled := plain(strike)), spelled


def series_id(contract: str, expiry: str, strike: Decimal, suffix: str = "") -> str:
    return "/".join((contract, expiry, canonical(strike)[1] + suffix))


def suffix_after(ex_date: date) -> str:
    return f"@{ex_date}"


def first_strike(identity: str) -> Decimal:
    """The strike with which a series that we listed began."""
    return Decimal(identity[identity.rfind("/") + 1 :].partition("@")[0])


def suffix_of(identity: str) -> str:
    _, mark, ex_date = identity[identity.rfind("/") :].partition("@")
    return mark + ex_date
