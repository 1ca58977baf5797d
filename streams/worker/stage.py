"""What an agent does: keeps a task for each partition that it owns, and feeds it runs."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Protocol

from aiokafka import TopicPartition
from aiokafka.errors import InvalidProducerEpoch, ProducerFenced

from streams.kafka.client.connection import (
    BROKER_FAULTS,
    BrokerError,
    OutageError,
    describe,
    is_refusal,
)
from streams.kafka.client.fetching import Fetch, Run
from streams.kafka.client.reading import place_of
from streams.kafka.client.sending import TOO_LARGE
from streams.kafka.topics.snapshots import Snapshots
from streams.ticks.registry import RegistryError
from streams.worker.bookmark import Fingerprint
from streams.worker.task import InputChangedError, Shared, Task
from streams.worker.vitals import Progress

log = logging.getLogger("strikeline")

_COMMIT_SECONDS = 2
# A snapshot may take this share of the time, so a large state is saved less often.
_SNAPSHOT_SHARE = 0.005
# Long enough for a worker that was fenced to hear from the group that the partition has moved.
_RETRY_SECONDS = 3
_REFETCH_SECONDS = 5
_REGISTRY_RETRY_SECONDS = 1
# A compressed fetch can hold a great many records, and other work must not wait for them all.
_BUSY_SECONDS = 0.05

_RECOVERABLE = (*BROKER_FAULTS, OutageError, InputChangedError)


@dataclass(frozen=True, slots=True)
class Fetched:
    """One event of a Faust stream: a fetch of records, or with none, a pulse of the clock."""

    partition: TopicPartition
    seeks: int = 0  # how many the consumer had made in this partition when it fetched
    fetch: Fetch | None = None


class InputConsumer(Protocol):
    def read_from(self, partition: TopicPartition, offset: int) -> int:
        """Start or restart reading. Returns the `seeks` of the deliveries that follow."""

    def stop_reading(self, partition: TopicPartition) -> None: ...

    async def commit_position(self, partition: TopicPartition, offset: int) -> None: ...


@dataclass
class _Slot:
    progress: Progress = field(default_factory=Progress)
    task: Task | None = None
    recovery: "asyncio.Task[None] | None" = None
    commit: "asyncio.Task[None] | None" = None
    seeks: int | None = None  # None while it is not reading
    retry_at: float = 0.0
    fetched_at: float = 0.0
    commit_at: float = 0.0
    snapshot_at: float = 0.0


class Stage:
    """A task knows its own position, so it does not matter what Faust drops or repeats."""

    def __init__(
        self,
        kind: type[Task],
        shared: Shared,
        source: InputConsumer,
        snapshots: Snapshots,
        spawn: Callable[[Coroutine[Any, Any, None]], "asyncio.Task[None]"],
    ) -> None:
        self._kind = kind
        self._shared = shared
        self._source = source
        self._snapshots = snapshots
        self._spawn = spawn
        self._slots: dict[TopicPartition, _Slot] = {}

    def assign(self, partition: TopicPartition) -> None:
        self._slots[partition] = slot = _Slot()
        self._shared.vitals.partitions[partition] = slot.progress

    def revoke_all(self) -> None:
        for partition, slot in self._slots.items():
            self._drop(partition, slot)
            del self._shared.vitals.partitions[partition]
        self._slots = {}

    async def handle(self, delivery: Fetched) -> None:
        partition = delivery.partition
        slot = self._slots.get(partition)
        if slot is None:
            return
        if slot.task is None and time.monotonic() >= slot.retry_at:
            slot.task = self._kind(self._shared, partition, slot.progress)
            # In the background, since one partition's recovery can wait on another's fencing.
            slot.recovery = self._spawn(self._recover(slot, slot.task))
        if slot.task and slot.progress.is_recovered:
            task = slot.task
            try:
                await self._advance(slot, task, delivery)
            except (*_RECOVERABLE, AssertionError) as error:
                self._fail(slot, task, error)

    async def _recover(self, slot: _Slot, task: Task) -> None:
        try:
            await task.recover(self._snapshots.load(task.partition.partition))
        except _RECOVERABLE as error:
            slot.recovery = None
            self._fail(slot, task, error)
            return
        self._read_from_position(slot, task)
        slot.progress.position, slot.progress.is_recovered = task.position, True
        self._shared.vitals.recoveries += 1
        log.info("Reading %s", place_of(task.partition, task.position))

    async def _advance(self, slot: _Slot, task: Task, delivery: Fetched) -> None:
        fetch = delivery.fetch if delivery.seeks == slot.seeks else None
        now = time.monotonic()
        if slot.seeks is None:
            if now >= slot.retry_at:
                self._read_from_position(slot, task)
        elif fetch and fetch.start == task.position:
            await self._read(slot, task, fetch)
        elif not (fetch or slot.progress.lag):
            slot.fetched_at = now
        # If the last fetch was dropped, no later one comes to show the gap.
        elif fetch or now - slot.fetched_at > _REFETCH_SECONDS:
            await task.check_position()
            if slot.task is task:
                self._read_from_position(slot, task)
        slot.progress.position = task.position
        self._take_sample(slot.progress, task)
        await task.step()
        await task.move_marks()
        if not (task.is_saved or task.pending):
            await self._checkpoint(slot, task)

    async def _read(self, slot: _Slot, task: Task, fetch: Fetch) -> None:
        seeks, yielded_at = slot.seeks, time.monotonic()
        for run in fetch.runs(task.RUN_RECORDS):
            await self._process(slot, task, run)
            del run  # so that the next is unpacked into memory that is still in the cache
            if slot.fetched_at - yielded_at > _BUSY_SECONDS and slot.task is task:
                slot.progress.position = task.position
                await task.step()
                await asyncio.sleep(0)
                yielded_at = time.monotonic()
            if slot.task is not task or slot.seeks != seeks:
                return

    async def _process(self, slot: _Slot, task: Task, run: Run) -> None:
        started = time.monotonic()
        if run.records:
            task.bookmark.note(Fingerprint.of(run.records[-1]))
        try:
            await task.process(run)
            slot.progress.set_wait("registry", None)
        except RegistryError as error:
            slot.progress.set_wait("registry", f"{place_of(task.partition)} waits: {error}")
            if slot.task is task:
                self._source.stop_reading(task.partition)
                slot.seeks, slot.retry_at = None, time.monotonic() + _REGISTRY_RETRY_SECONDS
                slot.progress.failing_since = None  # a restart would not help
        slot.fetched_at = slot.progress.stepped_at = time.monotonic()
        if slot.fetched_at - started > _BUSY_SECONDS:
            self._shared.vitals.excuse(slot.fetched_at - started)

    def _take_sample(self, progress: Progress, task: Task) -> None:
        """To have read all that there is counts as a step, so a quiet feed is no stall."""
        sample = self._shared.monitor.samples.get(task.partition)
        if sample and sample.state.leadership and sample.asked_at > task.recovered_at:
            task.check_leadership(sample.state.leadership)
            end = sample.state.committed_end
            if end is not None and task.position >= end:
                progress.stepped_at = max(progress.stepped_at, sample.answered_at)
                if not task.pending:
                    progress.failing_since = None

    def _read_from_position(self, slot: _Slot, task: Task) -> None:
        slot.seeks = self._source.read_from(task.partition, task.position)
        slot.fetched_at = time.monotonic()

    async def _checkpoint(self, slot: _Slot, task: Task) -> None:
        now = time.monotonic()
        if now < slot.commit_at:
            return
        slot.commit_at = now + _COMMIT_SECONDS
        await task.confirm_input()
        if slot.task is not task:
            return
        slot.progress.failing_since = None
        if now >= slot.snapshot_at:
            started = time.thread_time()
            self._snapshots.save(task.partition.partition, task.snapshot())
            slot.snapshot_at = now + (time.thread_time() - started) / _SNAPSHOT_SHARE
        if slot.commit:
            slot.commit.cancel()  # in an outage it would try for ever
        slot.commit = self._spawn(self._source.commit_position(task.partition, task.position))

    def _fail(self, slot: _Slot, task: Task, error: BaseException) -> None:
        """The outcome of a transaction may be unknown, so only recovery can say where we are."""
        place = place_of(task.partition)
        is_fenced = isinstance(error, ProducerFenced | InvalidProducerEpoch)
        if is_fenced:
            self._shared.vitals.fenced += 1
            log.warning("Fenced off %s: another worker has taken it over", place)
        if slot.task is not task:
            return  # revoked meanwhile, and aiokafka asserts that a producer is not closed
        if isinstance(error, AssertionError):
            raise error
        if is_refusal(error):
            raise BrokerError(f"{place}: {describe(error)}")
        self._drop(task.partition, slot)
        slot.retry_at = now = time.monotonic()
        slot.progress.failing_since = slot.progress.failing_since or now
        if isinstance(error, InputChangedError):
            log.info("%s has a new leader or is a new topic, so it is being checked", place)
        elif isinstance(error, TOO_LARGE):
            log.warning("The output of %s was too large for its topic, so it is being split", place)
        else:
            slot.retry_at += _RETRY_SECONDS
            if not is_fenced:
                log.warning("%s: %s; it will be recovered again", place, describe(error))

    def _drop(self, partition: TopicPartition, slot: _Slot) -> None:
        self._source.stop_reading(partition)
        if slot.recovery:
            slot.recovery.cancel()
        if slot.task:
            self._spawn(slot.task.outbox.close())
        slot.task, slot.progress.is_recovered = None, False
