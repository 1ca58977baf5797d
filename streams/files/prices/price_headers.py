"""The top of a price table: its header, if it has one, and any row of tickers."""

import re
from dataclasses import replace

from streams.files.cells.kinds import is_dated, is_epoch, is_numeral, mostly
from streams.files.sources.delimited import Chunk, Table, is_blank
from streams.files.sources.headers import MAX_TITLE_ROWS, Header, find_header, named_columns
from streams.files.sources.vocabulary import PRICES, TICKER_LABELS, qualifier
from streams.ticks.spellings.text import fold

_PRICE_ROLES = ("open", "high", "low", "price")
# The first cell of the further header rows that pandas and Datastream write.
_SUBHEADS = (*TICKER_LABELS, "", "price", "date", "datetime", "code", "currency", "name")


def find_price_header(
    tables: list[Table], given: dict[str, str]
) -> tuple[Header, int, dict[int, str]]:
    """The header, the line on which data starts, and any instrument named over each column."""
    header = find_header(tables, PRICES, given)
    top = header.table.head(size=MAX_TITLE_ROWS + 10)
    if not header.score or _is_data(header.names):
        header = _header_above_data(header, top)
    first_line, beside = _rows_beside(header, top)
    for row in beside:
        names = _spread(header.names, len(row))
        is_repeated = len(set(names[1:])) < len(names[1:])
        is_of_tickers = fold(row[0]) in TICKER_LABELS or (is_repeated and not row[0].strip())
        # A title such as `Ticker,UKX` is far narrower than the table.
        if (
            is_of_tickers
            and (len(row) >= len(names) or is_repeated)
            and all(tickers := _spread(row, len(names))[1:])
        ):
            return replace(header, names=names), first_line, dict(enumerate(tickers, 1))
    rows = [row for line, row in zip(*top, strict=True) if line >= first_line and not is_blank(row)]
    if _lacks_first_name(header, rows):
        header = replace(header, names=["", *header.names])
    return header, first_line, {}


def _is_data(row: list[str]) -> bool:
    has_stamp = any(is_dated(cell) or is_epoch(cell) for cell in row)
    return has_stamp and any(map(is_numeral, row))


def _header_above_data(guess: Header, top: Chunk) -> Header:
    """Where no name is known, the header is the row above the first data, if there is one."""
    above: tuple[int, list[str]] | None = None
    for line, row in zip(*top, strict=True):
        if _is_data(row) or (above is None and _is_all_figures(row)):
            if above is not None and len(above[1]) >= len(row) - 1:
                return replace(guess, line=above[0], names=[name.strip() for name in above[1]])
            return replace(guess, line=line - 1, names=[str(at + 1) for at in range(len(row))])
        if not is_blank(row):
            above = line, row
    return guess


def _is_all_figures(row: list[str]) -> bool:
    """A first row whose time cannot be read is a bad row, and is not lost as a header."""
    figures = [cell for cell in row if re.match(r"\s*\d", cell)]
    return len(figures) > max(1, len(row) / 2) and max(map(len, figures)) >= 5


def _rows_beside(header: Header, top: Chunk) -> tuple[int, list[list[str]]]:
    """The line on which data starts, and the further header rows."""
    beside: list[list[str]] = []
    for line, row in zip(*top, strict=True):
        if line < header.line - 1 or line == header.line or is_blank(row):
            continue
        is_subhead = fold(row[0]) in _SUBHEADS and not any(map(is_dated, row))
        if not row[0].strip():
            is_subhead = is_subhead and not any(re.fullmatch(r"[\d.,]+", cell) for cell in row)
        if line > header.line and not is_subhead:
            return line, beside
        beside.append(row)
    return top.lines[-1] + 1, beside


def _lacks_first_name(header: Header, rows: list[list[str]]) -> bool:
    """R writes row names, often the dates, and no name above them."""
    names = header.names
    if not rows or any(len(row) != len(names) + 1 or not row[-1].strip() for row in rows):
        return False
    named = named_columns(names, PRICES["date"] + PRICES["time"], range(len(names)))
    if named:
        return not mostly(rows, named[0], is_dated) and mostly(rows, named[0] + 1, is_dated)
    # Under any other first name, the cell with no name may as well be the last.
    is_price_first = any(
        named_columns(names, PRICES[role], [0]) or qualifier(names[0], role)
        for role in _PRICE_ROLES
    )
    return is_price_first and mostly(rows, 0, is_dated)


def _spread(row: list[str], width: int) -> list[str]:
    """A merged cell of a workbook has its text in the first of its columns only."""
    cells = [cell.strip() for cell in row] + [""] * (width - len(row))
    for at in range(2, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return cells
