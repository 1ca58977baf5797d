"""Bounded reads and writes for commands that are not workers. None joins a consumer group."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from itertools import islice
from typing import TypeVar

from aiokafka import TopicPartition

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from streams.events.series import Event
from streams.kafka.client.connection import Connection
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Offsets, Reader, open_reader
from streams.kafka.client.sending import send_all
from streams.kafka.terms_change import last_terms_record
from streams.kafka.topics.messages import event_message, read_event
from streams.kafka.topics.names import Topics, ensure_topic, partition_of
from streams.kafka.topics.terms_record import terms_of
from streams.ticks.batch import TickBatch
from streams.ticks.decoding import TickDecoder

_T = TypeVar("_T")
_EVENTS_AT_ONCE = 2000


@dataclass(frozen=True)
class Bounds:
    """The first and last offsets to read, by partition. The key None serves all others."""

    first: Mapping[int | None, int] = field(default_factory=dict)
    last: Mapping[int | None, int] = field(default_factory=dict)
    first_day: date = date.min


def blocking(items: AsyncGenerator[_T, None]) -> Iterator[_T]:
    found: list[_T] = []  # not the task's result, of which asyncio.Runner takes a costly repr

    async def advance() -> bool:
        async for item in items:
            found.append(item)
            return True
        return False

    with asyncio.Runner() as runner:
        try:
            while runner.run(advance()):
                yield found.pop()
        finally:
            runner.run(items.aclose())


async def read_ticks(
    connection: Connection,
    topic: str,
    decoder: TickDecoder,
    bounds: Bounds,
    progress: Callable[[int, int], None],
) -> AsyncGenerator[tuple[int, TickBatch | range], None]:
    """Each batch with its partition, up to the end as it is now.

    A range stands for the offsets that compaction removed at that point.
    """
    async with open_reader(connection) as reader:
        starts, ends = await _span(reader, topic, bounds)
        done, total = 0, sum(max(ends[partition] - at, 0) for partition, at in starts.items())
        async for run in reader.read(starts, ends):
            number = run.partition.partition
            for part in split_at_holes(run):
                if isinstance(part, range):
                    yield number, part
                elif part.records:
                    yield number, await part.decode(f"{topic} partition {number}", decoder)
            done += run.end - run.start
            progress(done, total)


def split_at_holes(run: Run) -> Iterator[Run | range]:
    rest = run
    for hole in run.removed:
        if run.start < hole.stop and hole.start < run.end:
            yield rest.before(hole.start)
            yield hole
            rest = rest.since(hole.start)
    yield rest


async def _span(reader: Reader, topic: str, bounds: Bounds) -> tuple[Offsets, Offsets]:
    partitions = await reader.partitions(topic)
    for number in {*bounds.first, *bounds.last} - {None, *range(len(partitions))}:
        raise InputError(f"{topic} has partitions 0 to {len(partitions) - 1}, and no {number}")
    starts, ends = await reader.beginnings(partitions), await reader.ends(partitions)
    if bounds.first_day.year > 1970:
        # No tick counts if it is stamped well ahead of its record, so older records are skipped.
        moment = datetime.combine(date.fromordinal(bounds.first_day.toordinal() - 1), time(), UTC)
        starts |= await reader.first_written_since(partitions, moment)
    for partition in partitions:
        first = bounds.first.get(partition.partition, bounds.first.get(None, 0))
        last = bounds.last.get(partition.partition, bounds.last.get(None, ends[partition]))
        starts[partition] = max(starts[partition], first)
        ends[partition] = min(ends[partition], last + 1)
    return starts, ends


async def read_series(
    connection: Connection, topics: Topics, contracts: Collection[str] | None = None
) -> AsyncGenerator[list[Event], None]:
    """All published events, or those of some contracts. Each contract's are in order."""
    async with open_reader(connection) as reader:
        if contracts is None:
            keys, partitions = None, await reader.partitions(topics.series)
        else:
            keys = {name.encode() for name in contracts}
            partitions = await reader.partitions_holding(topics.series, contracts)
        async for run in reader.read_all(partitions):
            records = (record for record in run.records if keys is None or record.key in keys)
            yield [read_event(run.partition, record) for record in records]


async def read_terms(connection: Connection, topics: Topics) -> Contracts:
    """The contracts and rulebook of the workers that are running, or that ran last."""
    if (record := await last_terms_record(connection, topics)) is None:
        raise InputError(
            f"{topics.status} has no contracts: no worker has started with this prefix"
        )
    return terms_of(*record)


async def require_spare_topic(connection: Connection, topics: Topics, name: str) -> None:
    """A replay's events must not land where a listing system could take them for live ones."""
    async with open_reader(connection) as reader:
        theirs = Topics(name.rpartition(".")[0] or name, topics.ticks)
        is_theirs = name in theirs.own and await reader.has_topic(theirs.journal)
        if is_theirs or name in (*topics.own, topics.ticks):
            raise InputError(f"--output-topic {name} belongs to a live service; name a new topic")
        if await reader.has_topic(name):
            partitions = await reader.partitions(name)
            if await reader.beginnings(partitions) != await reader.ends(partitions):
                raise InputError(f"--output-topic {name} already has records; name a new topic")


def written_to(connection: Connection, topic: str, events: Iterable[Event]) -> Iterator[Event]:
    """The events, each once the brokers have it."""

    async def write() -> AsyncGenerator[list[Event], None]:
        count, unsent = await ensure_topic(connection, topic, kept_for_good=True), iter(events)
        async with connection.opened(connection.producer()) as producer:
            while some := list(islice(unsent, _EVENTS_AT_ONCE)):
                places = (TopicPartition(topic, partition_of(e.contract, count)) for e in some)
                await send_all(producer, map(event_message, places, some))
                yield some

    return (event for some in blocking(write()) for event in some)
