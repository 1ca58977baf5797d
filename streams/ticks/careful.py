"""Reads the ticks of one decoded message. This defines what every message means."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from rules.errors import InputError, quoted
from streams.ticks.batch import Bar, Quote, Reject, Tick
from streams.ticks.errors import BadMessageError
from streams.ticks.formats.logical_types import time_reader
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.messages import TickMessage
from streams.ticks.paths import find
from streams.ticks.spellings.dates import Stamp
from streams.ticks.spellings.text import is_missing
from streams.ticks.values import (
    EPOCH,
    is_ahead,
    parse_date_and_time,
    parse_delivery_month,
    parse_number,
    parse_positive,
    parse_symbol,
    parse_time,
    quoted_price,
)

MAX_TICKS_IN_MESSAGE = 10_000
FILTERED, NO_LIST = "filtered", "no_list"

# A tick, its reject, or the cause for which it is only counted.
Outcome = Tick | Reject | str
KeyDecoder = Callable[[bytes], Any]

_from_milliseconds = time_reader(1000)
_JSON_NUMBER = re.compile(r"\s*[+-]?\d*\.?\d*([eE][+-]?\d+)?\s*")
_T = TypeVar("_T")


class CarefulReader:
    def __init__(self, mapping: TickMapping, decode_key: KeyDecoder) -> None:
        self._mapping = mapping
        self._decode_key = decode_key
        self._item_types = (dict, list) if mapping.is_positional else (dict,)

    def read(self, document: Any, message: TickMessage) -> list[Outcome]:
        items = self.items(document)
        if not items:
            return [NO_LIST]
        if len(items) > MAX_TICKS_IN_MESSAGE:
            detail = f"the message has {len(items):,} ticks; the limit is {MAX_TICKS_IN_MESSAGE:,}"
            return [rejected(message, BadMessageError("too_large", detail))]
        outcomes = [
            self._read_item(_Fields(item, document, message, self._decode_key)) for item in items
        ]
        return outcomes if len(outcomes) == 1 else _without_repeated_rejects(outcomes)

    def items(self, document: Any) -> list[Any]:
        """The parts of a message that are each one tick."""
        found = find(document, self._mapping.list_path) if self._mapping.list_path else document
        if not isinstance(found, list):
            return [found] if isinstance(found, dict) or not self._mapping.list_path else []
        is_one = self._mapping.is_positional and found and not isinstance(found[0], dict | list)
        return [found] if is_one else found

    def _read_item(self, fields: "_Fields") -> Outcome:
        symbol = None
        try:
            for path, wanted in self._mapping.where:
                if not matches(fields.shared(path), wanted):
                    return FILTERED
            if not isinstance(fields.item, self._item_types):
                raise BadMessageError("not_json", "the message is not a JSON object")
            path = self._mapping.symbol
            named = self._mapping.default_symbol if (own := fields.shared(path)) is None else own
            symbol = _required(named, path, "bad_symbol", parse_symbol)
            return self._read_tick(fields, symbol)
        except BadMessageError as bad:
            return rejected(fields.message, bad, symbol)

    def _read_tick(self, fields: "_Fields", symbol: str) -> Tick:
        mapping, message = self._mapping, fields.message
        at = self._read_time(fields)
        price, quote = self._read_price(fields)
        bar = None
        if fields.own(mapping.high) is not None or fields.own(mapping.low) is not None:
            paths = (mapping.open, mapping.high, mapping.low)
            bar = Bar(*(_optional(fields.own(p), p, "bad_price", self._bar_price) for p in paths))
        month = _optional(fields.shared(mapping.month), mapping.month, "bad_month", self._month)
        if message.sent_by_ms is not None:
            _refuse_future(at, message.sent_by_ms)
        bar = None if bar == Bar() else bar
        return Tick(symbol, at, price, month, bar, message.place, message.source, quote)

    def _read_time(self, fields: "_Fields") -> Stamp:
        mapping = self._mapping
        zone, order = mapping.zone, mapping.date_order

        def whole(value: object, name: str) -> Stamp:
            return parse_time(value, name, zone, order)

        def apart(clock: object, name: str) -> Stamp:
            day = _required(fields.shared(mapping.date), mapping.date, "bad_time", lambda v, _: v)
            return parse_date_and_time(day, clock, f"{mapping.date} and {name}", zone, order)

        path, parse = mapping.ts or mapping.date, apart if mapping.date and mapping.ts else whole
        return _required(fields.shared(path), path, "bad_time", parse)

    def _read_price(self, fields: "_Fields") -> tuple[Decimal, Quote | None]:
        mapping = self._mapping
        price, *sides = map(fields.own, (mapping.price, mapping.bid, mapping.ask))
        lacking = [is_missing(side) for side in sides]
        if not is_missing(price) or (mapping.price and all(lacking)):
            return _required(price, mapping.price, "bad_price", self._price), None
        paths = (mapping.bid, mapping.ask)
        if lacking.count(True) == 1:
            given, absent = paths[::-1] if lacking[0] else paths
            detail = f"the quote has one side: {quoted(given)} but no {quoted(absent)}"
            raise BadMessageError("bad_price", f"{detail}, and there is no price")
        bid, ask = (
            _required(side, path, "bad_price", self._price)
            for side, path in zip(sides, paths, strict=True)
        )
        try:
            return quoted_price(bid, ask)
        except InputError as error:
            raise BadMessageError("bad_price", str(error)) from None

    def _price(self, value: object, name: str) -> Decimal:
        return parse_positive(value, name, self._mark_of(value), self._mapping.price_scale)

    def _bar_price(self, value: object, name: str) -> Decimal | None:
        """One that cannot be read is left out, and the close still counts."""
        with suppress(InputError):
            return parse_number(value, name, self._mark_of(value), self._mapping.price_scale)
        return None

    def _mark_of(self, value: object) -> str | None:
        return "." if _JSON_NUMBER.fullmatch(str(value)[:100]) else self._mapping.decimal_mark

    def _month(self, value: object, name: str) -> str | None:
        return parse_delivery_month(value, name, self._mapping.date_order)


class _Fields(NamedTuple):
    """Where one tick's fields are sought."""

    item: Any
    document: Any
    message: TickMessage
    decode_key: KeyDecoder

    def own(self, path: str) -> Any:
        return find(self.item, path) if path else None

    def shared(self, path: str) -> Any:
        """A field other than a price may stand beside the list, or come with the Kafka record."""
        value = self.own(path)
        if value is not None or not path:
            return value
        if self.document is not self.item and (value := find(self.document, path)) is not None:
            return value
        if path == TIMESTAMP and self.message.written_ms >= 0:
            return _from_milliseconds(self.message.written_ms)
        if path.partition(".")[0] == KEY and self.message.key is not None:
            return in_key(self.decode_key(self.message.key), path)
        return None


def in_key(key: Any, path: str) -> Any:
    """`@key.name` is a field of the key. `@key` is the key, or its only field if it has one."""
    if path != KEY:
        return find(key, path.removeprefix(f"{KEY}."))
    if isinstance(key, dict) and key.keys() == {"schema", "payload"}:
        key = key["payload"]
    return next(iter(key.values())) if isinstance(key, dict) and len(key) == 1 else key


def matches(value: object, wanted: tuple[str, ...]) -> bool:
    """Whether a field has one of the values of `--tick-where`. A list has each of its own."""
    if isinstance(value, str):
        return value in wanted
    if value is None or value == []:
        return "" in wanted or "null" in wanted
    if isinstance(value, bool):
        return str(value).lower() in wanted
    if isinstance(value, list):
        return any(matches(item, wanted) for item in value if not isinstance(item, list))
    if isinstance(value, float) and value.is_integer() and str(int(value)) in wanted:
        return True
    return not isinstance(value, dict) and str(value) in wanted


def rejected(message: TickMessage, bad: BadMessageError, symbol: str | None = None) -> Reject:
    original = message.value or b""
    return Reject(message.source, message.place, bad.reason, bad.detail, symbol, original)


def _without_repeated_rejects(outcomes: list[Outcome]) -> list[Outcome]:
    """Each reject repeats its message, so a message gets one for each symbol and reason."""
    kept: list[Outcome] = []
    alike: dict[tuple[str | None, str], list[tuple[int, Reject]]] = {}
    for number, outcome in enumerate(outcomes, 1):
        if isinstance(outcome, Reject):
            alike.setdefault((outcome.symbol, outcome.reason), []).append((number, outcome))
        else:
            kept.append(outcome)
    for (number, first), *others in alike.values():
        more = f" and {len(others):,} more" if others else ""
        kept.append(first._replace(detail=f"tick {number}{more} in the list: {first.detail}"))
    return kept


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


def _refuse_future(at: datetime | date, sent_by_ms: int) -> None:
    if is_ahead(at, sent_by_ms):
        written = (EPOCH + timedelta(milliseconds=sent_by_ms)).isoformat(timespec="seconds")
        raise BadMessageError(
            "future", f"the tick is stamped {at.isoformat()}, but its record was written {written}"
        )
