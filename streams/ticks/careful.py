"""Reads the ticks of one decoded message. This defines what every message means."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from rules.decimals import mid, parse_decimal, parse_price, plain
from rules.errors import InputError, quoted
from rules.months import parse_month
from streams.ticks.batch import Bar, Quote, Reject, Tick
from streams.ticks.errors import BadMessageError
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.paths import find
from streams.ticks.values import EPOCH, is_ahead, parse_time, scaled

MAX_TICKS_IN_MESSAGE = 10_000
FILTERED, NO_LIST = "filtered", "no_list"

_T = TypeVar("_T")


class TickRecord(NamedTuple):
    """A message and what came with it. `written_ms` is -1 where there is no Kafka record."""

    source: str
    place: int
    value: bytes | None
    key: bytes | None = None
    written_ms: int = -1


class CarefulReader:
    def __init__(self, mapping: TickMapping, decode_key: Callable[[bytes], Any]) -> None:
        self._mapping = mapping
        self._decode_key = decode_key

    def read(self, document: Any, record: TickRecord) -> Iterator[Tick | Reject | str]:
        """For each tick in the message: the tick, its reject, or the cause to ignore it."""
        items = [document]
        if self._mapping.list_path:
            items = find(document, self._mapping.list_path)
            items = [items] if isinstance(items, dict) else items
        elif isinstance(document, list) and not self._is_one_tick(document):
            items = document
        if not (isinstance(items, list) and items):
            yield NO_LIST
            return
        if len(items) > MAX_TICKS_IN_MESSAGE:
            detail = f"the message has {len(items):,} ticks; the limit is {MAX_TICKS_IN_MESSAGE:,}"
            raise BadMessageError("too_large", detail)
        for item in items:
            yield self._read_item(_Fields(item, document, record, self._decode_key))

    def _is_one_tick(self, items: list[Any]) -> bool:
        """A feed may write a tick as a list of values, whose fields are named by position."""
        return bool(items) and not isinstance(items[0], dict | list)

    def _read_item(self, fields: "_Fields") -> Tick | Reject | str:
        record, symbol = fields.record, None
        try:
            for path, wanted in self._mapping.where:
                if not matches(fields.shared(path), wanted):
                    return FILTERED
            if not isinstance(fields.item, dict | list) or (
                isinstance(fields.item, list)
                and not self._mapping.ts[0].isdigit()
                and not self._mapping.price[:1].isdigit()
            ):
                raise BadMessageError("not_json", "the message is not a JSON object")
            path = self._mapping.symbol
            symbol = _required(fields.shared(path), path, "bad_symbol", _parse_symbol)
            return self._read_tick(fields, symbol)
        except BadMessageError as bad:
            original = record.value or b""
            return Reject(record.source, record.place, bad.reason, bad.detail, symbol, original)

    def _read_tick(self, fields: "_Fields", symbol: str) -> Tick:
        mapping, record = self._mapping, fields.record
        at = _required(fields.shared(mapping.ts), mapping.ts, "bad_time", parse_time)
        price, quote = self._read_price(fields)
        bar = None
        if fields.own(mapping.high) is not None or fields.own(mapping.low) is not None:
            paths = (mapping.open, mapping.high, mapping.low)
            bar = Bar(*(_optional(fields.own(p), p, "bad_price", self._number) for p in paths))
        month = _optional(fields.shared(mapping.month), mapping.month, "bad_month", parse_month)
        _refuse_future(at, record.written_ms)
        return Tick(symbol, at, price, month, bar, record.place, record.source, quote)

    def _read_price(self, fields: "_Fields") -> tuple[Decimal, Quote | None]:
        mapping = self._mapping
        price, bid, ask = map(fields.own, (mapping.price, mapping.bid, mapping.ask))
        if price is not None or (mapping.price and bid is None and ask is None):
            return _required(price, mapping.price, "bad_price", self._price), None
        quote = Quote(
            _required(bid, mapping.bid or "bid", "bad_price", self._price),
            _required(ask, mapping.ask or "ask", "bad_price", self._price),
        )
        if quote.bid > quote.ask:
            detail = f"bid {plain(quote.bid)} is above ask {plain(quote.ask)}"
            raise BadMessageError("bad_price", f"the quote is crossed: {detail}")
        try:
            return mid(*quote), quote
        except InputError as error:
            raise BadMessageError("bad_price", str(error)) from None

    def _price(self, value: object, name: str) -> Decimal:
        return parse_price(scaled(value, self._mapping.price_scale), name)

    def _number(self, value: object, name: str) -> Decimal:
        return parse_decimal(scaled(value, self._mapping.price_scale), name)


class _Fields(NamedTuple):
    """Where one tick's fields are sought."""

    item: Any
    document: Any
    record: TickRecord
    decode_key: Callable[[bytes], Any]

    def own(self, path: str) -> Any:
        return find(self.item, path) if path else None

    def shared(self, path: str) -> Any:
        """A field other than a price may stand beside the list, or come with the Kafka record."""
        value = self.own(path)
        if value is not None or not path:
            return value
        if self.document is not self.item and (value := find(self.document, path)) is not None:
            return value
        if path == TIMESTAMP and self.record.written_ms >= 0:
            return EPOCH + timedelta(milliseconds=self.record.written_ms)
        head, _, rest = path.partition(".")
        if head == KEY and self.record.key is not None:
            key = self.decode_key(self.record.key)
            return find(key, rest) if rest else key
        return None


def matches(value: object, wanted: tuple[str, ...]) -> bool:
    """Whether a field has one of the values of `--tick-where`. A missing field is empty."""
    if isinstance(value, str):
        return value in wanted
    if value is None:
        return "" in wanted or "null" in wanted
    if isinstance(value, bool):
        return str(value).lower() in wanted
    if isinstance(value, list):
        return any(matches(one, wanted) for one in value if not isinstance(one, list)) or (
            not value and matches(None, wanted)
        )
    return isinstance(value, int | float | Decimal) and str(value) in wanted


def _required(value: object, path: str, reason: str, parse: Callable[[object, str], _T]) -> _T:
    if value is None:
        raise BadMessageError(reason, f"the field {quoted(path)} is missing")
    if isinstance(value, dict | list):
        raise BadMessageError(reason, f"the field {quoted(path)} holds more than one value")
    try:
        return parse(value, path)
    except InputError as error:
        raise BadMessageError(reason, str(error)) from None


def _optional(
    value: object, path: str, reason: str, parse: Callable[[object, str], _T]
) -> _T | None:
    return None if value is None else _required(value, path, reason, parse)


def _parse_symbol(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} {quoted(value)} is not text")
    return value


def _refuse_future(at: datetime | date, record_time_ms: int) -> None:
    if is_ahead(at, record_time_ms):
        written = (EPOCH + timedelta(milliseconds=record_time_ms)).isoformat(timespec="seconds")
        raise BadMessageError(
            "future", f"the tick is stamped {at.isoformat()}, but its record was written {written}"
        )
