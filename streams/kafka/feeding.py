"""Writes ticks to the tick topic, each symbol to one partition."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

import orjson
from aiokafka import TopicPartition

from streams.kafka.connection import Connection
from streams.kafka.messages import Message
from streams.kafka.reading import open_reader
from streams.kafka.sending import send_all
from streams.kafka.topics import ensure_topic, partition_of
from streams.ticks.batch import Tick


class Feeder:
    def __init__(self, producer: Any, topic: str, partitions: int, is_new: bool) -> None:
        self.is_new = is_new
        self._producer = producer
        self._partitions = [TopicPartition(topic, number) for number in range(partitions)]

    async def send(self, ticks: Iterable[Tick]) -> None:
        """Returns once the brokers have them all."""
        await send_all(self._producer, map(self._message, ticks))

    def _message(self, tick: Tick) -> Message:
        partition = self._partitions[partition_of(tick.symbol, len(self._partitions))]
        return Message(partition, tick.symbol.encode(), orjson.dumps(tick.message()))


@asynccontextmanager
async def open_feeder(connection: Connection, topic: str) -> AsyncIterator[Feeder]:
    async with open_reader(connection) as reader:
        is_new = not await reader.has_topic(topic)
    partitions = await ensure_topic(connection, topic)
    async with connection.opened(connection.producer()) as producer:
        yield Feeder(producer, topic, partitions, is_new)
