"""The work on one input partition: recover, process, publish, snapshot."""

import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from aiokafka import TopicPartition

from rules.contracts import Contracts
from streams.kafka.connection import BrokerError, Connection
from streams.kafka.fetching import Run
from streams.kafka.messages import Message, reject_message
from streams.kafka.reading import Reader, place_of
from streams.kafka.topics import PartitionCounts
from streams.ticks.batch import Reject
from streams.ticks.decoding import TickFields
from streams.worker.outbox import Outbox
from streams.worker.status import StatusWriter
from streams.worker.vitals import Progress, Vitals

log = logging.getLogger("strikeline")


@dataclass(frozen=True)
class Shared:
    """What all of a worker's tasks use. The probe also sees offsets that are not committed."""

    connection: Connection
    layout: PartitionCounts
    contracts: Contracts
    grace: timedelta
    tick_fields: TickFields
    probe: Reader
    status: StatusWriter
    vitals: Vitals


class Task(ABC):
    """`position` is the next input offset. State is saved only when nothing awaits publishing."""

    STAGE: str

    def __init__(self, shared: Shared, partition: TopicPartition, progress: Progress) -> None:
        self.shared = shared
        self.topics = shared.layout.topics
        self.partition = partition
        self.progress = progress
        self.position = 0
        self.pending: list[Message] = []
        self.is_saved = True
        self._rejects = self.beside(self.topics.rejects)
        self.outbox = Outbox(
            shared.connection,
            f"{self.topics.prefix}.{self.STAGE}.{partition.partition}",
            partition,
            [*self.outputs(), self._rejects],
        )

    async def recover(self, saved: dict[str, Any] | None) -> None:
        """Fence the last owner, then take in what it published after the snapshot."""
        await self.outbox.fence()
        if saved and saved["input"] == self.partition.topic:
            self.position = saved["offset"]
            self.outbox.published_through = saved["published_through"]
            for topic, number, mark in saved["marks"]:
                if TopicPartition(topic, number) in self.outbox.marks:
                    self.outbox.marks[TopicPartition(topic, number)] = mark
            self.restore(saved["state"])
        async for output, record in self.outbox.unseen(self.shared.probe, self.topics.kept):
            if output != self._rejects:
                self.adopt(output, record)
            self.progress.stepped_at = time.monotonic()
        await self.check_position()

    async def check_position(self) -> None:
        """See that the next offset is still in the topic."""
        probe, partition = self.shared.probe, self.partition
        first = (await probe.beginnings([partition]))[partition]
        self.progress.end = (await probe.ends([partition]))[partition]
        reached = max(self.position, self.outbox.published_through)
        if reached > self.progress.end:
            raise BrokerError(
                f"{place_of(partition)} ends at offset {self.progress.end}, but was read to "
                f"{reached}: it has been recreated or truncated; see docs/guarantees.md"
            )
        if self.position < first:
            self.skip_to(first)
            self.position = first

    def snapshot(self) -> dict[str, Any]:
        assert not self.pending
        self.is_saved = True
        return {
            "input": self.partition.topic,
            "offset": self.position,
            "published_through": self.outbox.published_through,
            "marks": [[*output, mark] for output, mark in self.outbox.marks.items()],
            "state": self.state(),
        }

    async def publish(self) -> None:
        if self.pending:
            await self.outbox.publish(self.pending, self.position)
            self.pending, self.is_saved = [], False

    def reject(self, reject: Reject) -> None:
        self.shared.vitals.rejects[reject.reason] += 1
        if self.shared.vitals.rejects[reject.reason] == 1:
            first = f"{place_of(self.partition, reject.place)}: {reject.detail}"
            log.warning("Rejected %s; it and any like it are in %s", first, self.topics.rejects)
        self.pending.append(reject_message(self._rejects, self.partition, reject))

    def beside(self, topic: str) -> TopicPartition:
        """The partition of another topic that goes with this one."""
        return TopicPartition(topic, self.partition.partition % self.shared.layout.counts[topic])

    @abstractmethod
    async def process(self, run: Run) -> None:
        """Take the run that starts at `position`."""

    @abstractmethod
    async def step(self) -> None:
        """Do what is due by the clock. Called after each run, and a few times a second."""

    @abstractmethod
    def outputs(self) -> list[TopicPartition]: ...

    @abstractmethod
    def adopt(self, output: TopicPartition, record: Any) -> None: ...

    @abstractmethod
    def skip_to(self, first_offset: int) -> None:
        """The input before this offset has left the topic."""

    @abstractmethod
    def state(self) -> Any: ...

    @abstractmethod
    def restore(self, state: Any) -> None: ...
