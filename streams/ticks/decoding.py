"""JSON messages to ticks. No input raises: a bad message becomes a reject."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from operator import itemgetter
from typing import Any, TypeVar

import orjson

from rules.decimals import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS, mid, parse_decimal, parse_price
from rules.errors import InputError, quoted, unknown
from rules.months import parse_month
from streams.ticks.batch import Bar, Reject, Tick, TickBatch

MAX_MESSAGE_BYTES = 65_536
MAX_AHEAD_OF_RECORD = timedelta(minutes=5)

_FEW = 50
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_PLAIN_DIGITS = re.compile(r"[0-9.]*")
_T = TypeVar("_T")


@dataclass(frozen=True)
class TickFields:
    """What the feed calls each field of a tick."""

    symbol: str = "symbol"
    ts: str = "ts"
    price: str = "price"
    month: str = "month"
    open: str = "open"
    high: str = "high"
    low: str = "low"
    bid: str = "bid"
    ask: str = "ask"

    @classmethod
    def parse(cls, pairs: Iterable[str]) -> "TickFields":
        """Read settings such as `ts=time`."""
        ours = [field.name for field in fields(cls)]
        mapped = {}
        for pair in pairs:
            name, _, theirs = pair.partition("=")
            if not theirs:
                raise InputError(f"tick field {quoted(pair)} is not of the form ts=time")
            if name not in ours:
                raise InputError(unknown("tick field", name, ours))
            mapped[name] = theirs
        return cls(**mapped)


class _BadTickError(Exception):
    def __init__(self, reason: str, detail: str) -> None:
        self.reason, self.detail = reason, detail


def decode_ticks(
    source: str,
    places: Sequence[int],
    messages: Sequence[bytes | None],
    names: TickFields,
    record_times_ms: Sequence[int] | None = None,
) -> TickBatch:
    """Decode a run of messages. With Kafka's record times, refuse ticks from the future."""
    try:
        return _decode_together(source, places, messages, names, record_times_ms)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        pass
    if len(messages) > _FEW:
        # So that one bad message slows only its near neighbours.
        parts = (slice(start, start + _FEW) for start in range(0, len(messages), _FEW))
        times = record_times_ms
        return TickBatch.joined(
            [decode_ticks(source, places[p], messages[p], names, times and times[p]) for p in parts]
        )
    ticks, rejects = [], []
    for index, (place, message) in enumerate(zip(places, messages, strict=True)):
        symbol = None
        try:
            parsed = _parse_object(message)
            symbol = _field(parsed, names.symbol, "bad_symbol", _parse_symbol)
            tick = _read_tick(parsed, names, symbol, place, source)
            if record_times_ms is not None:
                _refuse_future(tick.at, record_times_ms[index])
            ticks.append(tick)
        except _BadTickError as bad:
            rejects.append(Reject(source, place, bad.reason, bad.detail, symbol, message or b""))
    return TickBatch.of(source, ticks, rejects)


def parse_time(value: object, name: str = "ts") -> datetime | date:
    """Read an RFC 3339 time, a date, or an epoch number, to the microsecond."""
    try:
        if isinstance(value, str):
            if len(value) == len("2010-04-01") and value[4] == "-":
                return date.fromisoformat(value)
            if not value.replace(".", "", 1).isdigit():
                moment = datetime.fromisoformat(value.replace("z", "Z"))
                if moment.tzinfo is None:
                    raise InputError(f"{name} {quoted(value)} has no zone; add Z or an offset")
                return moment
        if isinstance(value, str | int | float) and not isinstance(value, bool):
            return _from_epoch(value if isinstance(value, int) else Decimal(str(value)[:40]))
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f"{name} {quoted(value)} is not an RFC 3339 time, a date or an epoch number")


def plain_price_floats(prices: Sequence[str]) -> list[float]:
    """Check a column of prices at once. Raises ValueError unless all are plain and valid."""
    floats = list(map(float, prices))
    longest = max(map(len, prices))
    if not (
        _PLAIN_DIGITS.fullmatch("".join(prices))
        and min(floats) > 0
        and longest <= MAX_DECIMAL_PLACES
        and (longest <= MAX_WHOLE_DIGITS or max(floats) < 10**MAX_WHOLE_DIGITS)
    ):
        raise ValueError("some price needs a closer look")
    return floats


def _decode_together(
    source: str,
    places: Sequence[int],
    messages: Sequence[Any],
    names: TickFields,
    record_times_ms: Sequence[int] | None,
) -> TickBatch:
    """The usual case, a column at a time. Anything unusual raises, and is then read singly."""
    if max(map(len, messages)) > MAX_MESSAGE_BYTES:
        raise ValueError("a message is too large")
    parsed = list(map(orjson.loads, messages))
    symbols = list(map(itemgetter(names.symbol), parsed))
    stamps = list(map(itemgetter(names.ts), parsed))
    prices = list(map(itemgetter(names.price), parsed))
    "".join(symbols)  # raises unless all are text

    months = None
    if sum(map(len, parsed)) > 3 * len(parsed):
        present = set().union(*parsed)
        if present & {names.high, names.low}:
            raise ValueError("there are bars")
        if names.month in present:
            months = [tick.get(names.month) for tick in parsed]
            for month in set(months) - {None}:
                parse_month(month)

    if not isinstance(prices[0], str):
        prices = list(map(str, prices))
    if isinstance(stamps[0], str):
        times = list(map(datetime.fromisoformat, stamps))
    else:
        times = list(map(_from_whole_epoch, stamps))
    latest = max(times)  # raises if only some have a zone
    if latest.tzinfo is None:
        raise ValueError("the times have no zone")
    if record_times_ms is not None:
        earliest_ms = max(min(record_times_ms), 0)
        if _is_ahead(latest, earliest_ms) and any(map(_is_ahead, times, record_times_ms)):
            raise ValueError("a tick is from the future")
    return TickBatch(source, places, symbols, times, prices, plain_price_floats(prices), months)


def _parse_object(message: bytes | None) -> dict[str, Any]:
    if message is None:
        raise _BadTickError("tombstone", "the message has no value")
    if len(message) > MAX_MESSAGE_BYTES:
        detail = f"the message has {len(message):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}"
        raise _BadTickError("too_large", detail)
    try:
        parsed = orjson.loads(message)
    except orjson.JSONDecodeError as error:
        raise _BadTickError("not_json", f"the message is not JSON: {error.msg}") from None
    if not isinstance(parsed, dict):
        raise _BadTickError("not_json", "the message is not a JSON object")
    return parsed


def _read_tick(
    parsed: dict[str, Any], names: TickFields, symbol: str, place: int, source: str
) -> Tick:
    def optional(name: str, reason: str, parse: Callable[[object, str], _T]) -> _T | None:
        return None if parsed.get(name) is None else _field(parsed, name, reason, parse)

    at = _field(parsed, names.ts, "bad_time", parse_time)
    if parsed.get(names.price) is None and names.bid in parsed and names.ask in parsed:
        bid = _field(parsed, names.bid, "bad_price", parse_price)
        price = _field(
            parsed, names.ask, "bad_price", lambda ask, name: mid(bid, parse_price(ask, name))
        )
    else:
        price = _field(parsed, names.price, "bad_price", parse_price)
    bar = None
    if parsed.get(names.high) is not None or parsed.get(names.low) is not None:
        others = (names.open, names.high, names.low)
        bar = Bar(*(optional(name, "bad_price", parse_decimal) for name in others))
    month = optional(names.month, "bad_month", parse_month)
    return Tick(symbol, at, price, month, bar, place, source)


def _field(
    parsed: dict[str, Any], name: str, reason: str, parse: Callable[[object, str], _T]
) -> _T:
    value = parsed.get(name)
    if value is None:
        raise _BadTickError(reason, f"the field {quoted(name)} is missing")
    if isinstance(value, dict | list):
        raise _BadTickError(reason, f"the field {quoted(name)} holds more than one value")
    try:
        return parse(value, name)
    except InputError as error:
        raise _BadTickError(reason, str(error)) from None


def _parse_symbol(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} {quoted(value)} is not text")
    return value


def _from_whole_epoch(number: object) -> datetime:
    if type(number) is not int:
        raise TypeError("not a whole number")
    return _from_epoch(number)


def _from_epoch(number: int | Decimal) -> datetime:
    """The unit shows in the size: from 1973 on, no two units overlap."""
    if number < 10**8:
        raise ValueError("too small for an epoch time")
    if number < 10**11:
        microseconds = number * 10**6
    elif number < 10**14:
        microseconds = number * 1000
    else:
        microseconds = number if number < 10**17 else number // 1000
    return _EPOCH + _MICROSECOND * int(microseconds)


def _is_ahead(moment: datetime, record_time_ms: int) -> bool:
    # A record with no time of its own has -1.
    return 0 <= record_time_ms < (moment - _EPOCH - MAX_AHEAD_OF_RECORD).total_seconds() * 1000


def _refuse_future(at: datetime | date, record_time_ms: int) -> None:
    moment = at if isinstance(at, datetime) else datetime(at.year, at.month, at.day, tzinfo=UTC)
    if _is_ahead(moment, record_time_ms):
        written = (_EPOCH + timedelta(milliseconds=record_time_ms)).isoformat(timespec="seconds")
        raise _BadTickError(
            "future", f"the tick is stamped {at.isoformat()}, but its record was written {written}"
        )
