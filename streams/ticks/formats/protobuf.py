"""Protobuf, read with the descriptors that the registry holds. Needs the `protobuf` extra."""

from base64 import b64decode
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto as File
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from rules.values.decimals import plain
from streams.ticks.errors import BadMessageError
from streams.ticks.formats.base import MessageFormat
from streams.ticks.formats.logical_types import (
    OUT_OF_RANGE,
    decimal_text,
    shortest_float32,
    time_reader,
)
from streams.ticks.registry import STANDARD_FOLDERS, RegistryError

_STANDARD_PACKAGES = ("google.protobuf.", "google.type.", "confluent.type.")
_from_nanoseconds = time_reader(10**9)
_WRAPPED = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String")


def _date(message: Any) -> date | str:
    try:
        return date(message.year, message.month, message.day)
    except ValueError:
        return OUT_OF_RANGE


def _decimal(message: Any) -> str:
    return decimal_text(message.value, message.scale)


def _wrapped(message: Any) -> Any:
    return _single(message.DESCRIPTOR.fields[0], message.value, ())


# By name: the fields, numbered from 1, and the value that such a message stands for.
_STANDARD_TYPES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "google.protobuf.Timestamp": (
        "int64 seconds, int32 nanos",
        lambda message: _from_nanoseconds(message.seconds * 10**9 + message.nanos),
    ),
    "google.type.Date": ("int32 year, int32 month, int32 day", _date),
    "google.type.Decimal": ("string value", _wrapped),
    "google.type.Money": (
        "string currency_code, int64 units, int32 nanos",
        lambda message: plain(Decimal(f"{message.units * 10**9 + message.nanos}e-9")),
    ),
    "confluent.type.Decimal": ("bytes value, uint32 precision, int32 scale", _decimal),
    **{f"google.protobuf.{kind}Value": (f"{kind} value", _wrapped) for kind in _WRAPPED},
}


class ProtobufFormat(MessageFormat):
    """Protobuf does not tell a zero from a field that is not set, and a zero is no price. So a
    zero is left out, except in the fields named in `filtered_on`."""

    def __init__(
        self, schema: str, references: Mapping[str, str], filtered_on: Collection[str]
    ) -> None:
        self._filtered_on = filtered_on
        self._pool = DescriptorPool()
        standard = _standard_files()
        for file in standard:
            self._pool.Add(file)
        for name, text in [*references.items(), ("strikeline/message.proto", schema)]:
            self._file = self._add(name, text, [file.name for file in standard])
        self._class_at = lru_cache(maxsize=64)(self._find_class)

    def decode(self, message: bytes) -> Any:
        try:
            indexes, start = _read_indexes(message)
            parsed = self._class_at(indexes).FromString(message[start:])
        except (IndexError, DecodeError, UnicodeDecodeError):
            detail = "the message does not fit its Protobuf schema, or is nested too deeply"
            raise BadMessageError("undecodable", detail) from None
        return _document(parsed, self._filtered_on)

    def _add(self, name: str, text: str, standard: list[str]) -> File:
        try:
            file = File.FromString(b64decode(text, validate=True))
        except (ValueError, DecodeError):
            raise RegistryError(
                "the schema registry gives Protobuf schemas as text; it must support "
                "format=serialized"
            ) from None
        file.name = name
        for imported in file.dependency:
            if imported.startswith(STANDARD_FOLDERS):
                self._pool.Add(File(name=imported))
        file.dependency.extend(standard)
        del file.extension[:], file.service[:]
        _replace_unread_types(file.message_type)
        self._pool.Add(file)
        self._pool.FindFileByName(name)  # which raises if the file is not sound
        return file

    def _find_class(self, indexes: tuple[int, ...]) -> type[Message]:
        names, choices = [self._file.package], self._file.message_type
        for index in indexes:
            names.append(choices[index].name)
            choices = choices[index].nested_type
        return GetMessageClass(self._pool.FindMessageTypeByName(".".join(filter(None, names))))


def _standard_files() -> list[File]:
    files: dict[str, File] = {}
    for full_name, (fields, _) in _STANDARD_TYPES.items():
        package, _, name = full_name.rpartition(".")
        empty = File(name=f"strikeline/{package}.proto", package=package, syntax="proto3")
        message = files.setdefault(package, empty).message_type.add(name=name)
        for number, (kind, field) in enumerate(map(str.split, fields.split(", ")), 1):
            field_type = Field.Type.Value(f"TYPE_{kind.upper()}")
            message.field.add(name=field, number=number, type=field_type, label="LABEL_OPTIONAL")
    return list(files.values())


def _replace_unread_types(messages: Iterable[Any]) -> None:
    """A field of a standard type that we do not define becomes plain bytes."""
    for message in messages:
        for field in message.field:
            name = field.type_name.lstrip(".")
            if name.startswith(_STANDARD_PACKAGES) and name not in _STANDARD_TYPES:
                field.type = Field.TYPE_BYTES
                for part in ("type_name", "default_value", "options"):
                    field.ClearField(part)
        del message.extension[:]
        _replace_unread_types(message.nested_type)


def _read_indexes(message: bytes) -> tuple[tuple[int, ...], int]:
    """Confluent's path to the message's type within its file, and where the message starts."""
    count, position = _read_index(message, 0)
    indexes = []
    for _ in range(count):
        index, position = _read_index(message, position)
        indexes.append(index)
    return tuple(indexes or [0]), position


def _read_index(message: bytes, position: int) -> tuple[int, int]:
    """A zigzag varint of one or two bytes, which is never negative."""
    number = message[position]
    if number >= 0x80:
        position += 1
        number = number & 0x7F | message[position] << 7
    if number & 1 or number >= 1 << 14:
        raise IndexError
    return number >> 1, position + 1


def _document(message: Any, filtered_on: Collection[str]) -> Any:
    descriptor = message.DESCRIPTOR
    if standard := _STANDARD_TYPES.get(descriptor.full_name):
        return standard[1](message)
    if descriptor.name == "VariableScaleDecimal" and _is_debeziums(descriptor):
        return _decimal(message)
    document = {
        field.name: _value(field, value, filtered_on) for field, value in message.ListFields()
    }
    for name in filtered_on:
        field = descriptor.fields_by_name.get(name)
        if field and name not in document and not field.has_presence:
            document[name] = _value(field, getattr(message, name), filtered_on)
    return document


def _is_debeziums(descriptor: Any) -> bool:
    kinds = {field.name: field.type for field in descriptor.fields}
    return kinds == {"scale": Field.TYPE_INT32, "value": Field.TYPE_BYTES}


def _value(field: Any, value: Any, filtered_on: Collection[str]) -> Any:
    if isinstance(value, str | int | float | bytes | Message):
        return _single(field, value, filtered_on)
    if isinstance(value, Mapping):
        of_values = field.message_type.fields_by_name["value"]
        return {str(key): _single(of_values, one, filtered_on) for key, one in value.items()}
    return [_single(field, one, filtered_on) for one in value]


def _single(field: Any, value: Any, filtered_on: Collection[str]) -> Any:
    if isinstance(value, Message):
        return _document(value, filtered_on)
    if field.type == Field.TYPE_ENUM and (named := field.enum_type.values_by_number.get(value)):
        return named.name
    return shortest_float32(value) if field.type == Field.TYPE_FLOAT else value
