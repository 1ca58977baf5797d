"""Reads a live service's journal and series topic, as they stood at one moment."""

import asyncio
from collections.abc import AsyncGenerator, Generator
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.client.probing import open_probe
from streams.kafka.client.reading import Offsets, Reader, open_reader, place_of
from streams.kafka.history import blocking
from streams.kafka.topics.names import Topics
from streams.kafka.topics.snapshots import read_snapshots

# Longer than a transaction of ours may stay open.
_SETTLE_SECONDS = 90
_POLL_SECONDS = 0.05


class Span(NamedTuple):
    partition: TopicPartition
    start: int
    end: int


class Cut(NamedTuple):
    """One partition. Every event in `series` was caused by a record in `journal`.

    By the worker's own snapshot, `series` holds all events of records before `published_through`.
    """

    journal: Span
    series: Span
    published_through: int


async def take_cuts(connection: Connection, topics: Topics) -> list[Cut]:
    """Effects are read before their causes, so a running worker cannot put them out of step."""
    async with open_reader(connection) as reader, open_probe(connection) as probe:
        journal, series = [await reader.partitions(t) for t in (topics.journal, topics.series)]
        if len(journal) != len(series):
            raise BrokerError(
                f"{topics.series} has {len(series)} partitions, but {topics.journal} has "
                f"{len(journal)}, so they are not one service's"
            )
        published = await _published_through(reader, topics)
        series_ends = await _settled_ends(reader, probe, series)
        journal_ends = await _settled_ends(reader, probe, journal)
        starts = await reader.beginnings([*journal, *series])
    for partition in journal:
        if starts[partition] > 0:
            raise BrokerError(
                f"{place_of(partition)} starts at offset {starts[partition]}, so its events "
                "cannot be recomputed: the journal must be kept for good"
            )
    return [
        Cut(
            Span(cause, 0, journal_ends[cause]),
            Span(effect, starts[effect], series_ends[effect]),
            published.get(cause.partition, 0),
        )
        for cause, effect in zip(journal, series, strict=True)
    ]


def records_in(connection: Connection, span: Span) -> Generator[Any, None, None]:
    """The committed records, fetched as they are needed."""

    async def runs() -> AsyncGenerator[list[Any], None]:
        async with open_reader(connection) as reader:
            async for run in reader.read({span.partition: span.start}, {span.partition: span.end}):
                yield run.records

    if span.start < span.end:
        for records in blocking(runs()):
            yield from records


async def _settled_ends(reader: Reader, probe: Reader, partitions: list[TopicPartition]) -> Offsets:
    """Ends that take in all that is committed now, even behind a transaction that is still open."""
    written = await probe.ends(partitions)
    async with asyncio.timeout(_SETTLE_SECONDS):
        while True:
            ends = await reader.ends(partitions)
            if all(ends[partition] >= written[partition] for partition in partitions):
                return ends
            await asyncio.sleep(_POLL_SECONDS)


async def _published_through(reader: Reader, topics: Topics) -> dict[int, int]:
    if not await reader.has_topic(topics.list_snapshots):
        return {}
    partitions = await reader.partitions(topics.list_snapshots)
    snapshots = await read_snapshots(reader.read_all(partitions), topics.list_snapshots)
    return {
        number: saved["published_through"]
        for number in range(len(partitions))
        if (saved := snapshots.load(number)) and saved["input"] == topics.journal
    }
