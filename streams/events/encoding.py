"""Events and alerts to and from JSON."""

from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

import msgspec
import orjson

from rules.errors import InputError, quoted
from rules.rulebook.schema import is_name
from rules.values.decimals import plain
from rules.values.expiry import Expiry, parse_expiry
from streams.events.alerts import Alert
from streams.events.series import EVENT_TYPES, Event, OtherEvent, SeriesListed

FORMAT_VERSION = 1

_T = TypeVar("_T")
_KEPT = (Decimal, date, datetime)
_MAX_DIGITS = 40
_encode_directly = msgspec.json.Encoder(enc_hook=str).encode


class NotAnEventError(InputError):
    """The value is not ours at all, as opposed to one of ours that is damaged."""


def encode(event: Event | Alert) -> bytes:
    # Nearly all events are these. msgspec writes one directly, but spells a decimal as `str` does.
    if type(event) is SeriesListed and _are_plain(str(event.strike), str(event.lot_size)):
        return _encode_directly(event)
    if isinstance(event, OtherEvent):
        return orjson.dumps(event.fields)
    return dumps({"type": event.type, **_fields(event)})


def document(event: Event | Alert) -> dict[str, Any]:
    """The event as JSON data: decimals and dates are text."""
    fields: dict[str, Any] = orjson.loads(encode(event))
    return fields


def decode(value: bytes | None) -> Event:
    """Raises InputError."""
    return event_from(_parsed(value))


def decode_alert(value: bytes | None) -> Alert:
    fields = _parsed(value)
    _require_heading(fields)
    return _checked(fields, Alert)


def event_from(fields: Any) -> Event:
    """From JSON data. Fields that this release does not know are passed over."""
    _require_heading(fields)
    if type(fields.get("seq")) is not int:
        raise NotAnEventError("the record has no seq")
    if kind := EVENT_TYPES.get(fields["type"]):
        return _checked(fields, kind)
    return OtherEvent(
        id=fields["id"], seq=fields["seq"], contract=fields["contract"], fields=fields
    )


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_spelled, option=orjson.OPT_NON_STR_KEYS)


def as_data(value: Any) -> Any:
    """Any of our typed values as JSON data, which `from_data` reads back."""
    return msgspec.to_builtins(value, str_keys=True, enc_hook=str)


def from_data(data: Any, kind: type[_T]) -> _T:
    return msgspec.convert(data, kind, str_keys=True, dec_hook=_as_expiry)


def _fields(event: Event | Alert) -> dict[str, Any]:
    if event.__struct_config__.omit_defaults:
        fields: dict[str, Any] = msgspec.to_builtins(event, builtin_types=_KEPT, enc_hook=str)
        return fields
    return msgspec.structs.asdict(event)


@lru_cache(maxsize=16_384)
def _are_plain(*spellings: str) -> bool:
    return all(text == "None" or text == plain(Decimal(text)) for text in spellings)


def _spelled(value: object) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    raise TypeError(f"cannot write a {type(value).__name__}")


def _parsed(value: bytes | None) -> Any:
    try:
        return orjson.loads(value or b"")
    except orjson.JSONDecodeError:
        return None


def _require_heading(fields: Any) -> None:
    if not (
        isinstance(fields, dict)
        and isinstance(fields.get("type"), str)
        and isinstance(fields.get("id"), str)
        and is_name(fields.get("contract"))
    ):
        raise NotAnEventError("the record is not a Strikeline event")


def _checked(fields: dict[str, Any], kind: type[_T]) -> _T:
    try:
        event = from_data(fields, kind)
        _require_positive(event)
    except (ValueError, ArithmeticError) as error:
        problem = quoted(str(error).replace("`", "").replace("$.", ""), 200)[1:-1]
        raise InputError(f"the record is not a whole {fields['type']} event: {problem}") from None
    return event


def _require_positive(value: object) -> None:
    """Every decimal in an event is a price, a strike, a size or a ratio."""
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.astuple(value)
    for part in value.values() if isinstance(value, dict) else value:  # type: ignore[attr-defined]
        if type(part) is Decimal:
            if not (part.is_finite() and part > 0 and abs(part.adjusted()) < _MAX_DIGITS):
                raise ValueError(f"{part} is not a price")
        elif isinstance(part, msgspec.Struct | dict | tuple):
            _require_positive(part)


def _as_expiry(kind: type, value: Any) -> Expiry:
    return _expiry(value) if isinstance(value, str) else parse_expiry(value)


@lru_cache(maxsize=1024)
def _expiry(spelled: str) -> Expiry:
    return parse_expiry(spelled)
