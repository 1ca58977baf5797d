"""Finds out where partitions end, and whether Kafka would take a write to them, without writing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, READ_UNCOMMITTED
from aiokafka.errors import UnknownTopicOrPartitionError
from aiokafka.protocol.offset import OffsetRequest

from streams.kafka.client.admin import Admin
from streams.kafka.client.connection import BROKER_FAULTS, Connection
from streams.kafka.client.reading import Offsets, Reader
from streams.kafka.client.requests import Leadership, leaderships, topics_request

_ANSWER_SECONDS = 3
_SETTINGS_SECONDS = 30
_MIN_IN_SYNC = "min.insync.replicas"
_USUAL_MIN_IN_SYNC = 2
_ANY_CLIENT = _LATEST = -1


class PartitionState(NamedTuple):
    """`end` counts open transactions, and `committed_end` stops at the first of them. Both are
    None if the leader did not answer."""

    leadership: Leadership | None = None
    end: int | None = None
    committed_end: int | None = None
    write_problem: str | None = "no broker answers"


class _Answers(NamedTuple):
    leaderships: dict[TopicPartition, Leadership]
    ends: Offsets
    committed_ends: Offsets


class Probe(Reader):
    """Its offsets count records that are not committed too."""

    def __init__(self, consumer: Any, *, can_read_settings: bool) -> None:
        super().__init__(consumer)
        self._client = consumer._client
        self.admin = Admin(self._client)
        self._can_read_settings = can_read_settings
        self._min_in_sync: dict[str, int] = {}
        self._settings_due_at: dict[str, float] = {}

    async def leadership(self, partition: TopicPartition) -> Leadership:
        found = leaderships(await self.admin.ask(topics_request([partition.topic])))
        if partition not in found:
            raise UnknownTopicOrPartitionError(partition.topic)
        return found[partition]

    async def states(
        self, partitions: Collection[TopicPartition]
    ) -> dict[TopicPartition, PartitionState]:
        """Takes a few seconds at most, whatever the brokers do."""
        topics = {partition.topic for partition in partitions}
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                found = leaderships(await self.admin.ask(topics_request(topics)))
        except BROKER_FAULTS:
            self._client.force_metadata_update()
            return dict.fromkeys(partitions, PartitionState())
        with suppress(*BROKER_FAULTS, NotImplementedError):
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._read_min_in_sync(topics)
        wanted = {partition: found[partition] for partition in partitions if partition in found}
        brokers = list({broker for each in wanted.values() for broker in each.in_sync})
        asked = await asyncio.gather(*(self._ask(broker, wanted) for broker in brokers))
        answers = {broker: each for broker, each in zip(brokers, asked, strict=True) if each}
        missing = PartitionState(write_problem="it does not exist, or is hidden from us")
        return dict.fromkeys(partitions, missing) | {
            partition: self._state(partition, leadership, answers)
            for partition, leadership in wanted.items()
        }

    def _state(
        self, partition: TopicPartition, leadership: Leadership, answers: dict[int, _Answers]
    ) -> PartitionState:
        """A write needs every in-sync replica. With no quorum of controllers, a broker that has
        gone is still listed as one, so each must answer for itself."""
        leader = answers.get(leadership.leader)
        if not (leader and partition in leader.ends and partition in leader.committed_ends):
            return PartitionState(leadership, write_problem="it has no leader that answers")
        setting = self._min_in_sync.get(partition.topic, _USUAL_MIN_IN_SYNC)
        needed, problem = min(setting, len(leadership.replicas)), None
        if len(leadership.in_sync) < needed:
            problem = f"{len(leadership.in_sync)} of its replicas is in sync, and it needs {needed}"
        for broker in leadership.in_sync:
            if broker not in answers:
                problem = f"its replica on broker {broker} does not answer"
            elif (view := answers[broker].leaderships.get(partition)) and view.replaces(leadership):
                problem = "its leader is changing"
        ends = leader.ends[partition], leader.committed_ends[partition]
        return PartitionState(leadership, *ends, problem)

    async def _ask(self, broker: int, wanted: dict[TopicPartition, Leadership]) -> _Answers | None:
        led = [partition for partition, each in wanted.items() if each.leader == broker]
        with suppress(*BROKER_FAULTS):
            async with asyncio.timeout(_ANSWER_SECONDS):
                view = await self._client.send(broker, topics_request(p.topic for p in wanted))
                ends = await self._ends(broker, led, READ_UNCOMMITTED)
                committed_ends = await self._ends(broker, led, READ_COMMITTED)
                return _Answers(leaderships(view), ends, committed_ends)
        return None

    async def _ends(self, broker: int, partitions: list[TopicPartition], isolation: int) -> Offsets:
        by_topic = defaultdict(list)
        for topic, number in partitions:
            by_topic[topic].append((number, _LATEST))
        if not by_topic:
            return {}
        request = OffsetRequest(_ANY_CLIENT, isolation, list(by_topic.items()))
        return {
            TopicPartition(topic, number): offset
            for topic, answers in (await self._client.send(broker, request)).topics
            for number, error_code, _, offset, *_ in answers
            if not error_code
        }

    async def _read_min_in_sync(self, topics: set[str]) -> None:
        """If we may not or cannot read it, the usual setting is assumed."""
        now = time.monotonic()
        due = [topic for topic in topics if now >= self._settings_due_at.get(topic, 0)]
        if due and self._can_read_settings:
            self._settings_due_at |= dict.fromkeys(due, now + _SETTINGS_SECONDS)
            for topic, settings in (await self.admin.topic_settings(due)).items():
                self._min_in_sync[topic] = int(settings.get(_MIN_IN_SYNC, _USUAL_MIN_IN_SYNC))


@asynccontextmanager
async def open_probe(connection: Connection) -> AsyncIterator[Probe]:
    client = connection.consumer(isolation_level="read_uncommitted", metadata_max_age_ms=10_000)
    async with connection.opened(client) as consumer:
        yield Probe(consumer, can_read_settings=not connection.is_embedded)
