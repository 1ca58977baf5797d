"""The work on one input partition: recover, process, publish, snapshot."""

import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from aiokafka import TopicPartition

from rules.rulebook.contracts import Contracts
from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.client.fetching import MAX_RUN_RECORDS, Run
from streams.kafka.client.probing import Probe
from streams.kafka.client.reading import Reader, open_reader, place_of
from streams.kafka.client.requests import Leadership
from streams.kafka.topics.messages import Message, reject_message
from streams.kafka.topics.names import PartitionCounts
from streams.ticks.batch import Reject
from streams.ticks.decoding import TickDecoder
from streams.worker.bookmark import Bookmark
from streams.worker.clock import Clock
from streams.worker.monitor import Monitor
from streams.worker.outbox import Outbox
from streams.worker.status import StatusWriter
from streams.worker.vitals import Progress, Vitals

log = logging.getLogger("strikeline")

_SECONDS_BETWEEN_MARKS = 10
_MOST_RECORDS_AFTER_MARKS = 1000


class InputChangedError(Exception):
    """The input has a new leader or was recreated, so what was read must be checked again."""


@dataclass(frozen=True)
class Shared:
    """What all of a worker's tasks use."""

    connection: Connection
    counts: PartitionCounts
    contracts: Contracts
    grace: timedelta
    clock: Clock
    decoder: TickDecoder
    tick_epoch: int
    probe: Probe
    monitor: Monitor
    status: StatusWriter
    vitals: Vitals


class Task(ABC):
    """`position` is the next input offset. State is saved only when nothing awaits publishing."""

    STAGE: str
    RUN_RECORDS = MAX_RUN_RECORDS
    # What an operator can do if the input is no longer the one that was read.
    IF_REPLACED = "see docs/operator/failures.md"

    def __init__(
        self, shared: Shared, partition: TopicPartition, progress: Progress, epoch: int = 0
    ) -> None:
        self.shared = shared
        self.topics = shared.counts.topics
        self.partition = partition
        self.progress = progress
        self.position = 0
        self.pending: list[Message] = []
        self.is_saved = False  # even with no input, recovery has moved the marks
        self.bookmark = Bookmark(partition, epoch)
        self.recovered_at = self._marked_at = time.monotonic()
        self._leadership: Leadership | None = None
        self._rejects = self.beside(self.topics.rejects)
        self.outbox = Outbox(
            shared.connection,
            shared.clock,
            f"{self.topics.prefix}.{self.STAGE}.{partition.partition}",
            self.bookmark,
            [*self.outputs(), self._rejects],
        )

    async def recover(self, saved: dict[str, Any] | None) -> None:
        """Fence the last owner, then take in what it published after the snapshot."""
        await self.outbox.fence()
        if saved and self.bookmark.restore(saved):
            self.position = saved["offset"]
            for topic, number, mark in saved["marks"]:
                if TopicPartition(topic, number) in self.outbox.marks:
                    self.outbox.marks[TopicPartition(topic, number)] = mark
            self.restore(saved["state"])
        async with open_reader(self.shared.connection) as reader:
            await self._adopt_unseen(reader)
            self._leadership = await self.shared.probe.leadership(self.partition)
            first = await self.check_position()
            last = self.bookmark.fingerprint
            if last and last.offset >= first and await last.is_contradicted(reader, self.partition):
                raise self._replaced(f"has another record at offset {last.offset} than was read")
        self.recovered_at = time.monotonic()

    async def _adopt_unseen(self, reader: Reader) -> None:
        async for output, record in self.outbox.unseen(self.shared.probe, reader, self.topics.kept):
            self.progress.stepped_at = time.monotonic()
            is_answer = self.bookmark.is_answered_by(record)
            # What a task writes to its own input says nothing of what its outputs hold.
            if is_answer and output != self.partition:
                self.bookmark.advance_to(record)
            if output != self._rejects:
                (self.adopt if is_answer else self.overhear)(output, record)

    async def check_position(self) -> int:
        """See that the next offset is still in the topic. Returns the topic's first offset."""
        probe, partition, last = self.shared.probe, self.partition, self.bookmark.fingerprint
        first = (await probe.beginnings([partition]))[partition]
        self.progress.end = end = (await probe.ends([partition]))[partition]
        reached = max(self.position, self.outbox.published_through, last.offset + 1 if last else 0)
        if reached > end:
            await self.confirm_input()
            raise self._replaced(f"ends at offset {end}, but was read to {reached}")
        if self.position < first:
            self.skip_to(first)
            self.position = first
        return first

    async def confirm_input(self) -> None:
        """Kafka can swap a partition's records between two fetches without a word. It takes a new
        leader or a new topic, so nothing is published or saved until both are ruled out."""
        self.check_leadership(await self.shared.probe.leadership(self.partition))

    def check_leadership(self, latest: Leadership) -> None:
        if self._leadership and latest.replaces(self._leadership):
            raise InputChangedError

    def snapshot(self) -> dict[str, Any]:
        assert not self.pending
        self.is_saved = True
        return {
            **self.bookmark.snapshot(),
            "offset": self.position,
            "marks": [[*output, mark] for output, mark in self.outbox.marks.items()],
            "state": self.state(),
        }

    async def publish(self) -> None:
        if self.pending:
            await self.confirm_input()
            await self.outbox.publish(self.pending, self.position)
            self.pending, self.is_saved = [], False
            self.progress.failing_since = None

    async def move_marks(self) -> None:
        """Others write to our outputs too, and the next recovery reads all that follows a mark."""
        if time.monotonic() - self._marked_at > _SECONDS_BETWEEN_MARKS:
            self._marked_at, marks = time.monotonic(), self.outbox.marks
            ends = await self.shared.probe.ends(list(marks))
            if sum(ends.values()) - sum(marks.values()) > _MOST_RECORDS_AFTER_MARKS:
                await self.outbox.move_marks(ends, self.topics.prefix, self.position)
                self.is_saved = False

    def _replaced(self, evidence: str) -> BrokerError:
        return BrokerError(
            f"{place_of(self.partition)} {evidence}: it has been recreated or truncated, or is a "
            f"mirror; {self.IF_REPLACED}"
        )

    def reject(self, reject: Reject) -> None:
        self.shared.vitals.rejects[reject.reason] += 1
        if self.shared.vitals.rejects[reject.reason] == 1:
            first = f"{place_of(self.partition, reject.place)}: {reject.detail}"
            log.warning("Rejected %s; it and any like it are in %s", first, self.topics.rejects)
        self.pending.append(reject_message(self._rejects, self.partition, reject))

    def beside(self, topic: str) -> TopicPartition:
        """The partition of another topic that goes with this one."""
        return TopicPartition(topic, self.partition.partition % self.shared.counts.counts[topic])

    @abstractmethod
    async def process(self, run: Run) -> None:
        """Take the run that starts at `position`."""

    async def step(self) -> None:  # noqa: B027
        """Do what is due by the clock. Called after each run, and a few times a second."""

    @abstractmethod
    def outputs(self) -> list[TopicPartition]: ...

    @abstractmethod
    def adopt(self, output: TopicPartition, record: Any) -> None:
        """Take in a record that was published in answer to this input."""

    def overhear(self, output: TopicPartition, record: Any) -> None:  # noqa: B027
        """Take note of any other record in an output."""

    @abstractmethod
    def skip_to(self, first_offset: int) -> None:
        """The input before this offset has left the topic."""

    @abstractmethod
    def state(self) -> Any: ...

    @abstractmethod
    def restore(self, state: Any) -> None: ...
