"""Takes fetched records from aiokafka a run at a time.

`getmany` wraps each record in two more Python objects, which costs more than all our work on a
tick, and hides how far transaction markers moved the position. This and `decompression.py`
are the only places that reach into aiokafka's fetching.
"""

import asyncio
import time
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, FetchError
from aiokafka.errors import CorruptRecordException

from streams.kafka.decompression import UnreadableBatchError, unpacked
from streams.ticks.batch import Reject, TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages

# A fetch is unpacked in parts that fit the CPU's cache. A compressed one can be very large.
_MAX_RUN_RECORDS = 2000
_MAX_RUN_BYTES = 4_000_000
_MAX_CLOCK_SKEW_SECONDS = 3600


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

    async def decode(self, source: str, decoder: TickDecoder) -> TickBatch:
        """Raises RegistryError while a schema cannot be had. The run must then be read again."""
        if self.records and isinstance(first := self.records[0], UnreadableBatch):
            batch = TickBatch.of(
                source, [], [Reject(source, first.offset, "too_large", first.detail)]
            )
            if self.end - first.offset > 1:  # a lone record that large is no tick
                batch.lost = range(first.offset, self.end)
            return batch
        return await decoder.fetch_and_decode(self._messages(source, decoder.mapping))

    def _messages(self, source: str, mapping: TickMapping) -> Messages:
        records = self.records
        has_gaps = len(records) != self.end - self.start
        return Messages(
            source,
            [record.offset for record in records] if has_gaps else range(self.start, self.end),
            [record.value for record in records],
            [record.timestamp for record in records],
            [record.key for record in records] if mapping.reads_key else None,
            latest_ms=int((time.time() + _MAX_CLOCK_SKEW_SECONDS) * 1000),
        )


async def fetch_runs(
    consumer: Any, partitions: Collection[TopicPartition], wait_seconds: float
) -> list[Run]:
    """At most one run for each partition, waiting a while if there is none."""
    consumer._coordinator.check_errors()
    fetcher = consumer._fetcher
    with fetcher._subscriptions.fetch_context():
        if not any(partition in fetcher._records for partition in partitions):
            arrival = fetcher._create_fetch_waiter()
            await asyncio.wait([arrival], timeout=wait_seconds)
            if not arrival.cancel():
                arrival.result()
        runs = (_take_run(fetcher, partition) for partition in partitions)
        return [run for run in runs if run]


def _take_run(fetcher: Any, partition: TopicPartition) -> Run | None:
    fetched = fetcher._records.get(partition)
    run: Run | None = None
    if fetched is None:
        return None
    is_error = isinstance(fetched, FetchError)
    if not is_error and fetched.check_assignment(partition):
        unread = fetched._partition_records
        # Kept on aiokafka's object, so that it goes when a seek or a rebalance drops the fetch.
        unpacker: _Unpacker = vars(unread).setdefault("unpacker", _Unpacker())
        run = unpacker.take(unread, partition)
        fetched._update_position()
        if unpacker.batch is not None or unread._records.has_next():
            return run
        unread._records_iterator.close()  # a cycle, which would keep the fetch until a collection
    del fetcher._records[partition]
    fetcher._notify(fetcher._wait_consume_future)
    if is_error:
        fetched.check_raise()
    return run


class _Unpacker:
    """Cuts what was fetched for one partition into runs, whatever its record batches are."""

    def __init__(self) -> None:
        self.batch: Any = None  # one that is begun and not finished
        self._records: Iterator[Any] | None = None

    def take(self, unread: Any, partition: TopicPartition) -> Run:
        start, unpacked_bytes = unread.next_fetch_offset, 0
        records: list[Any] = []
        removed: list[range] = []
        while len(records) < _MAX_RUN_RECORDS and unpacked_bytes < _MAX_RUN_BYTES:
            if self.batch is None and not unread._records.has_next():
                break
            if self.batch is None and not self._begin_batch(unread, removed):
                continue
            try:
                if self._records is None:
                    self._records, size = unpacked(self.batch)
                    unpacked_bytes += size
            except UnreadableBatchError as error:
                if not records:
                    records.append(self._pass_batch(unread, error))
                break
            records += self._next_records(unread, self._records, removed)
        return Run(partition, start, unread.next_fetch_offset, records, tuple(removed))

    def _begin_batch(self, unread: Any, removed: list[range]) -> bool:
        """Returns whether the next batch has records to read."""
        batch = unread._records.next_batch()
        if unread._check_crcs and not batch.validate_crc():
            raise CorruptRecordException(f"a record batch of {unread._tp} fails its CRC")
        if batch.base_offset > unread.next_fetch_offset:
            removed.append(range(unread.next_fetch_offset, batch.base_offset))
            unread.next_fetch_offset = batch.base_offset
        if _is_visible(unread, batch) and batch.next_offset > unread.next_fetch_offset:
            self.batch = batch
        else:
            unread.next_fetch_offset = max(unread.next_fetch_offset, batch.next_offset)
        return self.batch is not None

    def _next_records(
        self, unread: Any, remaining: Iterator[Any], removed: list[range]
    ) -> list[Any]:
        records = list(islice(remaining, _MAX_RUN_RECORDS))
        start, end = unread.next_fetch_offset, self.batch.next_offset
        if len(records) == _MAX_RUN_RECORDS and records[-1].offset + 1 < end:
            end = max(start, records[-1].offset + 1)
        else:
            self.batch = self._records = None
        if records and records[0].offset < start:
            records = [record for record in records if record.offset >= start]
        if len(records) != end - start:
            for offset in (*(record.offset for record in records), end):
                if offset > start:
                    removed.append(range(start, offset))
                start = offset + 1
        unread.next_fetch_offset = end
        return records

    def _pass_batch(self, unread: Any, error: UnreadableBatchError) -> UnreadableBatch:
        batch, self.batch = self.batch, None
        first, unread.next_fetch_offset = unread.next_fetch_offset, batch.next_offset
        detail = f"the record batch of offsets {first} to {batch.next_offset - 1} {error}"
        return UnreadableBatch(first, batch.max_timestamp, detail)


def _is_visible(unread: Any, batch: Any) -> bool:
    if not batch.is_transactional or unread._isolation_level != READ_COMMITTED:
        return not batch.is_control_batch
    unread._consume_aborted_up_to(batch.base_offset)
    if batch.is_control_batch:
        # Any marker ends its producer's transaction, even one that compaction has emptied.
        unread._aborted_producers.discard(batch.producer_id)
        return False
    return batch.producer_id not in unread._aborted_producers
