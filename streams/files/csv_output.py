"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
import sys
from collections.abc import Iterable
from decimal import Decimal
from typing import TextIO

from rules.values.decimals import plain

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?", re.ASCII)


def write_csv(stream: TextIO, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. None is empty.

    Standard output is switched to UTF-8, so that the bytes do not depend on the locale.
    """
    if stream is sys.stdout and isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    usual = csv.writer(stream, lineterminator="\n")
    # Before Python 3.13, the writer quotes only the line ends that it writes itself.
    cautious = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
    usual.writerow(map(_cell, header))
    for row in rows:
        cells = list(map(_cell, row))
        (cautious if "\r" in "".join(cells) else usual).writerow(cells)


def unguarded(cell: str) -> str:
    """The text that `write_csv` wrote as this cell."""
    return cell[1:] if cell == _cell(cell[1:]) else cell


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = plain(value) if isinstance(value, Decimal) else str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
