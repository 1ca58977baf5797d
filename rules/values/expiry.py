"""The name of an expiry."""

import re
from contextlib import suppress
from datetime import date

from rules.errors import InputError, quoted

_EXPIRY = re.compile(r"(19|20|21)\d\d-(0[1-9]|1[0-2])(-\d\d)?", re.ASCII)


class Expiry(str):
    """A contract month such as `2010-04`, or a weekly's nominal day such as `2020-04-10`."""

    __slots__ = ()

    @property
    def month(self) -> str:
        return self[:7]

    @property
    def day(self) -> date | None:
        """A weekly's nominal day. It may stop trading earlier."""
        return date.fromisoformat(self) if len(self) > len("2010-04") else None


def parse_expiry(value: object, name: str = "expiry") -> Expiry:
    if isinstance(value, str) and _EXPIRY.fullmatch(value):
        with suppress(ValueError):
            date.fromisoformat(f"{value}-01"[:10])
            return Expiry(value)
    raise InputError(
        f"{name} {quoted(value)} is not a month such as 2010-04, or a weekly's day such as "
        "2020-04-10"
    )
