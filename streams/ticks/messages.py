"""Messages as a decoder takes them, from Kafka or from the lines of a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

NO_TIME = -1

# A message's place, value, key and record time.
RawMessage = tuple[int, Any, bytes | None, int]


class TickMessage(NamedTuple):
    source: str
    place: int
    value: bytes | None
    key: bytes | None = None
    written_ms: int = NO_TIME
    sent_by_ms: int | None = None  # the tick cannot be from much after this


class Messages(NamedTuple):
    """Messages as columns, in order of place. Only Kafka's have record times and keys.

    A feed may stamp a record with its tick's time, which then proves nothing. So a record is taken
    to have been sent by `latest_ms`, if its own time is later or it has none.
    """

    source: str
    places: Sequence[int]
    values: Sequence[Any]  # bytes, or None for a tombstone
    written_ms: Sequence[int] | None = None
    keys: Sequence[bytes | None] | None = None
    latest_ms: int = 2**62

    def message(self, index: int) -> TickMessage:
        return TickMessage(
            self.source,
            self.places[index],
            self.values[index],
            self.keys[index] if self.keys else None,
            self.written_ms[index] if self.written_ms else NO_TIME,
            sent_by_ms(self.written_ms[index], self.latest_ms) if self.written_ms else None,
        )


def sent_by_ms(written_ms: int, latest_ms: int) -> int:
    return written_ms if 0 <= written_ms < latest_ms else latest_ms
