"""Avro's binary encoding, read with the schema that wrote it. Needs the `avro` extra."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from io import BytesIO
from typing import Any, cast

import fastavro
from fastavro import _read_py
from fastavro.read import LOGICAL_READERS

from streams.ticks.errors import BadMessageError
from streams.ticks.formats import logical_types
from streams.ticks.formats.base import MessageFormat
from streams.ticks.formats.logical_types import CONNECT_TIMES, time_reader
from streams.ticks.messages import Record
from streams.ticks.values import EPOCH

_PER_SECOND = {"millis": 10**3, "micros": 10**6, "nanos": 10**9}
_OURS = "strikeline-"
_MARK, _MARK_BYTES = f"{_OURS}mark", 21
# By Avro's type and the logical one, or Connect's name for it.
_LOGICAL_TYPES: dict[tuple[str, str], Callable[..., Any]] = {
    ("bytes", "decimal"): logical_types.decimal_text,
    ("fixed", "decimal"): logical_types.decimal_text,
    ("record", logical_types.VARIABLE_SCALE_DECIMAL): lambda parts: logical_types.decimal_text(
        parts["value"], parts["scale"]
    ),
    ("float", "float"): logical_types.shortest_float32,
    ("int", "date"): logical_types.date_of,
    ("int", "time-millis"): logical_types.clock_reader(10**3),
    ("long", "time-micros"): logical_types.clock_reader(10**6),
    **{("long", f"timestamp-{unit}"): time_reader(n) for unit, n in _PER_SECOND.items()},
    **{
        ("long", f"local-timestamp-{unit}"): time_reader(n, EPOCH.replace(tzinfo=None))
        for unit, n in _PER_SECOND.items()
    },
    **{(kind, name): read for kind in ("int", "long") for name, read in CONNECT_TIMES.items()},
}
# fastavro's compiled reader does not check its depth. Each level takes a byte, so short is safe.
_MAX_SAFE_RECURSIVE_BYTES = 256


class AvroFormat(MessageFormat):
    def __init__(self, schema: str, references: Mapping[str, str], time_field: str) -> None:
        named: dict[str, Any] = {}
        for text in references.values():
            fastavro.parse_schema(_with_our_types(json.loads(text)), named)
        # Only a parsed record keeps the types that it refers to, and a union or an array needs
        # them too. A record of one field is written just as that field is.
        field = {"name": "value", "type": _with_our_types(json.loads(schema))}
        record = {"type": "record", "name": "StrikelineMessage", "fields": [field]}
        self._record = cast(dict[str, Any], fastavro.parse_schema(record, named))
        self._schema = self._record["fields"][0]["type"]
        parts = list(_parts([self._schema, *named.values()]))
        if any(_takes_no_bytes(part["items"], named) for part in parts if "items" in part):
            raise ValueError("it has an array of empty items, whose length nothing bounds")
        for definition in named.values():
            _takes_no_bytes(definition, named)  # raises for a record that begins with itself
        self._is_recursive = any(name in _names_within(name, named) for name in named)

        self._row_record, self._array = self._record, None
        if isinstance(self._schema, dict) and "fields" in self._schema:
            fields = [
                _as_count(f) if f["name"] == time_field else f for f in self._schema["fields"]
            ]
            self._row_record = _holding(self._record, self._schema | {"fields": fields})
            marked = {"name": _MARK, "type": {"type": "fixed", "name": _MARK, "size": _MARK_BYTES}}
            items = self._schema | {"fields": [marked, *fields]}
            self._array = _holding(self._record, {"type": "array", "items": items})

    def decode(self, message: bytes) -> Any:
        return self._read(message, self._record)

    def decode_for_row(self, message: bytes) -> Any:
        return self._read(message, self._row_record)

    def decode_together(self, records: Sequence[Record], frame: bytes = b"") -> dict[bytes, Any]:
        """As one array, which spares a call of fastavro for each. A random mark before each
        message shows that none has run into the next."""
        if self._array is None or self._is_recursive:
            return {}
        ours = [value for each in records if (value := each.value) and value.startswith(frame)]
        ours += ours[:1]  # so that a mark follows the last
        secret, count = os.urandom(_MARK_BYTES - len(frame)), BytesIO()
        fastavro.schemaless_writer(count, "long", len(ours))
        try:
            documents = self._read(secret.join([count.getvalue(), *ours]) + b"\0", self._array)
        except BadMessageError:
            return {}
        is_aligned = [document[_MARK] for document in documents] == [secret + frame] * len(ours)
        return dict(zip(ours, documents, strict=True)) if is_aligned else {}

    def _read(self, message: bytes, schema: Any) -> Any:
        is_safe = not self._is_recursive or len(message) <= _MAX_SAFE_RECURSIVE_BYTES
        read = fastavro.schemaless_reader if is_safe else _read_py.schemaless_reader
        stream = BytesIO(message)
        try:
            record: Any = read(stream, schema, None, handle_unicode_errors="replace")
        except RecursionError:
            raise BadMessageError("undecodable", "the message is nested too deeply") from None
        except Exception:  # fastavro raises whatever its failing step does
            raise BadMessageError(
                "undecodable", "the message does not fit its Avro schema"
            ) from None
        if stream.tell() != len(message):
            raise BadMessageError("undecodable", "the message is longer than its Avro schema")
        return record["value"]


def _holding(record: dict[str, Any], schema: Any) -> dict[str, Any]:
    return record | {"fields": [{"name": "value", "type": schema}]}


def _as_count(field: dict[str, Any]) -> dict[str, Any]:
    """Making a datetime costs as much as reading three fields."""
    kind = field["type"]
    is_time = isinstance(kind, dict) and kind.get("logicalType", "").startswith(f"{_OURS}timestamp")
    return field | {"type": "long"} if is_time else field


def _with_our_types(schema: Any) -> Any:
    """The schema with our reader named for each logical type.

    fastavro's own readers round a decimal to its stated precision, lack nanoseconds, and fail the
    whole message over a field that we do not read.
    """
    if isinstance(schema, list):
        return list(map(_with_our_types, schema))
    if schema == "float":
        schema = {"type": schema}
    if not isinstance(schema, dict):
        return schema
    if isinstance(schema["type"], dict | list):
        return _with_our_types(schema["type"])
    ours = {key: value for key, value in schema.items() if key != "logicalType"}
    for key in ours.keys() & {"items", "values"}:
        ours[key] = _with_our_types(ours[key])
    if "fields" in ours:  # defaults serve only other schemas' readers
        fields = ours["fields"]
        ours["fields"] = [{"name": f["name"], "type": _with_our_types(f["type"])} for f in fields]
    for kind in (schema.get("logicalType"), schema.get("connect.name"), schema["type"]):
        if (schema["type"], kind) in _LOGICAL_TYPES:
            return ours | {"logicalType": f"{_OURS}{kind}"}
    return ours


def _parts(schema: Any) -> Iterator[Any]:
    """A schema's definitions and those within them. A use of a name comes as {"type": name}."""
    if isinstance(schema, list):
        for branch in schema:
            yield from _parts(branch)
    elif isinstance(schema, dict):
        yield schema
        yield from _parts([field["type"] for field in schema.get("fields", ())])
        yield from _parts([schema[key] for key in ("items", "values") if key in schema])
    else:
        yield {"type": schema}


def _names_within(name: str, named: dict[str, Any]) -> set[str]:
    found: set[str] = set()
    unvisited = [name]
    while unvisited:
        used = {part["type"] for part in _parts(named[unvisited.pop()])} & named.keys()
        unvisited += used - found
        found |= used
    return found


def _takes_no_bytes(schema: Any, named: dict[str, Any]) -> bool:
    if isinstance(schema, list):
        return False
    if isinstance(schema, str):
        return _takes_no_bytes(named[schema], named) if schema in named else schema == "null"
    if "fields" in schema:
        return all(_takes_no_bytes(field["type"], named) for field in schema["fields"])
    return schema.get("size") == 0 or _takes_no_bytes(schema["type"], named)


def _logical_reader(kind: str, read: Callable[..., Any]) -> Callable[[Any, Any, Any], Any]:
    if kind == "decimal":
        return lambda data, schema, _: read(data, schema.get("scale", 0))
    return lambda data, _, __: read(data)


for (_type, _kind), _read in _LOGICAL_TYPES.items():
    LOGICAL_READERS[f"{_type}-{_OURS}{_kind}"] = _logical_reader(_kind, _read)
