"""The fast reader: reads the messages of one shape into rows, whose fields are as the feed wrote.

It takes only messages that the careful reader would read in just the same way, and raises one of
REFUSALS for the rest.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from functools import lru_cache
from itertools import filterfalse
from operator import attrgetter, itemgetter
from types import GenericAlias
from typing import Any

import msgspec

from rules.values.decimals import parse_decimal
from streams.ticks.batch import Bar, Decoded, RawTick, TickBatch
from streams.ticks.careful import FILTERED, matches
from streams.ticks.cells import AS_DATETIME, spelled_mid
from streams.ticks.errors import BadMessageError, SchemasNeededError
from streams.ticks.formats.base import MAX_DEPTH, MAX_MESSAGE_BYTES, MessageFormat, RowReader
from streams.ticks.formats.plain_json import is_too_deep
from streams.ticks.messages import Messages, RawMessage
from streams.ticks.row_types import name_fields
from streams.ticks.shapes import Shape
from streams.ticks.values import EPOCH, parse_symbol, scaled

REFUSALS = (
    OverflowError,
    ValueError,
    TypeError,
    LookupError,
    RecursionError,
    msgspec.MsgspecError,
    BadMessageError,
    SchemasNeededError,
)
# A message no longer than this is neither too large nor too deep.
SURELY_SAFE_BYTES = 2 * MAX_DEPTH

_CACHED_BARS = 4096


class Whereabouts(msgspec.Struct, gc=False):
    """The row of a tick that has some of its fields beside its list, or in the Kafka record."""

    item: Any
    outer: Any
    key: bytes | None
    written_ms: int


class FastReader:
    """A row has `symbol`, `month`, `series` (the symbol, with the month if it has one), `ts`, and
    `price` or else `bid` and `ask`. Its method `raw_tick` takes its place."""

    def __init__(self, shape: Shape, message_format: MessageFormat) -> None:
        self.shape, self.format = shape, message_format
        self.taken = 0.0  # messages, of which the latest weigh the most
        self._written_from, self._horizon = 0, EPOCH
        item_type, message_type, self._items_of = shape.build()
        self._message_type, self._decode = message_type, message_format.row_reader(message_type)
        self._row_type: Any = type("Row", (Whereabouts,), {}) if shape.is_spread else item_type
        self.is_quoted, self._has_bar = "bid" in shape.fields, "high" in shape.fields
        self.is_simple = not (self._items_of or self._has_bar) and (
            shape.counts or not shape.is_spread
        )
        self.is_decoded_row = not (shape.is_spread or shape.filters or self._items_of)
        if shape.counts:
            series = attrgetter("symbol", "month") if shape.fields["month"] else None
            name_fields(self._row_type, shape.fields | {"series": series or shape.fields["symbol"]})
            self._row_type.raw_tick = self._raw_tick_reader()  # type: ignore[union-attr]

    def decoder_for(self, values: Iterable[Any]) -> RowReader:
        """For any of these messages."""
        if not (documents := self.format.decode_together(values)):
            return self._decode
        try:
            rows = msgspec.convert(list(documents.values()), GenericAlias(list, self._message_type))
        except msgspec.ValidationError:
            return lambda value: msgspec.convert(documents[value], self._message_type)
        return dict(zip(documents, rows, strict=True)).__getitem__

    def leaves_out(self, value: bytes) -> bool:
        """Whether a message is surely one that the filters leave out."""
        try:
            return len(value) <= SURELY_SAFE_BYTES and self._is_filtered(self._decode(value))
        except REFUSALS:
            return False

    def row(self, decoded: Any, key: bytes | None, written_ms: int) -> Any:
        """For a message of one tick, unless `is_decoded_row`."""
        row = self._row_type(decoded, None, key, written_ms) if self.shape.is_spread else decoded
        if self.shape.filters and self._is_filtered(row):
            raise ValueError("the tick does not count")
        return row

    def read(
        self, messages: Iterable[RawMessage], latest_ms: int | None, found: Decoded
    ) -> RawMessage | None:
        """Adds to `found`, up to the first message that it does not take, which it returns."""
        decode, ticks, taken = self._decode, found.ticks, 0
        is_single = self.shape.counts and not (self._items_of or self.shape.filters)
        try:
            for message in messages:
                place, value, key, written_ms = message
                if len(value) > SURELY_SAFE_BYTES and _is_beyond_limits(value):
                    return message
                if is_single:
                    row = decode(value)
                    if not self.is_decoded_row:
                        row = self._row_type(row, None, key, written_ms)
                    tick = row.raw_tick(place)
                    if latest_ms and (written_ms < self._written_from or tick[2] > self._horizon):
                        self._refuse_if_ahead(tick[2], written_ms, latest_ms)
                    ticks.append(tick)
                else:
                    self._read_rows(message, latest_ms, found)
                taken += 1
        except REFUSALS:
            return message
        finally:
            self.taken += taken
        return None

    def read_as_columns(self, messages: Messages) -> TickBatch:
        """Twice as fast as `read`, but it takes all the messages or none, and only plain ones."""
        source, places, values, written, _, latest_ms = messages
        time, (_, to_float, is_spelling) = self.shape.time, self.shape.price
        if self.is_quoted or self.shape.fields["month"] or not self.is_decoded_row:
            raise ValueError("the ticks are not plain")
        if max(map(len, values)) > SURELY_SAFE_BYTES:
            raise ValueError("some message may be too large")
        rows = list(map(self.decoder_for(values), values))
        symbols, cells = [row.symbol for row in rows], [row.price for row in rows]
        if any(parse_symbol(symbol) != symbol for symbol in set(symbols)):
            raise ValueError("some symbol is padded")
        times = list(map(time.to_time, [row.ts for row in rows]))
        latest = max(EPOCH, *times)  # which raises unless each is a time with a zone
        if written:
            self._refuse_if_ahead(latest, max(min(written), 0), latest_ms)
        floats = list(map(to_float, cells)) if to_float else cells
        self.taken += len(rows)
        return TickBatch(source, places, symbols, times, cells if is_spelling else floats, floats)

    def _read_rows(self, message: RawMessage, latest_ms: int | None, found: Decoded) -> None:
        """All of a message's ticks, or none."""
        place, value, key, written_ms = message
        decoded = self._decode(value)
        rows = self._items_of(decoded) if self._items_of else [decoded]
        if self.shape.is_spread:
            rows = [self._row_type(item, decoded, key, written_ms) for item in rows]
        counted = list(filterfalse(self._is_filtered, rows)) if self.shape.filters else rows
        if counted and not self.shape.counts:
            raise ValueError("a tick counts")
        ticks = [row.raw_tick(place) for row in counted] if counted else ()
        if latest_ms and ticks:
            self._refuse_if_ahead(max(map(itemgetter(2), ticks)), written_ms, latest_ms)
        found.ticks.extend(ticks)
        if filtered := len(rows) - len(counted):
            found.ignored.setdefault(FILTERED, []).extend([place] * filtered)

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

    def _raw_tick_reader(self) -> Callable[[Any, int], RawTick]:
        to_time, (_, to_float, is_spelling) = self.shape.time.to_time, self.shape.price
        to_month = self.shape.to_month
        is_quoted, has_bar, scale = self.is_quoted, self._has_bar, self.shape.mapping.price_scale

        @lru_cache(maxsize=_CACHED_BARS, typed=True)
        def bar_of(*cells: Any) -> Bar:
            return Bar(*(c if c is None else parse_decimal(scaled(c, scale)) for c in cells))

        def raw_tick(row: Any, place: int) -> RawTick:
            at, month, sides = to_time(row.ts), row.month, None
            if getattr(at, "tzinfo", None) is None:
                raise ValueError("the time has no zone")
            if is_quoted:
                sides = (to_float(row.bid), to_float(row.ask)) if to_float else (row.bid, row.ask)
                price = float(spelling := spelled_mid(*sides))
            else:
                cell = row.price
                price = to_float(cell) if to_float else cell
                spelling = cell if is_spelling else price
            month = None if month is None else to_month(month)
            bar = bar_of(row.open, row.high, row.low) if has_bar else None
            if not (symbol := row.symbol).isalnum():
                symbol = parse_symbol(symbol)
            return place, symbol, at, spelling, price, month, bar, sides

        return raw_tick


def _is_beyond_limits(value: bytes) -> bool:
    return len(value) > MAX_MESSAGE_BYTES or is_too_deep(value)
