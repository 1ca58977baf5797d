"""The messages of the alerts topic. They warn people, list nothing, and have no `seq`."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rules.expiry import Expiry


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

    def __getitem__(self, key: str) -> Any:  # TEMPORARY
        from streams.events.encoding import document

        return document(self)[key]

    def get(self, key: str, default: Any = None) -> Any:  # TEMPORARY
        from streams.events.encoding import document

        return document(self).get(key, default)


def new_alert(contract: str, kind: str, identity: str, **fields: Any) -> Alert:
    identity = f"{contract}/alert/{kind}/{identity}"
    return Alert(type=f"alert.{kind}", id=identity, contract=contract, **fields)
