"""TEMPORARY"""

from decimal import Decimal
from typing import Any


def reference_of(closed: Any, expiry: str) -> Decimal | None:
    found: Decimal | None = closed.centre_of(expiry)
    return found


def is_stale(closed: Any, expiry: str) -> bool:
    return bool(closed.is_stale_for(expiry))
