"""Rows of a price table to ticks, a column at a time. A bad row becomes a reject."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import repeat
from operator import gt
from typing import TypeVar

from rules.errors import InputError, quoted
from rules.values.decimals import EXACT, mid
from streams.files.cells.numbers import with_points
from streams.files.cells.stamps import StampReader
from streams.files.prices.batches import select
from streams.files.prices.layouts import Layout
from streams.files.sources.delimited import Chunk, is_blank
from streams.ticks.batch import Bar, PriceRows, Quote, Reject, TickBatch
from streams.ticks.spellings.dates import Stamp, parse_any_month
from streams.ticks.spellings.text import fold
from streams.ticks.values import parse_number, parse_positive, plain_price_floats, scaled

_HALF = Decimal("0.5")
_Cell = TypeVar("_Cell")
_T = TypeVar("_T")
_Faults = dict[int, tuple[str, str]]  # a row's index, and the reason and detail of its first fault
_Prices = tuple[Sequence[str], Sequence[float], Sequence[Quote | None] | None]
_LastQuotes = dict[object, tuple[Stamp, str, str]]  # by instrument: the time, the bid and the ask


@dataclass(frozen=True)
class RowReader:
    """`symbol`, where set, is every row's, whatever a symbol column says."""

    layout: Layout
    stamps: StampReader
    decimal_mark: str | None
    scale: Decimal | None
    symbol: str | None = None

    def read_all(self, chunks: Iterable[Chunk]) -> Iterator[TickBatch]:
        """The chunks must follow one another, since a quote may rest on the one before."""
        last_quotes: _LastQuotes = {}
        return (self._read(chunk, last_quotes) for chunk in chunks)

    def read(self, chunk: Chunk) -> TickBatch:
        return self._read(chunk, {})

    def _read(self, chunk: Chunk, last_quotes: _LastQuotes) -> TickBatch:
        source = self.layout.header.table.name
        (lines, rows), misfits, filtered = self.layout.split(chunk)
        rejects = [
            Reject(source, line, "bad_row", self._describe_misfit(row))
            for line, row in zip(*misfits, strict=True)
        ]
        batch = TickBatch.of(source, [])
        if rows:
            faults: _Faults = {}
            times = self._times(rows, faults)
            symbols, months = self._symbols(rows, faults), self._months(rows, faults)
            if "bid" in self.layout.columns:
                keys = list(zip(symbols, months, strict=True)) if months else symbols
                self._fill_blank_sides(rows, keys, times, last_quotes)
            prices, floats, quotes = self._prices(rows, faults)
            bars = self._bars(rows)
            batch = TickBatch(source, lines, symbols, times, prices, floats, months, bars)
            # A bar's closing bid and ask say nothing of how its high and low came about.
            batch.quotes = None if bars else quotes
            if faults:
                batch = select(batch, [index for index in range(len(rows)) if index not in faults])
                rejects += [
                    Reject(source, lines[index], reason, detail, symbols[index] or None)
                    for index, (reason, detail) in faults.items()
                    if not is_blank(rows[index]) and not self._is_header(rows[index])
                ]
        batch.rejects = sorted(rejects, key=lambda reject: reject.place)
        batch.ignored = {"filtered": filtered} if filtered else {}
        return batch

    def _times(self, rows: list[list[str]], faults: _Faults) -> Sequence[Stamp]:
        cells = self.layout.stamps(rows)
        with suppress(ValueError):
            return self.stamps.read_all(cells)
        name = self.layout.stamp_name
        return _each(cells, lambda cell: self.stamps.read(cell, name), "bad_time", faults)

    def _fill_blank_sides(
        self,
        rows: list[list[str]],
        keys: Sequence[object],
        times: Sequence[Stamp],
        last_quotes: _LastQuotes,
    ) -> None:
        """Some feeds write only the side of a quote that has changed since earlier that day."""
        bids, asks = self.layout.cells(rows, "bid"), self.layout.cells(rows, "ask")
        if all(bids) and all(asks):
            for key, last in dict(zip(keys, range(len(rows)), strict=True)).items():
                last_quotes[key] = times[last], bids[last], asks[last]
            return
        for row, key, at, bid, ask in zip(rows, keys, times, bids, asks, strict=True):
            if not (bid or ask) or not isinstance(at, datetime):
                continue
            since, last_bid, last_ask = last_quotes.get(key, (at, "", ""))
            if isinstance(since, datetime) and since <= at and since.date() == at.date():
                bid = row[self.layout.columns["bid"]] = bid or last_bid
                ask = row[self.layout.columns["ask"]] = ask or last_ask
            last_quotes[key] = at, bid, ask

    def _prices(self, rows: list[list[str]], faults: _Faults) -> _Prices:
        with suppress(ValueError):
            return self._plain_prices(rows)
        names = {role: self.layout.name(role) for role in self.layout.columns}
        found = _each(rows, lambda row: self._price(row, names), "bad_price", faults)
        prices = [format(each[0], "f") if each else "0" for each in found]
        quotes = [each[1] if each else None for each in found]
        return prices, list(map(float, prices)), quotes if any(quotes) else None

    def _plain_prices(self, rows: list[list[str]]) -> _Prices:
        """A whole column at once. Raises ValueError if any cell needs a closer look."""
        if "price" in self.layout.columns:
            prices = self._plain_cells(rows, "price")
            return prices, plain_price_floats(prices), None
        sides = [self._plain_cells(rows, "bid"), self._plain_cells(rows, "ask")]
        bids, asks = map(_decimals, sides)
        if any(map(gt, bids, asks)):
            raise ValueError("some quote is crossed")
        prices = list(map(str, map(EXACT.multiply, map(EXACT.add, bids, asks), repeat(_HALF))))
        return prices, plain_price_floats(prices), PriceRows(Quote, sides)

    def _plain_cells(self, rows: list[list[str]], role: str) -> Sequence[str]:
        cells = with_points(self.layout.cells(rows, role), self.decimal_mark)
        if self.scale is None:
            return cells
        spellings = {cell: str(scaled(cell, self.scale)) for cell in set(cells)}
        return list(map(spellings.__getitem__, cells))

    def _price(self, row: list[str], names: dict[str, str]) -> tuple[Decimal, Quote | None]:
        def price(role: str) -> Decimal:
            return parse_positive(row[columns[role]], names[role], self.decimal_mark, self.scale)

        columns = self.layout.columns
        if "bid" not in columns or ("price" in columns and row[columns["price"]].strip()):
            return price("price"), None
        quote = Quote(price("bid"), price("ask"))
        if quote.bid > quote.ask:
            raise InputError(f"the quote is crossed: bid {quote.bid} is above ask {quote.ask}")
        return mid(*quote), quote

    def _bars(self, rows: list[list[str]]) -> list[Bar | None] | None:
        if not self.layout.is_of_bars:
            return None
        prices = zip(*(self._bar_column(rows, role) for role in Bar._fields), strict=True)
        # `tuple.__new__` spares a Python call for each bar.
        bars: Iterator[Bar] = map(tuple.__new__, repeat(Bar), prices)
        return [None if bar[0] is bar[1] is bar[2] is None else bar for bar in bars]

    def _bar_column(self, rows: list[list[str]], role: str) -> Sequence[Decimal | None]:
        if f"bid {role}" in self.layout.columns:
            bids, asks = (self._bar_column(rows, f"{side} {role}") for side in ("bid", "ask"))
            return [
                EXACT.multiply(EXACT.add(bid, ask), _HALF) if bid and ask else None
                for bid, ask in zip(bids, asks, strict=True)
            ]
        if role not in self.layout.columns:
            return [None] * len(rows)
        with suppress(ValueError):
            return _decimals(self._plain_cells(rows, role))
        cells = self.layout.cells(rows, role)
        mark, scale = self.decimal_mark, self.scale
        return _each(cells, lambda cell: parse_number(cell, role, mark, scale), "", {})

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


def _decimals(cells: Sequence[str]) -> list[Decimal]:
    """Prices recur from row to row, so each spelling is checked and converted once."""
    distinct = list(set(cells))
    plain_price_floats(distinct)
    decimals = dict(zip(distinct, map(Decimal, distinct), strict=True))
    return list(map(decimals.__getitem__, cells))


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
