"""Messages as a decoder takes them, from Kafka or from the lines of a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec import Struct


class Record(Struct, gc=False):
    """A line of a file, with the fields of one of Kafka's records."""

    offset: int
    value: Any  # bytes, or None for a tombstone
    key: bytes | None = None
    timestamp: int = -1


class Messages(NamedTuple):
    """A feed may stamp a record with its tick's time, which then proves nothing. So a record is
    taken to have been sent by `latest_ms`, if its own time is later or it has none. A file has no
    such limit."""

    source: str
    records: Sequence[Record]
    latest_ms: int | None = None


def sent_by_ms(written_ms: int, latest_ms: int) -> int:
    return written_ms if 0 <= written_ms < latest_ms else latest_ms
