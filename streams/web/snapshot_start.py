"""Spares the board years of series events, by starting from the workers' own snapshots."""

import asyncio
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition

from streams.events.saved_ledger import is_from_first_release
from streams.kafka.client.reading import Offsets, Reader
from streams.kafka.topics.names import Topics
from streams.kafka.topics.snapshots import read_snapshots
from streams.web.board import Board

# Read from each partition in any case, for the recent events and the rulings.
EVENTS_READ = 100_000
# A snapshot is a few records, unless it is very large.
_RECORDS_TRIED = (8, 512)


async def start_from_snapshots(
    board: Board, reader: Reader, topics: Topics, beginnings: Offsets, ends: Offsets
) -> Offsets:
    """Restores the ledgers of each long series partition. Returns where to read each from."""
    starts = {}
    for partition in await reader.partitions(topics.series):
        starts[partition] = beginnings[partition]
        recent = ends[partition] - EVENTS_READ
        if recent > starts[partition] and (saved := await _snapshot(reader, topics, partition)):
            marks = {TopicPartition(topic, number): at for topic, number, at in saved["marks"]}
            starts[partition] = min(recent, marks[partition])
            for name, state in saved["state"]["contracts"].items():
                board.history(name).restore(state["ledger"])
                await asyncio.sleep(0)
    return starts


async def _snapshot(
    reader: Reader, topics: Topics, series: TopicPartition
) -> dict[str, Any] | None:
    if not await reader.has_topic(topics.list_snapshots):
        return None
    partition = TopicPartition(topics.list_snapshots, series.partition)
    first, ends = (await reader.beginnings([partition]))[partition], await reader.ends([partition])
    for records in _RECORDS_TRIED:
        starts = {partition: max(first, ends[partition] - records)}
        snapshots = await read_snapshots(reader.read(starts, ends), partition.topic)
        # Where it is junk, or of another format, the events alone give the same book.
        with suppress(ValueError, TypeError, KeyError):
            if saved := snapshots.load(partition.partition):
                states = saved["state"]["contracts"].values()
                return None if any(is_from_first_release(s["ledger"]) for s in states) else saved
    return None
