"""A ruling that was applied, as later closes need to know it."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rules.values.expiry import Expiry
from rules.values.series import Series


class Instruction(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`seq` is that of the ruling's answer. No `expiry` means every expiry."""

    kind: str
    seq: int
    effective_date: date
    ruling_id: str
    author: str
    reason: str
    rule: str | None = None
    expiry: Expiry | None = None
    strikes: tuple[Decimal, ...] = ()
    series_version: int | None = None
    above: int = 0
    below: int = 0
    price: Decimal | None = None
    month: str | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    ex_date: date | None = None
    ratio: Decimal | None = None
    dividend: Decimal | None = None
    old: Decimal | None = None
    new: Decimal | None = None
    subscription_price: Decimal | None = None
    imported: tuple[Series, ...] = ()

    def covers(self, expiry: str, strike: Decimal) -> bool:
        return self.expiry in (None, expiry) and (not self.strikes or strike in self.strikes)

    def most_strikes(self, open_expiries: int) -> int:
        """How many an add lists if none is listed already."""
        return (len(self.strikes) + self.above + self.below) * (1 if self.expiry else open_expiries)

    @property
    def only_confirms(self) -> bool:
        """Whether it is a price ruling that gives no figure of its own."""
        return self.kind == "price" and not (self.price or self.high or self.low)

    @property
    def why(self) -> dict[str, Any]:
        return {"ruling_id": self.ruling_id, "author": self.author, "reason": self.reason}
