"""The records of a small file that is read whole: a table's rows, or JSON objects."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.sources.delimited import is_blank
from streams.files.sources.headers import Header
from streams.files.sources.opening import Scratch, open_source
from streams.files.sources.text import Text, open_text
from streams.ticks.spellings.text import fold


def read_records(path: str | Path, options: ReadOptions) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of a JSON Lines file, each with its line."""
    with Scratch() as scratch:
        yield from json_records(open_text(open_source(path, scratch), options.encoding))


def rows_under(header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, trimmed, and as wide as the header. A wider one raises."""
    width, repeated = len(header.names), list(map(fold, header.names))
    after_header = header.table.head(header.line, 1).lines[-1] + 1
    for chunk in header.table.chunks(after_header):
        for line, row in zip(*chunk, strict=True):
            if is_blank(row) or list(map(fold, row)) == repeated:
                continue
            place = f"{header.table.name} line {line}"
            if not is_blank(row[width:]):
                raise InputError(
                    f"{place}: the row has {len(row)} cells, but the header has {width}; "
                    "put quotes around a cell that holds the separator"
                )
            if len(row) == 1 < width and row[0].count('"') % 2:
                raise InputError(f"{place}: a quote is opened and not closed")
            yield line, [cell.strip() for cell in row[:width]] + [""] * (width - len(row))


def json_records(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    """A number that is not whole becomes a Decimal. A bad line raises InputError."""
    with text.open() as lines:
        for number, line in enumerate(lines, 1):
            if line.isspace():
                continue
            place = f"{text.source.name} line {number}"
            try:
                record = json.loads(line, parse_float=Decimal, parse_constant=str)
            except (ValueError, ArithmeticError, RecursionError) as error:
                cause = getattr(error, "msg", "a number or the nesting is too large")
                cause = cause.removesuffix(" at").removesuffix(" starting")
                raise InputError(f"{place}: this is not JSON: {cause}") from None
            if not isinstance(record, dict):
                raise InputError(f"{place}: this is not a JSON object")
            yield number, record
