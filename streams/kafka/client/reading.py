"""Reads topics outside any consumer group, committed records only."""

import time
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Any

from aiokafka import TopicPartition

from rules.errors import unknown
from streams.kafka.client.connection import BrokerError, Connection, OutageError
from streams.kafka.client.fetching import Run, fetch_runs
from streams.kafka.topics.names import partition_of

Offsets = dict[TopicPartition, int]

# Longer than a transaction of ours may stay open, and so keep a reader waiting.
_STALL_SECONDS = 90


class Reader:
    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer

    async def has_topic(self, topic: str) -> bool:
        return topic in await self._consumer.topics()

    async def partitions(self, topic: str) -> list[TopicPartition]:
        """Asks for all topics, since asking for one by name can create it."""
        cluster = await self._consumer._client.fetch_all_metadata()
        if topic not in cluster.topics():
            raise BrokerError(unknown("topic", topic, cluster.topics()))
        return [TopicPartition(topic, p) for p in sorted(cluster.partitions_for_topic(topic))]

    async def partitions_holding(self, topic: str, keys: Iterable[str]) -> list[TopicPartition]:
        partitions = await self.partitions(topic)
        return sorted({partitions[partition_of(key, len(partitions))] for key in keys})

    async def beginnings(self, partitions: Sequence[TopicPartition]) -> Offsets:
        return dict(await self._consumer.beginning_offsets(partitions))

    async def ends(self, partitions: Sequence[TopicPartition]) -> Offsets:
        return dict(await self._consumer.end_offsets(partitions))

    async def first_written_since(
        self, partitions: Sequence[TopicPartition], moment: datetime
    ) -> Offsets:
        """Leaves out a partition that has no such record."""
        wanted = dict.fromkeys(partitions, int(moment.timestamp() * 1000))
        found = await self._consumer.offsets_for_times(wanted)
        return {partition: first.offset for partition, first in found.items() if first}

    async def read(self, starts: Offsets, ends: Mapping[TopicPartition, int]) -> AsyncIterator[Run]:
        """Every record from `starts` up to `ends`, in order within each partition."""
        positions = {partition: at for partition, at in starts.items() if at < ends[partition]}
        self._assign(positions)
        last_progress = time.monotonic()
        while positions:
            for run in await fetch_runs(self._consumer, list(positions), 0.5):
                partition = run.partition
                if run.start != positions[partition]:
                    raise BrokerError(
                        f"{place_of(partition)}: offset {positions[partition]} aged out while "
                        "it was being read"
                    )
                positions[partition] = run.end
                if run.end >= ends[partition]:
                    del positions[partition]
                    self._consumer.pause(partition)
                yield run.before(ends[partition])
                last_progress = time.monotonic()
            if time.monotonic() - last_progress > _STALL_SECONDS:
                raise OutageError(
                    f"{place_of(*min(positions.items()))} has not come for {_STALL_SECONDS} s: its "
                    "broker is out of reach, or a transaction is open there"
                )

    async def read_all(self, partitions: Sequence[TopicPartition]) -> AsyncIterator[Run]:
        """From the beginning to the end as it is now."""
        async for run in self.read(await self.beginnings(partitions), await self.ends(partitions)):
            yield run

    async def spans_from_end(
        self, partitions: Sequence[TopicPartition]
    ) -> AsyncIterator[tuple[Offsets, Offsets]]:
        """Starts and ends for `read`, each earlier than the last and twice as long."""
        firsts, ends, size = await self.beginnings(partitions), await self.ends(partitions), 1000
        while any(ends[partition] > first for partition, first in firsts.items()):
            starts = {at: max(first, ends[at] - size) for at, first in firsts.items()}
            yield starts, ends
            ends, size = starts, size * 2

    async def follow(self, starts: Offsets) -> AsyncIterator[list[Run]]:
        """Without end. Yields at least twice a second, so the list may be empty."""
        self._assign(starts)
        while True:
            yield await fetch_runs(self._consumer, list(starts), 0.5)

    def _assign(self, starts: Offsets) -> None:
        if starts:
            self._consumer.assign(list(starts))
        for partition, offset in starts.items():
            self._consumer.seek(partition, offset)


@asynccontextmanager
async def open_reader(connection: Connection) -> AsyncIterator[Reader]:
    async with connection.opened(connection.consumer(fetch_max_wait_ms=200)) as consumer:
        yield Reader(consumer)


def place_of(partition: TopicPartition, offset: int | None = None) -> str:
    place = f"{partition.topic} partition {partition.partition}"
    return place if offset is None else f"{place} offset {offset}"
