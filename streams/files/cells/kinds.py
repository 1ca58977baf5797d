"""What a cell looks like, before it is known how the file writes dates and numbers."""

import re
from collections.abc import Callable

from streams.spellings.dates import AmbiguousDateError, parse_any_month, parse_stamp

_NUMERAL = re.compile(r"\W{0,3}\d[\d.,' ]{0,40}\W{0,3}")
_DATE_IN_DIGITS = re.compile(r"\s*((19|20)\d{6}( ?\d{4}[\d .]*)?|\d{1,4}\.\d\d?\.\d+)\s*")
# From 2001 to 2033, in seconds or any finer unit.
_EPOCH = re.compile(r"\s*1\d{9}(\d{3}){0,3}(\.\d+)?\s*")


def mostly(rows: list[list[str]], index: int, test: Callable[[str], bool]) -> bool:
    return 2 * count(rows, index, test) >= len(rows)


def count(rows: list[list[str]], index: int, test: Callable[[str], bool]) -> int:
    return sum(test(row[index]) for row in rows if index < len(row))


def is_numeral(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(cell))


def is_filled(cell: str) -> bool:
    """Not empty, zero or a word such as N/A."""
    return bool(re.search("[1-9]", cell))


def is_epoch(cell: str) -> bool:
    return bool(_EPOCH.fullmatch(cell))


def is_dated(cell: str) -> bool:
    """Tells a date from a price or a volume, so most bare numbers do not count."""
    if is_numeral(cell) and not _DATE_IN_DIGITS.fullmatch(cell):
        return False
    return _parses(parse_stamp, cell)


def is_whole_stamp(cell: str) -> bool:
    """Tells a date from a time of day, which may be up to six digits."""
    return (
        (len(cell.strip()) > 6 or "/" in cell)
        and _parses(parse_stamp, cell)
        and not re.match(r"\s*\d\d?:", cell)
    )


def lacks_its_hour(cell: str) -> bool:
    """A spreadsheet shows a time with a fraction as mm:ss.0, and saves what it shows."""
    return bool(re.fullmatch(r"\s*([0-5]?\d:[0-5]\d[.,]\d+|(2[5-9]|[3-5]\d):[0-5]\d)\s*", cell))


def is_month(cell: str) -> bool:
    return _parses(parse_any_month, cell)


def _parses(parse: Callable[[str, None], object], cell: str) -> bool:
    try:
        parse(cell, None)
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)
    return True
