"""What a replay takes from Kafka: the ticks, and a live service's book."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date

from rules.errors import InputError, quoted
from rules.rulebook.contracts import Contracts
from rules.values.series import GRANTED
from streams.events.series import Event, SeriesListed
from streams.kafka.client.connection import Connection
from streams.kafka.history import Bounds, blocking, read_series, read_ticks
from streams.kafka.topics.names import Topics
from streams.ticks.batch import TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping


def topic_batches(
    connection: Connection,
    topic: str,
    mapping: TickMapping,
    bounds: Bounds,
    progress: Callable[[int, int], None],
    warn: Callable[[str], None],
) -> Iterator[tuple[int, TickBatch | range]]:
    """As `read_ticks`. If no message gives a tick, `warn` is soon told why."""
    decoder, advice = TickDecoder(mapping), None
    for found in blocking(read_ticks(connection, topic, decoder, bounds, progress)):
        yield found
        if not advice and (advice := decoder.advice()):
            warn(advice)
    if not advice and (advice := decoder.advice(1)):
        warn(advice)


def live_events(
    connection: Connection, topics: Topics, contracts: Contracts, first_day: date
) -> list[Event]:
    """Each contract's live events, up to the close of the first day."""
    published, closed = [], set()
    for events in blocking(read_series(connection, topics, contracts)):
        for event in events:
            is_granted = isinstance(event, SeriesListed) and event.reason == GRANTED
            if (getattr(event, "session_date", None) or date.min) >= first_day and not is_granted:
                closed.add(event.contract)
            if event.contract not in closed:
                published.append(event)
    if not published:
        raise InputError(f"--live-book: {topics.series} has no book before {first_day}")
    return published


def parse_offsets(spellings: Sequence[str], name: str) -> dict[int | None, int]:
    offsets: dict[int | None, int] = {}
    for spelled in spellings:
        match = re.fullmatch(r"(?:(\d{1,9}):)?(\d{1,18})", spelled, re.ASCII)
        if not match:
            raise InputError(f"{name} {quoted(spelled)} is not OFFSET or PARTITION:OFFSET")
        offsets[int(match[1]) if match[1] else None] = int(match[2])
    return offsets
