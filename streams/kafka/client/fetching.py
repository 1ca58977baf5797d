"""Takes fetched records from aiokafka a run at a time.

`getmany` wraps each record in two more Python objects, which costs more than all our work on a
tick, and hides how far transaction markers moved the position. This and `decompression.py`
are the only places that reach into aiokafka's fetching.
"""

import asyncio
import time
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, FetchError
from aiokafka.errors import CorruptRecordException

from streams.kafka.client.decompression import UnreadableBatchError, unpacked
from streams.ticks.batch import Reject, TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.messages import Messages

# A fetch is unpacked in parts that fit the CPU's cache. A compressed one can be very large.
MAX_RUN_RECORDS = 2000
_MAX_RUN_BYTES = 4_000_000
_MAX_CLOCK_SKEW_SECONDS = 3600

_Part = TypeVar("_Part", "Run", "Fetch")


class UnreadableBatch(NamedTuple):
    """Stands for all the records of a batch that could not be unpacked. Its value is not JSON, so
    no reader takes it for nothing."""

    offset: int
    timestamp: int
    detail: str
    key: None = None
    value: bytes = b"(a record batch that could not be unpacked)"
    headers: tuple[()] = ()


class Run(NamedTuple):
    """The visible records from offset `start` up to `end`, each with `offset`, `timestamp`,
    `key`, `value` and `headers`. Markers, aborted and compacted records leave gaps.

    `removed` are the gaps that compaction left. An UnreadableBatch has a run to itself.
    """

    partition: TopicPartition
    start: int
    end: int
    records: list[Any]
    removed: tuple[range, ...] = ()

    def before(self, offset: int) -> "Run":
        if offset >= self.end:
            return self
        return self._replace(end=offset, records=[r for r in self.records if r.offset < offset])

    def since(self, offset: int) -> "Run":
        return self._replace(start=offset, records=[r for r in self.records if r.offset >= offset])

    @property
    def is_unreadable(self) -> bool:
        return bool(self.records) and isinstance(self.records[0], UnreadableBatch)

    async def decode(
        self, source: str, decoder: TickDecoder, latest_ms: int | None = None
    ) -> TickBatch:
        """Raises RegistryError while a schema cannot be had. The run must then be read again."""
        records = self.records
        if self.is_unreadable:
            first = records[0].offset
            batch = TickBatch.of(
                source, [], [Reject(source, first, "too_large", records[0].detail)]
            )
            if self.end - first > 1:  # a lone record that large is no tick
                batch.lost = range(first, self.end)
            return batch
        messages = Messages(source, records, latest_ms or latest_record_ms(time.time()))
        return await decoder.fetch_and_decode(messages)


def latest_record_ms(now_seconds: float) -> int:
    """No record that is read now can have been written later."""
    return int((now_seconds + _MAX_CLOCK_SKEW_SECONDS) * 1000)


class Fetch(NamedTuple):
    """What was fetched for one partition, still packed: each batch, and whether it is visible.

    Whoever works on the records should unpack them, a run at a time: they are then still in the
    CPU's cache when they are used.
    """

    partition: TopicPartition
    start: int
    end: int
    batches: list[tuple[Any, bool]]

    def runs(self, max_records: int = MAX_RUN_RECORDS) -> Iterator[Run]:
        """They cover the fetch from its start to its end, whatever its record batches are."""
        cutter, batches = _RunCutter(self.partition, self.start, max_records), self.batches
        batches.reverse()
        while batches:  # each is let go once it is read, as it may have unpacked to a great size
            yield from cutter.take(*batches.pop())
        if cutter.position > cutter.start:
            yield cutter.cut()


async def fetch_whole(
    consumer: Any, partitions: Collection[TopicPartition], wait_seconds: float
) -> list[Fetch]:
    """All that has arrived for each partition, so that the next fetch can start at once."""
    return await _take_from_each(consumer, partitions, wait_seconds, _whole)


async def fetch_runs(
    consumer: Any, partitions: Collection[TopicPartition], wait_seconds: float
) -> list[Run]:
    """At most one run for each partition."""
    return await _take_from_each(consumer, partitions, wait_seconds, _next_run)


async def _take_from_each(
    consumer: Any,
    partitions: Collection[TopicPartition],
    wait_seconds: float,
    take: Callable[[Any], tuple[_Part | None, bool]],
) -> list[_Part]:
    """Waits a while if nothing has arrived. `take` also says whether it has left anything."""
    consumer._coordinator.check_errors()
    fetcher, parts = consumer._fetcher, []
    with fetcher._subscriptions.fetch_context():
        if not any(partition in fetcher._records for partition in partitions):
            arrival = fetcher._create_fetch_waiter()
            await asyncio.wait([arrival], timeout=wait_seconds)
            if not arrival.cancel():
                arrival.result()
        for partition in partitions:
            if (fetched := fetcher._records.get(partition)) is None:
                continue
            is_error = isinstance(fetched, FetchError)
            if not is_error and fetched.check_assignment(partition):
                unread = fetched._partition_records
                part, has_more = take(unread)
                if part:
                    parts.append(part)
                    unread.next_fetch_offset = part.end
                    fetched._update_position()
                if has_more:
                    continue
                unread._records_iterator.close()  # a cycle, which would keep the fetch in memory
            del fetcher._records[partition]
            fetcher._notify(fetcher._wait_consume_future)
            if is_error:
                fetched.check_raise()
    return parts


def _whole(unread: Any) -> tuple[Fetch, bool]:
    start = end = unread.next_fetch_offset
    batches = []
    while unread._records.has_next():
        batch = unread._records.next_batch()
        if unread._check_crcs and not batch.validate_crc():
            raise CorruptRecordException(f"a record batch of {unread._tp} fails its CRC")
        batches.append((batch, _is_visible(unread, batch)))
        end = max(end, batch.next_offset)
    return Fetch(unread._tp, start, end, batches), False


def _next_run(unread: Any) -> tuple[Run | None, bool]:
    # Kept on aiokafka's object, so that it goes when a seek or a rebalance drops the fetch.
    if not hasattr(unread, "our_runs"):
        fetch, _ = _whole(unread)
        unread.our_runs, unread.our_end = fetch.runs(), fetch.end
    run = next(unread.our_runs, None)
    return run, run is not None and run.end < unread.our_end


class _RunCutter:
    """Gathers the records of small batches into one run, and cuts a large batch into several."""

    def __init__(self, partition: TopicPartition, start: int, max_records: int) -> None:
        self._partition, self._max_records = partition, max_records
        self.start = self.position = start
        self._records: list[Any] = []
        self._removed: list[range] = []
        self._bytes = 0

    def take(self, batch: Any, is_visible: bool) -> Iterator[Run]:
        self._pass_removed(batch.base_offset)
        if not is_visible or batch.next_offset <= self.position:
            self.position = max(self.position, batch.next_offset)
            return
        try:
            remaining, size = unpacked(batch)
        except UnreadableBatchError as error:
            if self._records:
                yield self.cut()
            first, self.position = self.position, batch.next_offset
            detail = f"the record batch of offsets {first} to {batch.next_offset - 1} {error}"
            self._records = [UnreadableBatch(first, batch.max_timestamp, detail)]
            yield self.cut()
            return
        self._bytes += size
        while self.position < batch.next_offset:
            self._take_records(list(islice(remaining, self._max_records)), batch.next_offset)
            if len(self._records) >= self._max_records or self._bytes >= _MAX_RUN_BYTES:
                yield self.cut()

    def cut(self) -> Run:
        run = Run(self._partition, self.start, self.position, self._records, tuple(self._removed))
        self.start, self._records, self._removed, self._bytes = self.position, [], [], 0
        return run

    def _take_records(self, records: list[Any], batch_end: int) -> None:
        start, end = self.position, batch_end
        if len(records) == self._max_records:
            end = max(start, min(records[-1].offset + 1, batch_end))
        if records and records[0].offset < start:
            records = [record for record in records if record.offset >= start]
        if len(records) != end - start:
            for record in records:
                self._pass_removed(record.offset)
                self.position = record.offset + 1
            self._pass_removed(end)
        self._records += records
        self.position = end

    def _pass_removed(self, offset: int) -> None:
        if offset > self.position:
            self._removed.append(range(self.position, offset))
            self.position = offset


def _is_visible(unread: Any, batch: Any) -> bool:
    if not batch.is_transactional or unread._isolation_level != READ_COMMITTED:
        return not batch.is_control_batch
    unread._consume_aborted_up_to(batch.base_offset)
    if batch.is_control_batch:
        # Any marker ends its producer's transaction, even one that compaction has emptied.
        unread._aborted_producers.discard(batch.producer_id)
        return False
    return batch.producer_id not in unread._aborted_producers
