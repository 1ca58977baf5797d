"""How events, alerts and rejects are written to their topics, and events read back."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import orjson
from aiokafka import TopicPartition
from msgspec import Struct

from rules.errors import InputError, require_version
from streams.events.alerts import Alert
from streams.events.encoding import FORMAT_VERSION, decode, decode_alert, encode
from streams.events.series import Event
from streams.kafka.client.reading import place_of
from streams.ticks.batch import Reject

VERSION_HEADER = "ce_strikelineversion"
# Its value is `topic/partition/offset`: all output of that input before the offset is published.
INPUT_HEADER = "strikeline_input"
REJECT_FORMAT_VERSION = 1

_T = TypeVar("_T")
_Headers = Sequence[tuple[str, bytes]]
_MAX_ORIGINAL_BYTES = 1024
_FIXED_HEADERS = (
    ("ce_specversion", b"1.0"),
    ("content-type", b"application/json"),
    (VERSION_HEADER, str(FORMAT_VERSION).encode()),
)


class Message(Struct, gc=False):
    partition: TopicPartition
    key: bytes | None
    value: bytes
    headers: _Headers = ()


def event_message(partition: TopicPartition, event: Event | Alert) -> Message:
    """An event or an alert, with CloudEvents binary-mode headers."""
    key, before, after = _envelope(partition.topic, event.type, event.contract)
    return Message(partition, key, encode(event), (*before, ("ce_id", event.id.encode()), *after))


@lru_cache(maxsize=64)
def _envelope(topic: str, kind: str, contract: str) -> tuple[bytes, _Headers, _Headers]:
    """The key, and the headers on either side of the id."""
    key = contract.encode()
    before = (*_FIXED_HEADERS, ("ce_type", kind.encode()))
    return key, before, (("ce_source", f"/strikeline/{topic}".encode()), ("ce_subject", key))


def reject_message(partition: TopicPartition, origin: TopicPartition, reject: Reject) -> Message:
    value = {
        "version": REJECT_FORMAT_VERSION,
        "reason": reject.reason,
        "detail": reject.detail,
        "topic": origin.topic,
        "partition": origin.partition,
        "offset": reject.place,
        "symbol": reject.symbol,
        "original": reject.original[:_MAX_ORIGINAL_BYTES].decode(errors="backslashreplace"),
    }
    return Message(
        partition, reject.symbol.encode() if reject.symbol else None, orjson.dumps(value)
    )


def header(record: Any, name: str) -> bytes | None:
    return next((value for key, value in record.headers if key == name), None)


def input_header(source: TopicPartition, through: int) -> tuple[str, bytes]:
    return INPUT_HEADER, f"{source.topic}/{source.partition}/{through}".encode()


def input_offset(record: Any, source: TopicPartition) -> int | None:
    """None unless a worker published the record in answer to this input."""
    origin, _, offset = (header(record, INPUT_HEADER) or b"").rpartition(b"/")
    is_ours = origin == f"{source.topic}/{source.partition}".encode()
    return int(offset) if is_ours and offset.isdigit() and len(offset) < 20 else None


def read_event(partition: TopicPartition, record: Any) -> Event:
    """Raises InputError for a record that is not an event, or is one of a newer format."""
    return _read(partition, record, decode)


def read_alert(partition: TopicPartition, record: Any) -> Alert:
    return _read(partition, record, decode_alert)


def _read(partition: TopicPartition, record: Any, decoder: Callable[[bytes | None], _T]) -> _T:
    version = header(record, VERSION_HEADER) or b"1"
    if version != b"1":
        found = int(version) if version.isdigit() and len(version) < 9 else version
        require_version(place_of(partition, record.offset), found, FORMAT_VERSION)
    try:
        return decoder(record.value)
    except InputError as error:
        raise type(error)(f"{place_of(partition, record.offset)}: {error}") from None
