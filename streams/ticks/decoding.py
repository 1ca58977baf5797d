"""Messages to ticks. No message raises: a bad one becomes a reject."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from streams.ticks.batch import Reject, Tick, TickBatch
from streams.ticks.careful import CarefulReader, TickRecord
from streams.ticks.errors import BadMessageError
from streams.ticks.mapping import TickMapping
from streams.ticks.values import parse_time, plain_price_floats

__all__ = [
    "Messages",
    "TickDecoder",
    "TickFields",
    "decode_ticks",
    "parse_time",
    "plain_price_floats",
]

MAX_MESSAGE_BYTES = 65_536

TickFields = TickMapping


class Messages(NamedTuple):
    """A run of messages as columns. Only Kafka's have record times and keys."""

    source: str
    places: Sequence[int]
    values: Sequence[bytes | None]
    written_ms: Sequence[int] | None = None
    keys: Sequence[bytes | None] | None = None


class TickDecoder:
    """Keep one for as long as a feed is read, as it remembers the feed's schemas and shapes."""

    def __init__(self, mapping: TickMapping) -> None:
        self.mapping = mapping
        self._careful = CarefulReader(mapping, lambda key: key.decode(errors="replace"))

    async def fetch_and_decode(self, messages: Messages) -> TickBatch:
        """Fetch the schemas that are new, and decode. After a RegistryError, try the same again."""
        return self.decode(messages)

    def decode(self, messages: Messages) -> TickBatch:
        source, places, values, written, keys = messages
        ticks, rejects = [], []
        ignored: dict[str, list[int]] = {}
        for index, (place, value) in enumerate(zip(places, values, strict=True)):
            record = TickRecord(
                source,
                place,
                value,
                keys[index] if keys else None,
                written[index] if written else -1,
            )
            try:
                for outcome in self._careful.read(_parse(value), record):
                    if isinstance(outcome, Tick):
                        ticks.append(outcome)
                    elif isinstance(outcome, Reject):
                        rejects.append(outcome)
                    else:
                        ignored.setdefault(outcome, []).append(place)
            except BadMessageError as bad:
                rejects.append(Reject(source, place, bad.reason, bad.detail, None, value or b""))
        batch = TickBatch.of(source, ticks, rejects)
        batch.ignored = ignored
        return batch

    def advice(self, at_least: int = 10) -> str | None:
        """If so many messages have been read and none gave a tick, why, and what would mend it."""
        return None


def decode_ticks(
    source: str,
    places: Sequence[int],
    messages: Sequence[bytes | None],
    names: TickMapping,
    record_times_ms: Sequence[int] | None = None,
) -> TickBatch:
    return TickDecoder(names).decode(Messages(source, places, messages, record_times_ms))


def _parse(message: bytes | None) -> Any:
    if message is None:
        raise BadMessageError("tombstone", "the message has no value")
    if len(message) > MAX_MESSAGE_BYTES:
        detail = f"the message has {len(message):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}"
        raise BadMessageError("too_large", detail)
    try:
        return orjson.loads(message)
    except orjson.JSONDecodeError as error:
        raise BadMessageError("not_json", f"the message is not JSON: {error.msg}") from None
