"""Takes fetched records from aiokafka a run at a time.

`getmany` wraps each record in two more Python objects, which costs more than all our work on a
tick, and hides how far transaction markers moved the position. This is the one place that
reaches into aiokafka.
"""

import asyncio
import time
from collections.abc import Collection
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, FetchError
from aiokafka.errors import CorruptRecordException

from streams.ticks.batch import TickBatch
from streams.ticks.decoding import Messages, TickDecoder
from streams.ticks.mapping import TickMapping

# A fetch is unpacked in parts that fit the CPU's cache. A compressed one can be very large.
_MAX_RUN_RECORDS = 2000
_MAX_RUN_BYTES = 4_000_000
_MAX_CLOCK_SKEW_SECONDS = 3600

_OFFSET, _VALUE, _TIMESTAMP = attrgetter("offset"), attrgetter("value"), attrgetter("timestamp")


class Run(NamedTuple):
    """The visible records from offset `start` up to `end`, each with `offset`, `timestamp`,
    `key`, `value` and `headers`. Markers, aborted and compacted records leave gaps."""

    partition: TopicPartition
    start: int
    end: int
    records: list[Any]

    def before(self, offset: int) -> "Run":
        if offset >= self.end:
            return self
        return self._replace(end=offset, records=[r for r in self.records if r.offset < offset])

    def since(self, offset: int) -> "Run":
        return self._replace(start=offset, records=[r for r in self.records if r.offset >= offset])

    def ticks(self, source: str, mapping: TickMapping) -> TickBatch:
        return TickDecoder(mapping).decode(self._messages(source))

    async def decode(self, source: str, decoder: TickDecoder) -> TickBatch:
        """Raises RegistryError while a schema cannot be had. The run must then be read again."""
        return await decoder.fetch_and_decode(self._messages(source))

    def _messages(self, source: str) -> Messages:
        records = self.records
        has_gaps = len(records) != self.end - self.start
        offsets = list(map(_OFFSET, records)) if has_gaps else range(self.start, self.end)
        values, written = list(map(_VALUE, records)), list(map(_TIMESTAMP, records))
        latest_ms = int((time.time() + _MAX_CLOCK_SKEW_SECONDS) * 1000)
        if max(written, default=0) > latest_ms or min(written, default=0) < 0:
            # A feed may stamp a record with its tick's time, which then proves nothing.
            written = [at if 0 <= at < latest_ms else latest_ms for at in written]
        return Messages(source, offsets, values, written, [r.key for r in records])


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
    fetched, run = fetcher._records.get(partition), None
    if fetched is None:
        return None
    is_error = isinstance(fetched, FetchError)
    if not is_error and fetched.check_assignment(partition):
        unread = fetched._partition_records
        start = unread.next_fetch_offset
        records = _unpack(unread)
        fetched._update_position()
        run = Run(partition, start, unread.next_fetch_offset, records)
        if unread._records.has_next():
            return run
        unread._records_iterator.close()  # a cycle, which would keep the fetch until a collection
    del fetcher._records[partition]
    fetcher._notify(fetcher._wait_consume_future)
    if is_error:
        fetched.check_raise()
    return run


def _unpack(unread: Any) -> list[Any]:
    records: list[Any] = []
    unpacked_bytes = 0
    batches = unread._records
    while (
        batches.has_next() and len(records) < _MAX_RUN_RECORDS and unpacked_bytes < _MAX_RUN_BYTES
    ):
        batch = batches.next_batch()
        if unread._check_crcs and not batch.validate_crc():
            raise CorruptRecordException(f"a record batch of {unread._tp} fails its CRC")
        if _is_visible(unread, batch):
            wanted = list(batch)
            if batch.base_offset < unread.next_fetch_offset:
                wanted = [record for record in wanted if record.offset >= unread.next_fetch_offset]
            if batch.compression_type:
                unpacked_bytes += sum(map(len, filter(None, map(_VALUE, wanted))))
            records += wanted
        unread.next_fetch_offset = max(unread.next_fetch_offset, batch.next_offset)
    return records


def _is_visible(unread: Any, batch: Any) -> bool:
    if not batch.is_transactional or unread._isolation_level != READ_COMMITTED:
        return not batch.is_control_batch
    unread._consume_aborted_up_to(batch.base_offset)
    if batch.is_control_batch:
        # Any marker ends its producer's transaction, even one that compaction has emptied.
        unread._aborted_producers.discard(batch.producer_id)
        return False
    return batch.producer_id not in unread._aborted_producers
