"""The messages of the alerts topic. They warn people, list nothing, and have no `seq`."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rules.values.expiry import Expiry


class Alert(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`suggestion` is a command that would probably clear it."""

    type: str
    id: str
    contract: str
    session_date: date | None = None
    expiry: Expiry | None = None
    side: str | None = None
    extreme: Decimal | None = None
    threshold: Decimal | None = None
    at: datetime | None = None
    detail: str | None = None
    expiries: tuple[Expiry, ...] = ()
    suggestion: str | None = None


def new_alert(contract: str, kind: str, identity: str, **fields: Any) -> Alert:
    identity = f"{contract}/alert/{kind}/{identity}"
    return Alert(type=f"alert.{kind}", id=identity, contract=contract, **fields)
