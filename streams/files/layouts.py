"""Which column of a price table holds what."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from rules.errors import InputError, quoted
from streams.files.dates import AmbiguousDateError, parse_any_month, parse_stamp
from streams.files.delimited import Chunk, Table, is_blank
from streams.files.headers import MAX_TITLE_ROWS, Header, find_header, named_columns
from streams.files.options import PRICE_ROLES, ReadOptions
from streams.files.vocabulary import PRICES, fold, spellings

# The first cell of the further header rows that yfinance and Datastream write.
_SUBHEADS = ("ticker", "symbols", "price", "date", "datetime", "code", "currency", "name")
_ROWS_TO_JUDGE = 40
_NUMERAL = re.compile(r"\W{0,3}\d[\d.,' ]{0,40}\W{0,3}")
_DATE_IN_DIGITS = re.compile(r"\s*((19|20)\d{6}( \d{6})?|\d{1,4}\.\d\d?\.\d+)\s*")


@dataclass(frozen=True)
class Layout:
    """`symbol` is the instrument that the header names, where it names one.

    A row with fewer cells than `least_width` has been cut short or has lost one. `filters` pairs
    a column with the values that let a row count.
    """

    header: Header
    first_line: int
    columns: Mapping[str, int]
    least_width: int
    symbol: str | None = None
    filters: Sequence[tuple[int, tuple[str, ...]]] = ()

    @property
    def is_of_bars(self) -> bool:
        return any(role.endswith(("open", "high", "low")) for role in self.columns)

    def name(self, role: str) -> str:
        """What to call a column in a message."""
        name = self.header.names[self.columns[role]].strip("<>").lower()
        is_fit = name and name.isprintable() and len(name) <= 40 and not name.isdigit()
        return name if is_fit and (role, name) != ("time", "price") else role

    @property
    def stamp_name(self) -> str:
        return self.name("date" if "date" in self.columns else "time")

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

    def split(self, chunk: Chunk) -> tuple[Chunk, Chunk, list[int]]:
        """The rows to read, those of the wrong width, and the lines that a filter leaves out."""
        fit, misfits = self._split_by_width(chunk)
        if not self.filters:
            return fit, misfits, []
        lines, rows, filtered = [], [], []
        for line, row in zip(*fit, strict=True):
            if all(row[at].strip() in wanted for at, wanted in self.filters):
                lines.append(line)
                rows.append(row)
            else:
                filtered.append(line)
        return Chunk(lines, rows), misfits, filtered

    def _split_by_width(self, chunk: Chunk) -> tuple[Chunk, Chunk]:
        width = len(self.header.names)
        if set(map(len, chunk.rows)) == {width}:
            return chunk, Chunk([], [])
        fit_lines, fit, misfit_lines, misfit = [], [], [], []
        for line, row in zip(*chunk, strict=True):
            if is_blank(row):
                continue
            if len(row) >= self.least_width and is_blank(row[width:]):
                fit_lines.append(line)
                fit.append(row + [""] * (width - len(row)))
            else:
                misfit_lines.append(line)
                misfit.append(row)
        return Chunk(fit_lines, fit), Chunk(misfit_lines, misfit)


def find_layouts(tables: list[Table], options: ReadOptions) -> list[Layout]:
    """One layout, or one for each instrument where the header sets several side by side."""
    given = {role: name for role, name in options.columns.items() if role in PRICE_ROLES}
    header = find_header(tables, PRICES, given)
    top = header.table.head(size=MAX_TITLE_ROWS + 10)
    if not header.score or any(map(_is_spelled_date, header.names)):
        header = _header_above_data(header, top)
    first_line, tickers = _read_subheads(header, top)
    head = header.table.head(first_line)
    rows = [row for row in head.rows if not is_blank(row)]
    if not rows:
        raise InputError(f"{header.table.name}: there is a header but no rows of prices")
    rows = rows[:: len(rows) // _ROWS_TO_JUDGE + 1]
    chosen = {role: header.index_of(name, f"--column {role}") for role, name in given.items()}
    chosen |= _stamp_columns(header, rows, chosen)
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
    return [
        Layout(
            header, first_line, _other_columns(header, rows, chosen, among), width, ticker, filters
        )
        for ticker, among in (groups or {None: free}).items()
    ]


def _header_above_data(guess: Header, top: Chunk) -> Header:
    """Where no name is known, the header is the row above the first date, if there is one."""
    above = None
    for line, row in zip(*top, strict=True):
        if any(map(_is_spelled_date, row)) and any(map(_NUMERAL.fullmatch, row)):
            if above is not None and len(above[1]) >= len(row) - 1:
                return replace(guess, line=above[0], names=[name.strip() for name in above[1]])
            return replace(guess, line=line - 1, names=[str(at + 1) for at in range(len(row))])
        if not is_blank(row):
            above = line, row
    return guess


def _read_subheads(header: Header, top: Chunk) -> tuple[int, dict[int, str]]:
    """The line on which data starts, and the ticker over each column, if any."""
    tickers: dict[int, str] = {}
    for line, row in zip(*top, strict=True):
        if line < header.line - 1 or line == header.line or is_blank(row):
            continue
        label = fold(row[0])
        if line > header.line and (label not in _SUBHEADS or any(map(_is_spelled_date, row))):
            return line, tickers
        if label in ("ticker", "symbols") and len(row) == len(header.names) and all(row[1:]):
            tickers = {index: cell.strip() for index, cell in enumerate(row) if index}
    return top.lines[-1] + 1, tickers


def _stamp_columns(
    header: Header, rows: list[list[str]], given: Mapping[str, int]
) -> dict[str, int]:
    """A date column, a time column, or both where the time holds only the time of day."""
    free = [index for index in range(len(header.names)) if index not in given.values()]
    found = {role: given[role] for role in ("date", "time") if role in given}
    for role in {"date", "time"} - given.keys():
        if named := named_columns(header.names, PRICES[role], free):
            found[role] = named[0]
    if len(set(found.values())) < len(found):
        del found["date"]
    if "time" in found and _mostly(rows, found["time"], _is_whole_stamp):
        if "date" not in given or "time" in given:
            return {"time": found["time"]}
        del found["time"]
    if "date" not in found:
        dated = [index for index in free if _mostly(rows, index, _is_spelled_date)]
        if len(dated) == 1 or dated[:1] == [0]:
            found["date"] = dated[0]
    if len(found) == 2 and "time" not in given:
        has_clock = _mostly(rows, found["date"], lambda cell: bool(re.search(r"[1-9]\d?:\d", cell)))
        if has_clock or not _mostly(rows, found["time"], lambda cell: cell[:1].isdigit()):
            del found["time"]
    if not found:
        raise InputError(
            f"{header.place}: no column is known as the date or time; name it with "
            f"--column time=NAME ({_choices(header)})"
        )
    return found


def _other_columns(
    header: Header, rows: list[list[str]], chosen: Mapping[str, int], among: list[int]
) -> dict[str, int]:
    columns = dict(chosen)
    for role in ("symbol", "price", "open", "high", "low", "bid", "ask", "month", "period"):
        if role in columns or (role == "price" and {"bid", "ask"} <= chosen.keys()):
            continue
        named = named_columns(header.names, PRICES[role], among)
        if len(named) > 1 and role == "price":
            raise header.doubled(role, named)
        if len(named) == 1 or (named and role == "symbol"):
            columns[role] = named[0]
    if "symbol" in columns.keys() - chosen.keys() and "month" not in columns:
        at = columns["symbol"]
        if fold(header.names[at]) == "contract" and _mostly(rows, at, _is_month):
            columns["month"] = columns.pop("symbol")  # a future's contract, such as H20
    if "month" not in chosen and "month" in columns and not _any(rows, columns["month"], _is_month):
        del columns["month"]  # it is some other kind of month, such as 1 to 12
    if not {"bid", "ask"} <= columns.keys():
        columns = {role: at for role, at in columns.items() if role not in ("bid", "ask")}
    elif "price" in columns.keys() - chosen.keys() and not _any(rows, columns["price"], _is_filled):
        del columns["price"]  # MetaTrader's quotes have a last price that is never filled
    if "price" not in columns and "bid" not in columns:
        adjusted = [name for name in header.names if not spellings(name) and "clos" in fold(name)]
        remark = f" ({quoted(adjusted[0])} is adjusted, so it is not taken)" if adjusted else ""
        raise InputError(
            f"{header.place}: no column is known as the price{remark}; name it with "
            f"--column price=NAME ({_choices(header)})"
        )
    if "price" in chosen and not spellings(header.names[chosen["price"]]):
        # An unadjusted high or low does not belong with an adjusted close.
        loose = {"open", "high", "low"} - chosen.keys()
        columns = {role: at for role, at in columns.items() if role not in loose}
    return columns


def _least_width(header: Header, rows: list[list[str]]) -> int:
    """Some exporters leave off empty cells at the end, so a common shorter width is allowed."""
    named = max(index + 1 for index, name in enumerate(["-", *header.names[1:]]) if name)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    common = [width for width, count in widths.items() if count >= max(2, len(rows) / 10)]
    return min([named, *common])


def _choices(header: Header) -> str:
    if header.names == [str(index + 1) for index in range(len(header.names))]:
        return f"there is no header, so give its number, from 1 to {len(header.names)}"
    return f"the columns are {header.listed()}"


def _mostly(rows: list[list[str]], index: int, test: Callable[[str], bool]) -> bool:
    return 2 * sum(test(row[index]) for row in rows if index < len(row)) >= len(rows)


def _any(rows: list[list[str]], index: int, test: Callable[[str], bool]) -> bool:
    return any(test(row[index]) for row in rows if index < len(row))


def _is_filled(cell: str) -> bool:
    return bool(cell.strip(" 0.,"))


def _is_spelled_date(cell: str) -> bool:
    """Tells a date from a price or a volume, so most bare numbers do not count."""
    if _NUMERAL.fullmatch(cell) and not _DATE_IN_DIGITS.fullmatch(cell):
        return False
    return _parses(parse_stamp, cell)


def _is_whole_stamp(cell: str) -> bool:
    """Tells a date from a time of day, which may be up to six digits."""
    return (
        (len(cell.strip()) > 6 or "/" in cell)
        and _parses(parse_stamp, cell)
        and not re.match(r"\s*\d\d?:", cell)
    )


def _is_month(cell: str) -> bool:
    return _parses(parse_any_month, cell)


def _parses(parse: Callable[[str, None], object], cell: str) -> bool:
    try:
        parse(cell, None)
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)
    return True
