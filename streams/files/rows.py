"""Rows of a price table to ticks, a column at a time. A bad row becomes a reject."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat
from typing import TypeVar

from rules.decimals import EXACT, mid
from rules.errors import InputError, quoted
from streams.files.batches import select
from streams.files.dates import parse_any_month
from streams.files.delimited import Chunk, is_blank
from streams.files.layouts import Layout
from streams.files.numbers import parse_number, parse_positive, with_points
from streams.files.stamps import Stamp, StampReader
from streams.files.vocabulary import fold
from streams.ticks.batch import Bar, Reject, TickBatch
from streams.ticks.decoding import plain_price_floats

_HALF = Decimal("0.5")
_Cell = TypeVar("_Cell")
_T = TypeVar("_T")
_Faults = dict[int, tuple[str, str]]  # a row's index, and the reason and detail of its first fault


@dataclass(frozen=True)
class RowReader:
    """`symbol`, where set, is every row's, whatever a symbol column says."""

    layout: Layout
    stamps: StampReader
    decimal_mark: str | None
    symbol: str | None

    def read(self, chunk: Chunk) -> TickBatch:
        source = self.layout.header.table.name
        (lines, rows), misfits = self.layout.split(chunk)
        rejects = [
            Reject(source, line, "bad_row", self._describe_misfit(row))
            for line, row in zip(*misfits, strict=True)
        ]
        if not rows:
            return TickBatch.of(source, [], rejects)
        faults: _Faults = {}
        times = self._times(rows, faults)
        prices, floats = self._prices(rows, faults)
        symbols, months = self._symbols(rows, faults), self._months(rows, faults)
        batch = TickBatch(source, lines, symbols, times, prices, floats, months, self._bars(rows))
        if faults:
            batch = select(batch, [index for index in range(len(rows)) if index not in faults])
            rejects += [
                Reject(source, lines[index], reason, detail, symbols[index] or None)
                for index, (reason, detail) in faults.items()
                if not is_blank(rows[index]) and not self._is_header(rows[index])
            ]
        batch.rejects = sorted(rejects, key=lambda reject: reject.place)
        return batch

    def _times(self, rows: list[list[str]], faults: _Faults) -> Sequence[Stamp]:
        cells = self.layout.stamps(rows)
        with suppress(ValueError):
            return self.stamps.read_all(cells)
        name = self.layout.stamp_name
        return _each(cells, lambda cell: self.stamps.read(cell, name), "bad_time", faults)

    def _prices(
        self, rows: list[list[str]], faults: _Faults
    ) -> tuple[Sequence[str], Sequence[float]]:
        with suppress(ValueError):
            prices = self._plain_prices(rows)
            return prices, plain_price_floats(prices)
        names = {role: self.layout.name(role) for role in self.layout.columns}
        prices = _each(rows, lambda row: format(self._price(row, names), "f"), "bad_price", faults)
        return prices, [float(price or 0) for price in prices]

    def _plain_prices(self, rows: list[list[str]]) -> Sequence[str]:
        if "price" in self.layout.columns:
            return with_points(self.layout.cells(rows, "price"), self.decimal_mark)
        bids, asks = self._plain_decimals(rows, "bid"), self._plain_decimals(rows, "ask")
        return list(map(str, map(EXACT.multiply, map(EXACT.add, bids, asks), repeat(_HALF))))

    def _plain_decimals(self, rows: list[list[str]], role: str) -> list[Decimal]:
        """Prices recur from row to row, so each spelling is checked and converted once."""
        cells = with_points(self.layout.cells(rows, role), self.decimal_mark)
        distinct = list(set(cells))
        plain_price_floats(distinct)
        decimals = dict(zip(distinct, map(Decimal, distinct), strict=True))
        return list(map(decimals.__getitem__, cells))

    def _price(self, row: list[str], names: dict[str, str]) -> Decimal:
        def price(role: str) -> Decimal:
            return parse_positive(row[columns[role]], self.decimal_mark, names[role])

        columns = self.layout.columns
        if "bid" not in columns or ("price" in columns and row[columns["price"]].strip()):
            return price("price")
        return mid(price("bid"), price("ask"))

    def _bars(self, rows: list[list[str]]) -> list[Bar | None] | None:
        if not self.layout.columns.keys() & Bar._fields:
            return None
        prices = zip(*(self._bar_column(rows, role) for role in Bar._fields), strict=True)
        # `tuple.__new__` spares a Python call for each bar.
        bars: Iterator[Bar] = map(tuple.__new__, repeat(Bar), prices)
        return [None if bar[0] is bar[1] is bar[2] is None else bar for bar in bars]

    def _bar_column(self, rows: list[list[str]], role: str) -> Sequence[Decimal | None]:
        if role not in self.layout.columns:
            return [None] * len(rows)
        with suppress(ValueError):
            return self._plain_decimals(rows, role)
        cells = self.layout.cells(rows, role)
        return _each(cells, lambda cell: parse_number(cell, self.decimal_mark, role), "", {})

    def _symbols(self, rows: list[list[str]], faults: _Faults) -> Sequence[str]:
        if self.symbol is not None:
            return [self.symbol] * len(rows)
        cells = self.layout.cells(rows, "symbol")
        if all(cell and cell == cell.strip() and _is_legible(cell) for cell in set(cells)):
            return cells
        return _each(cells, self._symbol, "bad_symbol", faults)

    def _symbol(self, cell: str) -> str:
        name, symbol = self.layout.name("symbol"), cell.strip().strip("\x00")
        if not symbol:
            raise InputError(f"{name} is empty")
        if not _is_legible(symbol):
            raise InputError(f"{name} {quoted(cell)} has a control character or a broken one")
        return symbol

    def _months(self, rows: list[list[str]], faults: _Faults) -> Sequence[str | None] | None:
        if "month" not in self.layout.columns:
            return None
        cells = self.layout.cells(rows, "month")
        try:
            months = list(map({cell: self._month(cell) for cell in set(cells)}.get, cells))
        except InputError:
            months = _each(cells, self._month, "bad_month", faults)
        return months if any(months) else None

    def _month(self, cell: str) -> str | None:
        try:
            return parse_any_month(cell, self.stamps.order) if cell.strip() else None
        except ValueError:
            name = self.layout.name("month")
            raise InputError(f"{name} {quoted(cell)} is not a month such as 2010-04") from None

    def _is_header(self, row: list[str]) -> bool:
        """Files that are joined end to end repeat it."""
        return fold("".join(row)) == fold("".join(self.layout.header.names))

    def _describe_misfit(self, row: list[str]) -> str:
        width = len(self.layout.header.names)
        if len(row) == 1:
            return f"{quoted(row[0])} is not a row of {width} values"
        return f"the row has {len(row)} cells, but the header has {width}"


def _is_legible(symbol: str) -> bool:
    return symbol.isprintable() and "\ufffd" not in symbol


def _each(
    cells: Sequence[_Cell], parse: Callable[[_Cell], _T], reason: str, faults: _Faults
) -> list[_T]:
    """Parse cell by cell. A bad cell is noted in `faults`, and None holds its place."""
    values: list[_T] = []
    for index, cell in enumerate(cells):
        try:
            values.append(parse(cell))
        except InputError as error:
            faults.setdefault(index, (reason, str(error)))
            values.append(None)  # type: ignore[arg-type]
    return values
