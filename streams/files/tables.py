"""Files of records, such as rulings, in JSON Lines or any table."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted
from streams.files.delimited import Table, is_blank
from streams.files.headers import MAX_TITLE_ROWS, Header, tables_of
from streams.files.options import ReadOptions
from streams.files.sources import Scratch, open_source
from streams.files.text import Text, open_text
from streams.files.vocabulary import fold


def read_records(path: str | Path, options: ReadOptions) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each record with its line. A bad line raises InputError.

    A table's row maps its lower-cased header to trimmed text. A JSON object comes as it is, with
    a Decimal for each number that is not whole.
    """
    with Scratch() as scratch:
        source = open_source(path, scratch)
        content = open_text(source, options.encoding) if source.kind == "text" else source
        if isinstance(content, Text) and content.is_json_lines:
            yield from _json_records(content)
            return
        header = _widest_header(tables_of(content, options, scratch))
        keys = [name.lower() for name in header.names]
        for key in keys:
            if key and keys.count(key) > 1:
                raise InputError(f"{header.place}: the column {quoted(key)} appears twice")
        for line, row in rows_under(header):
            yield line, {key: cell for key, cell in zip(keys, row, strict=True) if key}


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


def _widest_header(tables: list[Table]) -> Header:
    """With no names to go by, the header is the first row that is about as full as any."""
    headers = []
    for table in tables if tables[0].sheet else tables[:1]:
        lines, rows = table.head(size=MAX_TITLE_ROWS)
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
        if any(filled):
            least = max(min(max(filled), 2), 0.6 * max(filled))
            index = next(at for at, count in enumerate(filled) if count >= least)
            headers.append(Header(table, lines[index], [c.strip() for c in rows[index]], 0))
    if not headers:
        raise InputError(f"{tables[0].name}: the file is empty")
    if len(headers) > 1:
        raise InputError(f"{tables[0].name}: several sheets have rows; choose one with --sheet")
    return headers[0]


def _json_records(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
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
