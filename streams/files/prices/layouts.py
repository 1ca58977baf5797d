"""How a price table is laid out: where its rows start, and which column holds what."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from rules.errors import InputError, quoted
from streams.files.cells.kinds import is_dated, is_epoch, is_numeral, mostly
from streams.files.options import ReadOptions
from streams.files.prices.columns import ColumnFinder, given_names
from streams.files.sources.delimited import Chunk, Table, is_blank
from streams.files.sources.headers import MAX_TITLE_ROWS, Header, find_header
from streams.files.sources.vocabulary import PRICES, TICKER_LABELS, qualifier
from streams.spellings.text import fold

_ROWS_TO_JUDGE = 40
_BAR_ROLES = ("open", "high", "low", "price")
# The first cell of the further header rows that pandas and Datastream write.
_SUBHEADS = (*TICKER_LABELS, "", "price", "date", "datetime", "code", "currency", "name")


@dataclass(frozen=True)
class Layout:
    """`symbol` is the instrument that the header names, where it names one.

    A row with fewer cells than `least_width` has been cut short or has lost one. `filters` pairs
    a column with the values that let a row count.
    """

    header: Header
    first_line: int
    columns: Mapping[str, int]
    unread: Sequence[int]
    least_width: int
    symbol: str | None = None
    filters: Sequence[tuple[int, tuple[str, ...]]] = ()

    @property
    def bar_roles(self) -> set[str]:
        return {role.split()[-1] for role in self.columns} & {"open", "high", "low"}

    def name(self, role: str) -> str:
        """What to call a column in a message."""
        name = self.header.names[self.columns[role]].strip("<>").lower()
        is_fit = name and name.isprintable() and len(name) <= 40 and not name.isdigit()
        return name if is_fit and (role, name) != ("time", "price") else role

    def describe(self) -> str:
        """Which columns are read and which are not, or nothing if all are."""
        names, used = self.header.names, {at: role for role, at in self.columns.items()}
        unused = [quoted(name, 30) for at, name in enumerate(names) if name and at not in used]
        read = ", ".join(f"{used[at]}={quoted(names[at], 30)}" for at in sorted(used))
        more = ", ..." if len(unused) > 8 else ""
        return f"read {read}; not {', '.join(unused[:8])}{more}" if unused else ""

    def cells(self, rows: Sequence[list[str]], role: str) -> list[str]:
        return list(map(itemgetter(self.columns[role]), rows))

    def stamps(self, rows: Sequence[list[str]]) -> list[str]:
        if "date" in self.columns and "time" in self.columns:
            both = itemgetter(self.columns["date"], self.columns["time"])
            return list(map(" ".join, map(both, rows)))
        return self.cells(rows, "date" if "date" in self.columns else "time")

    def every_row(self) -> Iterator[Chunk]:
        return (self.split(chunk)[0] for chunk in self.header.table.chunks(self.first_line))

    def split(self, chunk: Chunk) -> tuple[Chunk, list[tuple[int, list[str]]], list[int]]:
        """The rows to read, those of the wrong width, and the lines that a filter leaves out."""
        width = len(self.header.names)
        if not self.filters and set(map(len, chunk.rows)) == {width}:
            return chunk, [], []
        lines, rows, misfits, filtered = [], [], [], []
        for line, row in zip(*chunk, strict=True):
            if len(row) != width:
                if is_blank(row):
                    continue
                if len(row) < self.least_width or not is_blank(row[width:]):
                    misfits.append((line, row))
                    continue
                row = row + [""] * (width - len(row))
            if all(row[at].strip() in wanted for at, wanted in self.filters):
                lines.append(line)
                rows.append(row)
            else:
                filtered.append(line)
        return Chunk(lines, rows), misfits, filtered


def find_layouts(tables: list[Table], options: ReadOptions) -> list[Layout]:
    """One layout, or one for each instrument where the header sets several side by side."""
    given = given_names(options)
    header, first_line, tickers = _find_price_header(tables, given)
    head = header.table.head(first_line)
    rows = [row for row in head.rows if not is_blank(row)]
    if not rows:
        raise InputError("there is a header but no rows of prices")
    # A --tick-field may be set for a topic, so it counts only where the table has that column.
    present = {"", *map(fold, header.names)}
    given = {r: name for r, name in given.items() if r in options.columns or fold(name) in present}
    if options.symbol in header.names and not header.named(PRICES["price"]):
        given.setdefault("price", options.symbol)  # each instrument has a column of closes
    left_out = frozenset(role for role, name in given.items() if not name)
    rows = rows[:: len(rows) // _ROWS_TO_JUDGE + 1]
    finder = ColumnFinder(header, rows, header.chosen(given), left_out)
    chosen = {**finder.chosen, **finder.stamp_columns()}
    finder = replace(finder, chosen=chosen)
    free = [index for index in range(len(header.names)) if index not in chosen.values()]
    if "price" in chosen and tickers:
        tickers = {at: each for at, each in tickers.items() if each == tickers.get(chosen["price"])}
    groups: dict[str | None, list[int]] = {
        ticker: [index for index in free if tickers.get(index) == ticker]
        for ticker in tickers.values()
    }
    width = _least_width(header, head.rows)
    where = options.ticks.where
    filters = [(header.index_of(name, "--tick-where"), wanted) for name, wanted in where]
    layouts = []
    for ticker, among in (groups or {None: free}).items():
        columns = finder.other_columns(among)
        unread = [index for index in among if index not in columns.values()]
        layouts.append(Layout(header, first_line, columns, unread, width, ticker, filters))
    return layouts


def _least_width(header: Header, rows: list[list[str]]) -> int:
    """Some exporters leave off empty cells at the end, so a common shorter width is allowed."""
    named = max(index + 1 for index, name in enumerate(["-", *header.names[1:]]) if name)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    common = [width for width, count in widths.items() if count >= max(2, len(rows) / 10)]
    return min([named, *common])


def _find_price_header(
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
    named = header.named(PRICES["date"] + PRICES["time"])
    if named:
        return not mostly(rows, named[0], is_dated) and mostly(rows, named[0] + 1, is_dated)
    # Under any other first name, the cell with no name may as well be the last.
    as_price = (header.named(PRICES[role], [0]) or qualifier(names[0], role) for role in _BAR_ROLES)
    return any(as_price) and mostly(rows, 0, is_dated)


def _spread(row: list[str], width: int) -> list[str]:
    """A merged cell of a workbook has its text in the first of its columns only."""
    cells = [cell.strip() for cell in row] + [""] * (width - len(row))
    for at in range(2, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return cells
