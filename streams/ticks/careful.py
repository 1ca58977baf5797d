"""Reads the ticks of one decoded message. This defines what every message means."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from rules.errors import InputError, quoted
from streams.spellings.dates import Stamp
from streams.spellings.text import is_missing
from streams.ticks.batch import Bar, Quote, Reject, Tick
from streams.ticks.errors import BadMessageError
from streams.ticks.formats.choice import FormatChoice
from streams.ticks.formats.logical_types import time_reader
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.messages import Messages, Record, sent_by_ms
from streams.ticks.paths import find
from streams.ticks.values import (
    EPOCH,
    MAX_AHEAD_OF_RECORD,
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

_from_milliseconds = time_reader(1000)
_JSON_NUMBER = re.compile(r"\s*[+-]?\d*\.?\d*([eE][+-]?\d+)?\s*")


class CarefulReader:
    def __init__(self, mapping: TickMapping, formats: FormatChoice) -> None:
        self._mapping = mapping
        self._formats = formats
        self._item_types = (dict, list) if mapping.is_positional else (dict,)

    def read(self, record: Record, messages: Messages) -> list[Outcome]:
        """Of one of these messages."""
        try:
            items = self.items(document := self._formats.decode(record.value))
            if len(items) > (most := MAX_TICKS_IN_MESSAGE):
                detail = f"the message has {len(items):,} ticks; the limit is {most:,}"
                raise BadMessageError("too_large", detail)
        except BadMessageError as bad:
            return [_rejected(messages.source, record, bad)]
        fields = (_Fields(item, document, record, self._formats) for item in items)
        outcomes = [self._read_item(each, messages) for each in fields] or [NO_LIST]
        return outcomes if len(outcomes) == 1 else _without_repeated_rejects(outcomes)

    def items(self, document: Any) -> list[Any]:
        """The parts of a message that are each one tick."""
        found = find(document, self._mapping.list_path) if self._mapping.list_path else document
        if not isinstance(found, list):
            return [found] if isinstance(found, dict) or not self._mapping.list_path else []
        is_one = self._mapping.is_positional and found and not isinstance(found[0], dict | list)
        return [found] if is_one else found

    def _read_item(self, fields: "_Fields", messages: Messages) -> Outcome:
        """`reason` is that of any fault in the part that is being read."""
        mapping, record, source, symbol = self._mapping, fields.record, messages.source, None
        try:
            if not all(matches(fields.shared(path), wanted) for path, wanted in mapping.where):
                return FILTERED
            reason = "not_json"
            if not isinstance(fields.item, self._item_types):
                raise InputError("the message is not a JSON object")
            reason = "bad_symbol"
            own = fields.shared(path := mapping.symbol)
            named = mapping.default_symbol if own is None else own
            symbol = parse_symbol(_single(named, path), path)
            reason = "bad_time"
            at = self._read_time(fields)
            reason = "bad_price"
            (price, quote), bar = self._read_price(fields), self._read_bar(fields)
            reason = "bad_month"
            if (month := fields.shared(path := mapping.month)) is not None:
                month = parse_delivery_month(_single(month, path), path, mapping.date_order)
            reason = "future"
            if messages.latest_ms:
                _refuse_future(at, sent_by_ms(record.timestamp, messages.latest_ms))
        except InputError as error:
            return _rejected(source, record, BadMessageError(reason, str(error)), symbol)
        except BadMessageError as bad:  # the record's key cannot be decoded
            return _rejected(source, record, bad, symbol)
        return Tick(symbol, at, price, month, bar, record.offset, source, quote)

    def _read_time(self, fields: "_Fields") -> Stamp:
        mapping = self._mapping
        path, zone, order = mapping.ts or mapping.date, mapping.zone, mapping.date_order
        written = _single(fields.shared(path), path)
        if not (mapping.date and mapping.ts):
            return parse_time(written, path, zone, order)
        day = _single(fields.shared(mapping.date), mapping.date)
        return parse_date_and_time(day, written, f"{mapping.date} and {path}", zone, order)

    def _read_price(self, fields: "_Fields") -> tuple[Decimal, Quote | None]:
        mapping = self._mapping
        price, *sides = map(fields.own, (mapping.price, mapping.bid, mapping.ask))
        lacking = [is_missing(side) for side in sides]
        if not is_missing(price) or (mapping.price and all(lacking)):
            return self._price(price, mapping.price), None
        paths = (mapping.bid, mapping.ask)
        if lacking.count(True) == 1:
            given, absent = map(quoted, paths[::-1] if lacking[0] else paths)
            raise InputError(
                f"the quote has one side: {given} but no {absent}, and there is no price"
            )
        return quoted_price(*map(self._price, sides, paths))

    def _read_bar(self, fields: "_Fields") -> Bar | None:
        """A price of it that cannot be read is left out, and the close still counts."""
        mapping, prices = self._mapping, {}
        if fields.own(mapping.high) is None and fields.own(mapping.low) is None:
            return None
        for role in Bar._fields:
            if (value := fields.own(path := getattr(mapping, role))) is not None:
                mark = self._mark_of(_single(value, path))
                with suppress(InputError):
                    prices[role] = parse_number(value, path, mark, mapping.price_scale)
        return Bar(**prices) if prices else None

    def _price(self, value: object, path: str) -> Decimal:
        mark = self._mark_of(_single(value, path))
        return parse_positive(value, path, mark, self._mapping.price_scale)

    def _mark_of(self, value: object) -> str | None:
        return "." if _JSON_NUMBER.fullmatch(str(value)[:100]) else self._mapping.decimal_mark


class _Fields(NamedTuple):
    """Where one tick's fields are sought."""

    item: Any
    document: Any
    record: Record
    formats: FormatChoice

    def own(self, path: str) -> Any:
        return find(self.item, path) if path else None

    def shared(self, path: str) -> Any:
        """A field other than a price may stand beside the list, or come with the Kafka record."""
        value = self.own(path)
        if value is not None or not path:
            return value
        if self.document is not self.item and (value := find(self.document, path)) is not None:
            return value
        if path == TIMESTAMP and self.record.timestamp >= 0:
            return _from_milliseconds(self.record.timestamp)
        if path.partition(".")[0] == KEY and self.record.key is not None:
            return in_key(self.formats.decode_key(self.record.key), path)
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


def _rejected(
    source: str, record: Record, bad: BadMessageError, symbol: str | None = None
) -> Reject:
    return Reject(source, record.offset, bad.reason, bad.detail, symbol, record.value or b"")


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


def _single(value: object, path: str) -> object:
    if value is None:
        raise InputError(f"the field {quoted(path)} is missing")
    if isinstance(value, dict | list):
        raise InputError(f"the field {quoted(path)} holds more than one value")
    return value


def _refuse_future(at: Stamp, sent_ms: int) -> None:
    moment = at if isinstance(at, datetime) else datetime(at.year, at.month, at.day, tzinfo=UTC)
    if sent_ms < (moment - EPOCH - MAX_AHEAD_OF_RECORD).total_seconds() * 1000:
        written = (EPOCH + timedelta(milliseconds=sent_ms)).isoformat(timespec="seconds")
        raise InputError(
            f"the tick is stamped {at.isoformat()}, but its record was written {written}"
        )
