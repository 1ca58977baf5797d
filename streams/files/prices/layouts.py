"""How a price table is laid out: where its rows start, and which column holds what."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from rules.errors import InputError, quoted
from streams.files.options import ReadOptions
from streams.files.prices.columns import ColumnFinder, given_names
from streams.files.prices.price_headers import find_price_header
from streams.files.sources.delimited import Chunk, Table, is_blank
from streams.files.sources.headers import Header, named_columns
from streams.files.sources.vocabulary import PRICES
from streams.ticks.spellings.text import fold

_ROWS_TO_JUDGE = 40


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
    header, first_line, tickers = find_price_header(tables, given)
    head = header.table.head(first_line)
    rows = [row for row in head.rows if not is_blank(row)]
    if not rows:
        raise InputError(f"{header.table.name}: there is a header but no rows of prices")
    # A --tick-field may be set for a topic, so it counts only where the table has that column.
    present = {"", *map(fold, header.names)}
    given = {r: name for r, name in given.items() if r in options.columns or fold(name) in present}
    has_price = named_columns(header.names, PRICES["price"], range(len(header.names)))
    if options.symbol in header.names and not has_price:  # a column of closes for each instrument
        given.setdefault("price", options.symbol)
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
