"""The track machine on one partition of the tick topic."""

import logging
import time
from datetime import datetime
from typing import Any

from aiokafka import TopicPartition

from rules.errors import InputError, NewerVersionError
from streams.events.journal import Summary, Tracked, decode_record, encode_record
from streams.kafka.client.fetching import Run, latest_record_ms
from streams.kafka.client.reading import place_of
from streams.kafka.topics.messages import INPUT_HEADER, Message, header
from streams.kafka.topics.names import partition_of
from streams.ticks.messages import Messages
from streams.tracking.record_loop import track_records
from streams.tracking.tracker import Tracker
from streams.worker.interrupted import InterruptedSessions
from streams.worker.task import Shared, Task
from streams.worker.vitals import Progress

log = logging.getLogger("strikeline")

# Each transaction costs as much as thousands of ticks, so new extremes share one.
_PUBLISH_SECONDS = 0.25
# No tick is read during one, so a partition that is far behind publishes seldom, closes included.
_FAR_BEHIND_RECORDS = 50_000
_PUBLISH_SECONDS_WHEN_BEHIND = 2
_MAX_PENDING = 2000
_CLOCK_SECONDS = 0.2


class TrackTask(Task):
    STAGE = "track"
    RUN_RECORDS = 500  # so few are still in the CPU's cache when they are read, and freed
    IF_REPLACED = (
        "to read it afresh, raise --tick-epoch by 1, as docs/operator/failures.md explains"
    )

    def __init__(self, shared: Shared, partition: TopicPartition, progress: Progress) -> None:
        super().__init__(shared, partition, progress, shared.tick_epoch)
        self._tracker = Tracker(
            shared.contracts,
            self._ignore,
            partition=partition.partition,
            grace=shared.grace,
            is_scale_known=shared.decoder.mapping.price_scale is not None,
        )
        self._has_close = False
        self._interrupted = InterruptedSessions()
        self._published_at = self._clock_at = self._listening_since = 0.0
        self._heard_at: dict[str, float] = {}
        # A moment at which a session was due, and where the partition ended just after it.
        self._due: tuple[datetime, int] | None = None

    def outputs(self) -> list[TopicPartition]:
        journal = self.topics.journal
        return [TopicPartition(journal, p) for p in range(self.shared.counts.counts[journal])]

    async def recover(self, saved: dict[str, Any] | None) -> None:
        await super().recover(saved)
        # A partition that was added while we ran has no unread past.
        if self.partition.partition < self.shared.counts.counts[self.partition.topic]:
            self._tracker.note_backlog(self.progress.end)

    async def process(self, run: Run) -> None:
        for removed in run.removed:
            await self._read_to(removed.start, run)
            self._tracker.lose(removed.start, removed.stop, is_compacted=True)
            self._collect(is_repeat=removed.stop <= self.outbox.published_through)
        await self._read_to(run.end, run)

    async def step(self) -> None:
        now = time.monotonic()
        if now - self._clock_at >= _CLOCK_SECONDS:
            self._clock_at = now
            await self._follow_clock(now)
        if self.pending and now - self._published_at >= self._seconds_between_publishing():
            await self.publish()
            self._published_at, self._has_close = time.monotonic(), False

    def adopt(self, output: TopicPartition, record: Any) -> None:
        if published := _tracked(output, record):
            self._tracker.adopt(published)
            self._interrupted.take(published)

    def overhear(self, output: TopicPartition, record: Any) -> None:
        """A record of this partition that does not answer this input is of an earlier topic."""
        is_same_number = b"/%d/" % self.partition.partition in (header(record, INPUT_HEADER) or b"")
        if is_same_number and (published := _tracked(output, record)):
            self._interrupted.take_from_earlier_topic(published)

    def skip_to(self, first_offset: int) -> None:
        self._tracker.lose(self.position, first_offset)
        self._collect(is_repeat=False)
        if self.pending:
            log.error("%s: ticks aged out before they were read", place_of(self.partition))

    def state(self) -> Any:
        return {"sessions": self._tracker.snapshot(), "interrupted": self._interrupted.snapshot()}

    def restore(self, state: Any) -> None:
        if isinstance(state, list):  # version 1
            state = {"sessions": state, "interrupted": {}}
        self._tracker.restore(state["sessions"])
        self._interrupted.restore(state["interrupted"])

    def _seconds_between_publishing(self) -> float:
        if len(self.pending) >= _MAX_PENDING:
            return 0
        if self.progress.lag > _FAR_BEHIND_RECORDS:
            return _PUBLISH_SECONDS_WHEN_BEHIND
        return 0 if self._has_close else _PUBLISH_SECONDS

    async def _read_to(self, offset: int, run: Run) -> None:
        """The position moves part by part, since the schema registry may fail between them."""
        for end in (min(self.outbox.published_through, offset), offset):
            if self.position < end:
                part = (run.since(self.position) if self.position > run.start else run).before(end)
                await self._track(part, is_repeat=end <= self.outbox.published_through)
                self.position, self.is_saved = end, False

    async def _track(self, run: Run, *, is_repeat: bool) -> None:
        if not run.records:
            return
        decoder, vitals, clock = self.shared.decoder, self.shared.vitals, self.shared.clock
        source, tracker, now = self.partition.topic, self._tracker, clock.trusted_now()
        latest_ms = latest_record_ms(clock.latest_seconds())
        messages = Messages(source, run.records, latest_ms)
        left = run.records if run.is_unreadable else track_records(tracker, decoder, messages, now)
        vitals.ticks += len(run.records) - len(left)
        self._collect(is_repeat=is_repeat)
        if left:
            self.position, self.is_saved = left[0].offset, False
            tracker.feed(await run.since(self.position).decode(source, decoder, latest_ms), now)
            vitals.ticks += len(left)
            self._collect(is_repeat=is_repeat)
        if not vitals.feed_advice and (advice := decoder.advice()):
            vitals.feed_advice = advice
            log.error("%s: %s", self.partition.topic, advice)

    def _collect(self, *, is_repeat: bool) -> None:
        """Ticks that are read again have had their output. A summary that was published has been
        adopted and does not come again, so any that does is new, as for a contract just added."""
        records, rejects = self._tracker.drain()
        journal = self.topics.journal
        for record in records:
            self._has_close |= isinstance(record, Summary)
            if isinstance(record, Summary) or not is_repeat:
                number = partition_of(record.contract, self.shared.counts.counts[journal])
                key, value = record.contract.encode(), encode_record(self._interrupted.take(record))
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
        self._listening_since = self._listening_since or now
        self._heard_at.update(dict.fromkeys(self._tracker.settle(), now))
        changed = self._tracker.take_changed()
        self.shared.status.report(self.partition.partition, self._tracker, changed)
        if (moment := self.shared.clock.trusted_now()) is None:
            self._due = None
        elif self._due is None and self._tracker.has_due(moment, self._is_silent):
            sample = await self.shared.monitor.sample_now(self.partition)
            if sample.state.end is not None:
                self._due = (moment, sample.state.end)
        if self._due and self.position >= self._due[1]:
            self._tracker.close_due(self._due[0], self.position, self._is_silent)
            self._due = None
            self._collect(is_repeat=False)

    def _is_silent(self, symbol: str) -> bool:
        """Judged as of the last look at the ticks. A feed that could not write is not silent."""
        grace = self.shared.grace.total_seconds()
        since = max(self._heard_at.get(symbol, 0.0), self._listening_since)
        is_unheard = self._clock_at - since >= grace
        return is_unheard and self.shared.monitor.has_been_writable(self.partition, grace)


def _tracked(output: TopicPartition, record: Any) -> Tracked | None:
    try:
        published = decode_record(record.value)
    except NewerVersionError as error:
        raise NewerVersionError(f"{place_of(output, record.offset)}: {error}") from None
    except InputError:
        return None  # the list machine reports it
    return published if isinstance(published, Tracked) else None
