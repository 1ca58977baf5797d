"""Contract months, written `2010-04`. As text they sort in time order."""

import re

from rules.errors import InputError, quoted

_MONTH = re.compile(r"(19|20|21)\d\d-(0[1-9]|1[0-2])", re.ASCII)


def parse_month(value: object, name: str = "expiry") -> str:
    if not isinstance(value, str) or not _MONTH.fullmatch(value):
        raise InputError(f"{name} {quoted(value)} is not a month such as 2010-04")
    return value


def month_of_year(month: str) -> int:
    return int(month[5:7])


def add_months(month: str, count: int) -> str:
    year, index = divmod(_serial(month) + count, 12)
    return f"{year:04d}-{index + 1:02d}"


def months_between(earlier: str, later: str) -> int:
    return _serial(later) - _serial(earlier)


def _serial(month: str) -> int:
    return int(month[:4]) * 12 + month_of_year(month) - 1
