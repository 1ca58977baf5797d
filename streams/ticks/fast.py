"""The fast reader: reads the messages of one shape into rows, whose fields are as the feed wrote.

It takes only messages that the careful reader would read in just the same way, and raises one of
REFUSALS for the rest.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import filterfalse
from operator import itemgetter
from typing import Any

from msgspec import MsgspecError, convert

from rules.values.decimals import parse_decimal
from streams.ticks.batch import Bar, Decoded, RawTick, Spelling, TickBatch
from streams.ticks.careful import FILTERED, matches
from streams.ticks.cells import AS_DATETIME, spelled_mid
from streams.ticks.errors import BadMessageError, SchemasNeededError
from streams.ticks.formats.base import MAX_DEPTH, MAX_MESSAGE_BYTES, RowReader
from streams.ticks.formats.plain_json import is_too_deep
from streams.ticks.messages import Messages, Record
from streams.ticks.row_types import TimeText
from streams.ticks.shapes import Shape
from streams.ticks.values import EPOCH, parse_symbol, scaled

_BUILT_IN = (OverflowError, ValueError, TypeError, LookupError, RecursionError)
REFUSALS = (*_BUILT_IN, MsgspecError, BadMessageError, SchemasNeededError)
# A message no longer than this is neither too large nor too deep.
SURELY_SAFE_BYTES = 2 * MAX_DEPTH

_CACHED_BARS = 4096


class FastReader:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.taken = 0  # messages, since the decoder last asked
        self._written_from, self._horizon = 0, EPOCH
        self._row_type, message_type, self._items_of = shape.build(str)
        self._decode = shape.format.row_reader(message_type)
        self.is_quoted, self._has_bar = "bid" in shape.fields, "high" in shape.fields
        self.is_one_price = shape.counts and not (self._items_of or self._has_bar)
        self.is_decoded_row = not (shape.is_spread or shape.filters or self._items_of)
        self._bar_of = lru_cache(maxsize=_CACHED_BARS, typed=True)(self._read_bar)
        self._glanced_type = shape.build(datetime)[1] if self.is_one_price else message_type
        self._glance = shape.format.row_reader(self._glanced_type)

    def glance_at(self, records: Sequence[Record]) -> RowReader:
        """The fastest reader of these records' rows. It may round a time in text up."""
        if documents := self.shape.format.decode_together(records):
            return lambda value: convert(documents[value], self._glanced_type)
        return self._glance

    def leaves_out(self, value: bytes) -> bool:
        """Whether a message is surely one that the filters leave out."""
        if self._items_of or self.shape.is_spread:
            return False
        try:
            return len(value) <= SURELY_SAFE_BYTES and self._is_filtered(self._decode(value))
        except REFUSALS:
            return False

    def row(self, decoded: Any, record: Record) -> Any:
        """For a message of one tick, unless `is_decoded_row`."""
        row = self._row_type(decoded, None, record) if self.shape.is_spread else decoded
        if self.shape.filters and self._is_filtered(row):
            raise ValueError("the tick does not count")
        return row

    def price_of(self, row: Any) -> tuple[Spelling, float, tuple[float, float] | None]:
        """As spelled and as the nearest float, and the two sides if it is a mid."""
        _, to_float, is_spelling = self.shape.price
        if self.is_quoted:
            sides = (to_float(row.bid), to_float(row.ask)) if to_float else (row.bid, row.ask)
            return (spelling := spelled_mid(*sides)), float(spelling), sides
        price = to_float(row.price) if to_float else row.price
        return row.price if is_spelling else price, price, None

    def read(
        self, records: Iterable[Record], latest_ms: int | None, found: Decoded
    ) -> Record | None:
        """Adds to `found`, up to the first record that it does not take, which it returns."""
        decode, raw_tick, is_bare = self._decode, self._raw_tick, self.is_decoded_row
        try:
            for record in records:
                if len(value := record.value) > SURELY_SAFE_BYTES and _is_beyond_limits(value):
                    return record
                if self.shape.counts and not self._items_of:
                    row = decode(value) if is_bare else self.row(decode(value), record)
                    tick = raw_tick(row, record.offset)
                    if latest_ms:
                        self._refuse_if_ahead(tick[2], record.timestamp, latest_ms)
                    found.ticks.append(tick)
                else:
                    self._read_rows(record, latest_ms, found)
                self.taken += 1
        except REFUSALS:
            return record
        return None

    def read_as_columns(self, messages: Messages, leaves_out: Callable[[bytes], bool]) -> TickBatch:
        """Up to twice as fast as `read`, but it takes all the messages or none."""
        (source, records, latest_ms), (_, to_float, is_spelling) = messages, self.shape.price
        values, places, filtered = [r.value for r in records], [r.offset for r in records], []
        if max(map(len, values)) > SURELY_SAFE_BYTES:
            raise ValueError("some message may be too large")
        if self.is_decoded_row and not self.shape.mapping.where:
            is_rounded = self.shape.time.cell_type is TimeText
            rows = list(map(self._decode if is_rounded else self.glance_at(records), values))
        else:
            rows, places = [], []
            for record in records:
                try:
                    rows.append(self.row(self._decode(record.value), record))
                    places.append(record.offset)
                except REFUSALS:
                    if not leaves_out(record.value):
                        raise
                    filtered.append(record.offset)
        symbols = [row.symbol for row in rows]
        if any(parse_symbol(symbol) != symbol for symbol in set(symbols)):
            raise ValueError("some symbol is padded")
        times = list(map(self.shape.time.to_time, [row.ts for row in rows]))
        latest = max(EPOCH, *times)  # which raises unless each is a time with a zone
        if latest_ms:
            self._refuse_if_ahead(latest, max(min(r.timestamp for r in records), 0), latest_ms)
        batch = TickBatch(source, places, symbols, times, [], [])
        if self.is_quoted:
            batch.prices, batch.floats, batch.quotes = zip(*map(self.price_of, rows), strict=True)
        else:
            cells = [row.price for row in rows]
            batch.floats = list(map(to_float, cells)) if to_float else cells
            batch.prices = cells if is_spelling else batch.floats
        if self.shape.fields["month"]:
            batch.months = [self.shape.to_month(row.month) for row in rows]
        batch.ignored = {FILTERED: filtered} if filtered else {}
        return batch

    def _read_rows(self, record: Record, latest_ms: int | None, found: Decoded) -> None:
        """All of a message's ticks, or none."""
        decoded, place = self._decode(record.value), record.offset
        rows = self._items_of(decoded) if self._items_of else [decoded]
        if self.shape.is_spread:
            rows = [self._row_type(item, decoded, record) for item in rows]
        counted = list(filterfalse(self._is_filtered, rows)) if self.shape.filters else rows
        if counted and not self.shape.counts:
            raise ValueError("a tick counts")
        ticks = [self._raw_tick(row, place) for row in counted]
        if latest_ms and ticks:
            self._refuse_if_ahead(max(map(itemgetter(2), ticks)), record.timestamp, latest_ms)
        found.ticks.extend(ticks)
        if filtered := len(rows) - len(counted):
            found.ignored.setdefault(FILTERED, []).extend([place] * filtered)

    def _raw_tick(self, row: Any, place: int) -> RawTick:
        at, symbol, month = self.shape.time.to_time(row.ts), row.symbol, row.month
        if getattr(at, "tzinfo", None) is None:
            raise ValueError("the time has no zone")
        spelling, price, sides = self.price_of(row)
        symbol = symbol if symbol.isalnum() else parse_symbol(symbol)
        month = None if month is None else self.shape.to_month(month)
        bar = self._bar_of(row.open, row.high, row.low) if self._has_bar else None
        return place, symbol, at, spelling, price, month, bar, sides

    def _read_bar(self, *cells: Any) -> Bar:
        scale = self.shape.mapping.price_scale
        return Bar(*(c if c is None else parse_decimal(scaled(c, scale)) for c in cells))

    def _refuse_if_ahead(self, at: datetime, written_ms: int, latest_ms: int) -> None:
        if written_ms < self._written_from or at > self._horizon:
            self._written_from, self._horizon = AS_DATETIME.horizon(written_ms, latest_ms)
            if at > self._horizon:
                raise ValueError("the tick may be from the future")

    def _is_filtered(self, row: Any) -> bool:
        for field, wanted in self.shape.filters:  # noqa: SIM110 (a generator is twice as slow)
            if not matches(field(row), wanted):
                return True
        return False


def _is_beyond_limits(value: bytes) -> bool:
    return len(value) > MAX_MESSAGE_BYTES or is_too_deep(value)
