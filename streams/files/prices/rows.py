"""Rows of a price table to ticks, a column at a time. A bad row becomes a reject."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import repeat
from operator import gt
from typing import Any

from rules.errors import InputError, quoted
from rules.values.decimals import EXACT
from streams.files.cells.numbers import exact_prices, plain_price_floats, with_points
from streams.files.cells.stamps import StampReader
from streams.files.prices.batches import select
from streams.files.prices.layouts import Layout
from streams.files.sources.delimited import Chunk, is_blank
from streams.spellings.dates import Stamp
from streams.spellings.text import fold, is_missing
from streams.ticks.batch import Bar, Quote, Reject, TickBatch
from streams.ticks.values import (
    parse_delivery_month,
    parse_number,
    parse_positive,
    parse_symbol,
    quoted_price,
    scaled,
)

_HALF = Decimal("0.5")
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

    def read(self, chunks: Iterable[Chunk]) -> Iterator[TickBatch]:
        """A batch for each chunk. A quote may rest on one in the chunk before."""
        source, header = self.layout.header.table.name, self.layout.header.names
        last_quotes: _LastQuotes = {}
        for chunk in chunks:
            (lines, rows), misfits, filtered = self.layout.split(chunk)
            rejects = [
                Reject(source, line, "bad_row", _misfit(row, header)) for line, row in misfits
            ]
            faults: _Faults = {}
            batch = TickBatch.of(source, [])
            if rows:
                batch = self._batch(lines, rows, faults, last_quotes)
            if faults:
                rejects += [
                    Reject(source, lines[at], reason, detail, batch.symbols[at], at=batch.times[at])
                    for at, (reason, detail) in faults.items()
                    # Files that are joined end to end repeat the header.
                    if not is_blank(rows[at]) and fold("".join(rows[at])) != fold("".join(header))
                ]
                batch = select(batch, [at for at in range(len(rows)) if at not in faults])
            batch.rejects = sorted(rejects, key=lambda reject: reject.place)
            batch.ignored = {"filtered": filtered} if filtered else {}
            yield batch

    def _batch(
        self, lines: Sequence[int], rows: list[list[str]], faults: _Faults, earlier: _LastQuotes
    ) -> TickBatch:
        """Of all the rows, though those in `faults` hold no sound values."""
        layout, times, months = self.layout, self._times(rows, faults), []
        symbols: list[Any] = [self.symbol] * len(rows)
        if self.symbol is None:
            symbols = _each(layout.cells(rows, "symbol"), self._symbol, "bad_symbol", faults)
        if "month" in layout.columns:
            month = partial(
                parse_delivery_month, name=layout.name("month"), order=self.stamps.order
            )
            months = _each(layout.cells(rows, "month"), month, "bad_month", faults)
        if "bid" in layout.columns:
            keys = list(zip(symbols, months, strict=True)) if months else symbols
            self._fill_blank_sides(rows, keys, times, earlier)
        prices, floats, quotes = self._prices(rows, faults)
        batch = TickBatch(layout.header.table.name, lines, symbols, times, prices, floats)
        batch.months, batch.bars = months if any(months) else None, self._bars(rows)
        # A bar's closing bid and ask say nothing of how its high and low came about.
        batch.quotes = None if batch.bars else quotes
        return batch

    def _times(self, rows: list[list[str]], faults: _Faults) -> Sequence[Stamp]:
        cells = self.layout.stamps(rows)
        with suppress(ValueError):
            return self.stamps.read_all(cells)
        name = self.layout.name("date" if "date" in self.layout.columns else "time")
        return _each(cells, partial(self.stamps.read, name=name), "bad_time", faults)

    def _symbol(self, cell: str) -> str:
        symbol = parse_symbol(cell, name := self.layout.name("symbol"))
        if not symbol.isprintable() or "\ufffd" in symbol:
            raise InputError(f"{name} {quoted(cell)} has a control character or a broken one")
        return symbol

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
        roles = [role for role in ("price", "bid", "ask") if role in self.layout.columns]
        names = {role: self.layout.name(role) for role in roles}

        def price_of(written: tuple[str, ...]) -> tuple[Decimal, Quote | None]:
            cells = dict(zip(roles, written, strict=True))
            is_quote = "bid" in cells and is_missing(cells.get("price"))
            found = [
                parse_positive(cells[role], names[role], self.decimal_mark, self.scale)
                for role in (("bid", "ask") if is_quote else ("price",))
            ]
            return quoted_price(*found) if is_quote else (found[0], None)

        cells = list(zip(*(self.layout.cells(rows, role) for role in roles), strict=True))
        found = _each(cells, price_of, "bad_price", faults)
        prices = [format(each[0], "f") if each else "0" for each in found]
        quotes = [each[1] if each else None for each in found]
        return prices, list(map(float, prices)), quotes if any(quotes) else None

    def _plain_prices(self, rows: list[list[str]]) -> _Prices:
        """A whole column at once. Raises ValueError if any cell needs a closer look."""
        if "price" in self.layout.columns:
            prices = self._plain_cells(rows, "price")
            return prices, plain_price_floats(prices), None
        bids, asks = (exact_prices(self._plain_cells(rows, side)) for side in Quote._fields)
        if any(map(gt, bids, asks)):
            raise ValueError("some quote is crossed")
        prices = list(map(str, map(EXACT.multiply, map(EXACT.add, bids, asks), repeat(_HALF))))
        return prices, plain_price_floats(prices), _tuples(Quote, [bids, asks])

    def _plain_cells(self, rows: list[list[str]], role: str) -> Sequence[str]:
        cells = with_points(self.layout.cells(rows, role), self.decimal_mark)
        return _each(cells, lambda cell: str(scaled(cell, self.scale))) if self.scale else cells

    def _bars(self, rows: list[list[str]]) -> list[Bar | None] | None:
        if not self.layout.bar_roles:
            return None
        bars = _tuples(Bar, [self._bar_column(rows, role) for role in Bar._fields])
        return [None if bar[0] is bar[1] is bar[2] is None else bar for bar in bars]

    def _bar_column(self, rows: list[list[str]], role: str) -> Sequence[Decimal | None]:
        if f"bid {role}" in self.layout.columns:
            bids, asks = (self._bar_column(rows, f"{side} {role}") for side in Quote._fields)
            return [
                EXACT.multiply(EXACT.add(bid, ask), _HALF) if bid and ask else None
                for bid, ask in zip(bids, asks, strict=True)
            ]
        if role not in self.layout.columns:
            return [None] * len(rows)
        with suppress(ValueError):
            return exact_prices(self._plain_cells(rows, role))
        return self.numbers(self.layout.cells(rows, role))

    def numbers(self, cells: Sequence[str]) -> list[Decimal | None]:
        return _each(cells, lambda cell: parse_number(cell, "", self.decimal_mark, self.scale))


def _misfit(row: list[str], header: list[str]) -> str:
    if len(row) == 1:
        return f"{quoted(row[0])} is not a row of {len(header)} values"
    return f"the row has {len(row)} cells, but the header has {len(header)}"


def _tuples(kind: Any, columns: Sequence[Sequence[Any]]) -> list[Any]:
    """`tuple.__new__` spares a Python call for each row."""
    return list(map(tuple.__new__, repeat(kind), zip(*columns, strict=True)))


def _each(
    cells: Sequence[Any],
    parse: Callable[[Any], Any],
    reason: str = "",
    faults: _Faults | None = None,
) -> list[Any]:
    """Parse each distinct cell once. A bad one is noted in `faults`, and None holds its place."""
    values, errors = {}, {}
    for cell in set(cells):
        try:
            values[cell] = parse(cell)
        except InputError as error:
            errors[cell] = reason, str(error)
    if errors and faults is not None:
        faults |= {at: errors[c] for at, c in enumerate(cells) if c in errors and at not in faults}
    return list(map(values.get, cells))
