"""What an agent does: keeps a task for each partition that it owns, and feeds it runs."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Protocol

from aiokafka import TopicPartition
from aiokafka.errors import InvalidProducerEpoch, ProducerFenced

from streams.kafka.connection import BROKER_FAULTS, BrokerError, OutageError, describe, is_refusal
from streams.kafka.fetching import Run
from streams.kafka.reading import place_of
from streams.kafka.snapshots import Snapshots
from streams.worker.task import Shared, Task
from streams.worker.vitals import Progress

log = logging.getLogger("strikeline")

_COMMIT_SECONDS = 2
# A snapshot may take this share of the time, so a large state is saved less often.
_SNAPSHOT_SHARE = 0.005
# Long enough for a worker that was fenced to hear from the group that the partition has moved.
_RETRY_SECONDS = 3
_REFETCH_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Fetched:
    """One event of a Faust stream: a run of records, or with none, a pulse of the clock."""

    partition: TopicPartition
    seeks: int = 0  # how many the consumer had made in this partition when it fetched
    run: Run | None = None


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
    seeks: int = -1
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
            except (*BROKER_FAULTS, AssertionError) as error:
                self._fail(slot, task, error)

    async def _recover(self, slot: _Slot, task: Task) -> None:
        try:
            await task.recover(self._snapshots.load(task.partition.partition))
        except (*BROKER_FAULTS, OutageError) as error:
            slot.recovery = None
            self._fail(slot, task, error)
            return
        self._read_from_position(slot, task)
        slot.progress.position, slot.progress.is_recovered = task.position, True
        self._shared.vitals.recoveries += 1
        log.info("Reading %s", place_of(task.partition, task.position))

    async def _advance(self, slot: _Slot, task: Task, delivery: Fetched) -> None:
        run = delivery.run if delivery.seeks == slot.seeks else None
        if run and run.start == task.position:
            await task.process(run)
            slot.fetched_at = slot.progress.stepped_at = time.monotonic()
        elif not (run or slot.progress.lag):
            slot.fetched_at = time.monotonic()
        # If the last fetch was dropped, no later one comes to show the gap.
        elif run or time.monotonic() - slot.fetched_at > _REFETCH_SECONDS:
            await task.check_position()
            if slot.task is task:
                self._read_from_position(slot, task)
        slot.progress.position = task.position
        await task.step()
        if slot.task is task and not (task.is_saved or task.pending):
            self._checkpoint(slot, task)

    def _read_from_position(self, slot: _Slot, task: Task) -> None:
        slot.seeks = self._source.read_from(task.partition, task.position)
        slot.fetched_at = time.monotonic()

    def _checkpoint(self, slot: _Slot, task: Task) -> None:
        now = time.monotonic()
        if now < slot.commit_at:
            return
        slot.commit_at = now + _COMMIT_SECONDS
        if now >= slot.snapshot_at:
            started = time.thread_time()
            self._snapshots.save(task.partition.partition, task.snapshot())
            slot.snapshot_at = now + (time.thread_time() - started) / _SNAPSHOT_SHARE
        self._spawn(self._source.commit_position(task.partition, task.position))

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
        if not is_fenced:
            log.warning("%s: %s; it will be recovered again", place, describe(error))
        self._drop(task.partition, slot)
        slot.retry_at = time.monotonic() + _RETRY_SECONDS

    def _drop(self, partition: TopicPartition, slot: _Slot) -> None:
        self._source.stop_reading(partition)
        if slot.recovery:
            slot.recovery.cancel()
        if slot.task:
            self._spawn(slot.task.outbox.close())
        slot.task, slot.progress.is_recovered = None, False
