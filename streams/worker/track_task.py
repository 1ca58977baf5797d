"""The track machine on one partition of the tick topic."""

import asyncio
import logging
import time
from datetime import UTC, datetime
from typing import Any

from aiokafka import TopicPartition

from rules.errors import InputError, NewerVersionError
from streams.events.journal import Summary, Tracked, decode_record, encode_record
from streams.kafka.connection import BROKER_FAULTS
from streams.kafka.fetching import Run
from streams.kafka.messages import Message
from streams.kafka.reading import place_of
from streams.kafka.topics import partition_of
from streams.tracking.tracker import Tracker
from streams.worker.task import Shared, Task
from streams.worker.vitals import Progress

log = logging.getLogger("strikeline")

# Each transaction costs as much as thousands of ticks, so new extremes share one.
_PUBLISH_SECONDS = 0.25
_MAX_PENDING = 2000
_CLOCK_SECONDS = 0.2
_SAMPLE_SECONDS = 2
# Out of touch for longer than this, we cannot tell a silent feed from our own deafness.
_MAX_DEAF_SECONDS = 6


class TrackTask(Task):
    STAGE = "track"

    def __init__(self, shared: Shared, partition: TopicPartition, progress: Progress) -> None:
        super().__init__(shared, partition, progress)
        self._tracker = Tracker(
            shared.contracts, self._ignore, partition=partition.partition, grace=shared.grace
        )
        self._has_close = False
        self._published_at = self._clock_at = self._sampled_at = self._listening_since = 0.0
        self._heard_at: dict[str, float] = {}
        # A moment, and where the partition ended just after it.
        self._sample: tuple[datetime, int] | None = None

    def outputs(self) -> list[TopicPartition]:
        journal = self.topics.journal
        return [TopicPartition(journal, p) for p in range(self.shared.layout.counts[journal])]

    async def process(self, run: Run) -> None:
        published_through = self.outbox.published_through
        if run.start < published_through:
            self._track(run.before(published_through), is_repeat=True)
            run = run.since(min(published_through, run.end))
        self._track(run, is_repeat=False)
        self.position, self.is_saved = run.end, False

    async def step(self) -> None:
        now = time.monotonic()
        if now - self._clock_at >= _CLOCK_SECONDS:
            self._clock_at = now
            await self._follow_clock(now)
        is_urgent = self._has_close or len(self.pending) >= _MAX_PENDING
        if self.pending and (is_urgent or now - self._published_at >= _PUBLISH_SECONDS):
            await self.publish()
            self._published_at, self._has_close = time.monotonic(), False

    def adopt(self, output: TopicPartition, record: Any) -> None:
        try:
            published = decode_record(record.value)
        except NewerVersionError as error:
            raise NewerVersionError(f"{place_of(output, record.offset)}: {error}") from None
        except InputError:
            return  # the list machine reports it
        if isinstance(published, Tracked):
            self._tracker.adopt(published)

    def skip_to(self, first_offset: int) -> None:
        self._tracker.lose(self.position, first_offset)
        self._collect(is_repeat=False)
        if self.pending:
            log.error("%s: ticks aged out before they were read", place_of(self.partition))

    def state(self) -> Any:
        return self._tracker.snapshot()

    def restore(self, state: Any) -> None:
        self._tracker.restore(state)

    def _track(self, run: Run, *, is_repeat: bool) -> None:
        if run.records:
            self._tracker.feed(run.ticks(self.partition.topic, self.shared.tick_fields))
            self.shared.vitals.ticks += len(run.records)
            self._collect(is_repeat=is_repeat)

    def _collect(self, *, is_repeat: bool) -> None:
        """Ticks that are read again have had their output. A summary that was published has been
        adopted and does not come again, so any that does is new, as for a contract just added."""
        records, rejects = self._tracker.drain()
        journal = self.topics.journal
        for record in records:
            self._has_close |= isinstance(record, Summary)
            if isinstance(record, Summary) or not is_repeat:
                number = partition_of(record.contract, self.shared.layout.counts[journal])
                key, value = record.contract.encode(), encode_record(record)
                self.pending.append(Message(TopicPartition(journal, number), key, value))
        if not is_repeat:
            for reject in rejects:
                self.reject(reject)

    def _ignore(self, cause: str, source: str, place: int) -> None:
        self.shared.vitals.ignored[cause] += 1
        if self.shared.vitals.ignored[cause] == 1:
            first = place_of(self.partition, place)
            log.info("Ignored %s as %s; any like it are only counted", first, cause)

    async def _follow_clock(self, now: float) -> None:
        """Close what is due and silent, once the partition is read to where it ended by then."""
        wall = datetime.now(UTC)
        if now - self._sampled_at > _MAX_DEAF_SECONDS:
            self._listening_since = now
        heard = self._tracker.settle()
        self._heard_at.update(dict.fromkeys(heard, now))
        self.shared.status.report(self.partition.partition, self._tracker, heard)
        is_waiting = self._sample is None and self._tracker.has_due(wall, self._is_silent)
        if is_waiting or now - self._sampled_at >= _SAMPLE_SECONDS:
            await self._sample_end()
            if is_waiting and self._sampled_at >= now:
                self._sample = (wall, self.progress.end)
        if self._sample and self.position >= self._sample[1]:
            self._tracker.close_due(self._sample[0], self.position, self._is_silent)
            self._sample = None
            self._collect(is_repeat=False)

    async def _sample_end(self) -> None:
        try:
            async with asyncio.timeout(_MAX_DEAF_SECONDS - _SAMPLE_SECONDS):
                ends = await self.shared.probe.ends([self.partition])
        except BROKER_FAULTS:
            self._listening_since = time.monotonic()
            return
        now = time.monotonic()
        if now - self._sampled_at > _MAX_DEAF_SECONDS:
            self._listening_since = now
        self.progress.end = ends[self.partition]
        self._sampled_at = self.progress.stepped_at = now

    def _is_silent(self, symbol: str) -> bool:
        """Judged as of the last look at the ticks, however long the broker has taken since."""
        since = max(self._heard_at.get(symbol, 0.0), self._listening_since)
        return self._clock_at - since >= self.shared.grace.total_seconds()
