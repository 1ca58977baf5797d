"""Writes ticks to the tick topic, each symbol to the one partition where its ticks already are."""

import logging
import zlib
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from typing import Any

import orjson
from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from streams.kafka.client.connection import Connection
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Reader, open_reader
from streams.kafka.client.sending import send_all
from streams.kafka.topics.messages import Message
from streams.kafka.topics.names import ensure_topic, partition_of
from streams.ticks.batch import Tick
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping

log = logging.getLogger("strikeline")

_MOST_RECORDS = 2_000_000
# The default partitioners of Kafka's Java client, and of librdkafka.
_PARTITIONERS: tuple[Callable[[str, int], int], ...] = (
    partition_of,
    lambda key, partitions: zlib.crc32(key.encode()) % partitions,
)


class SymbolPlaces:
    """Finds each symbol's partition by reading back from the topic's end, as far as it must."""

    def __init__(self, reader: Reader, partitions: list[TopicPartition]) -> None:
        self._reader = reader
        self._decoder = TickDecoder(TickMapping())
        self._count = len(partitions)
        self._spans = reader.spans_from_end(partitions)
        self._records_read = 0
        self._latest: dict[str, tuple[int, int]] = {}  # the record's time, and its partition
        self._chosen: dict[str, int] = {}

    async def of(self, symbols: set[str]) -> dict[str, int]:
        """A symbol that is not found goes where the feed's own partitioner would put it."""
        if new := symbols - self._chosen.keys():
            while new - self._latest.keys() and await self._read_further():
                pass
            count = self._count
            partitioner = max(
                _PARTITIONERS,
                key=lambda place: sum(place(s, count) == at for s, (_, at) in self._latest.items()),
            )
            for symbol in new:
                found = self._latest.get(symbol)
                self._chosen[symbol] = found[1] if found else partitioner(symbol, count)
        return self._chosen

    async def _read_further(self) -> bool:
        if self._records_read >= _MOST_RECORDS or not (span := await anext(self._spans, None)):
            return False
        try:
            async for run in self._reader.read(*span):
                self._records_read += run.end - run.start
                await self._note(run)
        except TopicAuthorizationFailedError:
            log.warning("We may not read the topic, so a symbol may not go where its ticks are")
            self._records_read = _MOST_RECORDS
        return True

    async def _note(self, run: Run) -> None:
        """A record names its symbol by its key, or within its message."""
        written = {record.offset: record.timestamp for record in run.records}
        last_offsets = {r.key.decode(errors="replace"): r.offset for r in run.records if r.key}
        batch = await run.decode(run.partition.topic, self._decoder)
        last_offsets.update(zip(batch.symbols, batch.places, strict=True))
        for symbol, offset in last_offsets.items():
            seen = (written[offset], run.partition.partition)
            self._latest[symbol] = max(seen, self._latest.get(symbol, seen))


class Feeder:
    def __init__(self, producer: Any, topic: str, places: SymbolPlaces, is_new: bool) -> None:
        self.is_new = is_new
        self._producer = producer
        self._topic = topic
        self._places = places

    async def send(self, ticks: Iterable[Tick]) -> None:
        """Returns once the brokers have them all."""
        ticks = list(ticks)
        symbols = {tick.symbol for tick in ticks}
        numbers = await self._places.of(symbols)
        partitions = {symbol: TopicPartition(self._topic, numbers[symbol]) for symbol in symbols}
        messages = (
            Message(partitions[tick.symbol], tick.symbol.encode(), orjson.dumps(tick.message()))
            for tick in ticks
        )
        await send_all(self._producer, messages)


@asynccontextmanager
async def open_feeder(connection: Connection, topic: str) -> AsyncIterator[Feeder]:
    async with open_reader(connection) as reader:
        is_new = not await reader.has_topic(topic)
        count = await ensure_topic(connection, topic)
        places = SymbolPlaces(reader, [TopicPartition(topic, n) for n in range(count)])
        async with connection.opened(connection.producer()) as producer:
            yield Feeder(producer, topic, places, is_new)
