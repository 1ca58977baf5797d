"""Chooses the format of each message. A new format is added here."""

from collections.abc import Sequence
from typing import Any

from rules.errors import quoted
from streams.ticks.errors import BadMessageError, SchemasNeededError
from streams.ticks.formats.base import MAX_MESSAGE_BYTES, MessageFormat, RowReader
from streams.ticks.formats.connect import ConnectEnvelopeFormat, is_envelope, json_schema_format
from streams.ticks.formats.plain_json import JsonFormat
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Record
from streams.ticks.registry import RegisteredSchema, RegistryError

# Confluent's framing: a zero byte, then the schema's id in four.
_FRAME_BYTES = 5
_MAX_SCHEMA_ID = 2**31 - 1

_JSON, _CONNECT_ENVELOPE = JsonFormat(), ConnectEnvelopeFormat()


def _registered(schema: RegisteredSchema, mapping: TickMapping) -> MessageFormat:
    """The registry's name for a kind is, in lower case, that of the extra that it needs."""
    if schema.kind == "AVRO":
        from streams.ticks.formats.avro import AvroFormat

        is_only_time = mapping.all_paths.count(mapping.ts) == 1
        return AvroFormat(schema.text, schema.references, mapping.ts if is_only_time else "")
    if schema.kind == "PROTOBUF":
        from streams.ticks.formats.protobuf import ProtobufFormat

        filtered_on = {path.rpartition(".")[2] for path, _ in mapping.where}
        return ProtobufFormat(schema.text, schema.references, filtered_on)
    if schema.kind != "JSON":
        raise ValueError("it is not Avro, Protobuf or JSON Schema")
    return json_schema_format(schema.text)


class FormatChoice:
    def __init__(self, mapping: TickMapping) -> None:
        self._mapping = mapping
        self._by_id: dict[int, MessageFormat] = {}
        self._unusable: dict[int, str] = {}  # with the cause
        self.unknown_ids: set[int] = set()
        self.sought_ids: set[int] = set()  # those that a message has had, with no schema here

    def add(self, schema_id: int, schema: RegisteredSchema | None) -> None:
        """Take the registry's answer, which is None for an id that it does not know."""
        if schema is None:
            self.unknown_ids.add(schema_id)
            return
        try:
            body = _registered(schema, self._mapping)
            self._by_id[schema_id] = _FramedFormat(schema_id, body)
        except ImportError:
            raise RegistryError(
                f"schema {schema_id} is {schema.kind.title()}, which needs an extra: "
                f"pip install 'strikeline[{schema.kind.lower()}]'"
            ) from None
        except RegistryError:
            raise
        except Exception as error:  # each library has errors of its own for a bad schema
            self._unusable[schema_id] = (
                f"{quoted(schema.kind)}, cannot be used: {quoted(error, 120)}"
            )

    def decode(self, message: bytes | None) -> Any:
        if message is None:
            raise BadMessageError("tombstone", "the message has no value")
        return self.of(message).decode(message)

    def of(self, message: bytes) -> MessageFormat:
        if len(message) > MAX_MESSAGE_BYTES:
            detail = f"the message is over the limit of {MAX_MESSAGE_BYTES:,} bytes"
            raise BadMessageError("too_large", detail)
        if not _is_framed(message):
            return _CONNECT_ENVELOPE if is_envelope(message) else _JSON
        schema_id = int.from_bytes(message[1:_FRAME_BYTES])
        if found := self._by_id.get(schema_id):
            return found
        if self._mapping.registry is None:
            detail = "the message is not JSON; if it has a schema id, give --schema-registry"
            raise BadMessageError("not_json", detail)
        if cause := self._unusable.get(schema_id):
            raise BadMessageError("undecodable", f"schema {schema_id}, of type {cause}")
        self.sought_ids.add(schema_id)
        if schema_id in self.unknown_ids or schema_id > _MAX_SCHEMA_ID:
            raise BadMessageError("unknown_schema", f"the registry has no schema {schema_id}")
        raise SchemasNeededError({schema_id})

    def decode_key(self, key: bytes) -> Any:
        """A record's key is text, unless it is a message in one of the formats."""
        if _is_framed(key):
            return self.decode(key)
        try:
            if key.startswith((b"{", b'"')):
                return self.decode(key)
        except BadMessageError:
            pass
        return key.decode(errors="replace")


def _is_framed(message: bytes) -> bool:
    # No schema has the id 0, but Apicurio's longer ids begin so.
    return len(message) >= _FRAME_BYTES and message[0] == 0 and any(message[1:_FRAME_BYTES])


class _FramedFormat(MessageFormat):
    def __init__(self, schema_id: int, body: MessageFormat) -> None:
        self._frame = schema_id.to_bytes(_FRAME_BYTES)
        self._body = body

    def decode(self, message: bytes) -> Any:
        return self._body.decode(message[_FRAME_BYTES:])

    def decode_for_row(self, message: bytes) -> Any:
        return self._body.decode_for_row(message[_FRAME_BYTES:])

    def row_reader(self, row_type: Any) -> RowReader:
        frame, read_body = self._frame, self._body.row_reader(row_type)

        def read(message: bytes) -> Any:
            if message[:_FRAME_BYTES] != frame:
                raise ValueError("the message has another schema")
            return read_body(message[_FRAME_BYTES:])

        return read

    def decode_together(self, records: Sequence[Record], frame: bytes = b"") -> dict[bytes, Any]:
        return self._body.decode_together(records, self._frame)
