"""JSON from Kafka Connect and Debezium, where only the schema says what a value means.

A decimal is the base64 of an unscaled integer, and a date is a count of days. The schema is in
each message, beside the payload, or else in a registry, as JSON Schema.
"""

from base64 import b64decode
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import msgspec

from streams.ticks.formats.base import MessageFormat
from streams.ticks.formats.logical_types import (
    CONNECT_DECIMAL,
    CONNECT_TIMES,
    VARIABLE_SCALE_DECIMAL,
    decimal_text,
)
from streams.ticks.formats.plain_json import JsonFormat, parse_json

# Gives a value's meaning. It may change the value in place, and never raises.
_Conversion = Callable[[Any], Any]

_MAX_SCHEMA_DEPTH = 100
_BAD_DECIMAL = "(not a valid decimal)"


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    schema: msgspec.Raw
    payload: msgspec.Raw


_split_envelope = msgspec.json.Decoder(_Envelope).decode


class ConnectEnvelopeFormat(MessageFormat):
    """`{"schema": ..., "payload": ...}`, as JsonConverter writes it."""

    def decode(self, message: bytes) -> Any:
        envelope = _envelope_of(message)
        if envelope is None:
            return parse_json(message)
        schema, convert = _read_schema(bytes(envelope.schema))
        payload = parse_json(bytes(envelope.payload))
        return {"schema": schema, "payload": convert(payload) if convert else payload}


class _ConvertedJsonFormat(MessageFormat):
    def __init__(self, convert: _Conversion) -> None:
        self._convert = convert

    def decode(self, message: bytes) -> Any:
        return self._convert(parse_json(message))


def is_envelope(message: bytes) -> bool:
    """Whether a message has a schema, even if only its escaped spelling says so."""
    if b"schema" not in message and b"\\u" not in message:
        return False
    envelope = _envelope_of(message)
    return envelope is not None and bytes(envelope.schema).startswith(b"{")


def json_schema_format(schema: str) -> MessageFormat:
    """Messages are not checked against the schema. It serves only to name Connect's types."""
    convert = _conversion(msgspec.json.decode(schema))
    return _ConvertedJsonFormat(convert) if convert else JsonFormat()


def _envelope_of(message: bytes) -> _Envelope | None:
    try:
        return _split_envelope(message)
    except (ValueError, RecursionError, msgspec.MsgspecError):
        return None


@lru_cache(maxsize=32)
def _read_schema(text: bytes) -> tuple[Any, _Conversion | None]:
    schema = parse_json(text)
    return schema, _conversion(schema)


def _conversion(schema: Any, depth: int = 0) -> _Conversion | None:
    """For a Connect schema or its JSON Schema form. None if no value in it needs converting."""
    if not isinstance(schema, dict) or depth > _MAX_SCHEMA_DEPTH:
        return None
    name = str(schema.get("name") or schema.get("title"))
    if name == CONNECT_DECIMAL:
        parameters = schema.get("parameters") or schema.get("connect.parameters")
        return partial(_decimal, scale=isinstance(parameters, dict) and parameters.get("scale"))
    if name == VARIABLE_SCALE_DECIMAL:
        return _variable_scale_decimal
    if read_time := CONNECT_TIMES.get(name):
        return lambda value: read_time(value) if type(value) is int else value
    if each := _conversion(schema.get("items"), depth + 1):
        return lambda value: list(map(each, value)) if isinstance(value, list) else value
    if branches := [one for one in _dicts(schema.get("oneOf")) if one.get("type") != "null"]:
        return _conversion(branches[0], depth + 1) if len(branches) == 1 else None
    fields = schema.get("properties")
    if not isinstance(fields, dict):
        fields = {str(field.get("field")): field for field in _dicts(schema.get("fields"))}
    needed = {key: one for key, field in fields.items() if (one := _conversion(field, depth + 1))}
    return partial(_convert_fields, needed) if needed else None


def _dicts(items: Any) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _convert_fields(conversions: dict[str, _Conversion], value: Any) -> Any:
    if isinstance(value, dict):
        for key, convert in conversions.items():
            if key in value:
                value[key] = convert(value[key])
    return value


def _decimal(value: Any, scale: Any) -> Any:
    if not isinstance(value, str):
        return value  # with decimal.format=NUMERIC it is a number already
    try:
        return decimal_text(b64decode(value, validate=True), int(str(scale)))
    except ValueError:
        return _BAD_DECIMAL


def _variable_scale_decimal(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(value.get("value"), str):
        return _decimal(value["value"], value.get("scale"))
    return value
