"""One input partition's output, written in transactions. It is the record of what is done."""

import asyncio
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import ProducerClosed

from streams.kafka.client.connection import BrokerError, Connection, stop
from streams.kafka.client.reading import Offsets, Reader, place_of
from streams.kafka.client.sending import send_all
from streams.kafka.client.transactions import TRANSACTION_TIMEOUT_SECONDS
from streams.kafka.topics.messages import Message
from streams.worker.bookmark import Bookmark
from streams.worker.clock import Clock

_CLOSING_SECONDS = 1


class Outbox:
    """`marks` holds, for each output partition, an offset with none of our records after it."""

    def __init__(
        self,
        connection: Connection,
        clock: Clock,
        transactional_id: str,
        bookmark: Bookmark,
        outputs: Sequence[TopicPartition],
    ) -> None:
        self._clock = clock
        self._bookmark = bookmark
        self._producer = connection.producer(
            transactional_id=transactional_id,
            transaction_timeout_ms=TRANSACTION_TIMEOUT_SECONDS * 1000,
            retry_backoff_ms=25,
        )
        self._publishing = asyncio.Lock()
        self._deadline: asyncio.Timeout | None = None
        self._is_closed = False
        self.marks: Offsets = dict.fromkeys(outputs, 0)

    @property
    def published_through(self) -> int:
        return self._bookmark.published_through

    async def fence(self) -> None:
        """After this, no earlier owner of the partition can commit."""
        await asyncio.wait_for(self._producer.start(), TRANSACTION_TIMEOUT_SECONDS)

    async def unseen(
        self, probe: Reader, reader: Reader, kept_topics: Collection[str]
    ) -> AsyncIterator[tuple[TopicPartition, Any]]:
        """What anyone published after the marks. Call it after `fence`."""
        outputs = list(self.marks)
        # The probe sees past open transactions, so the reader waits for other workers' to end.
        beginnings, ends = await probe.beginnings(outputs), await probe.ends(outputs)
        for output in outputs:
            if self.marks[output] > ends[output]:
                if output.topic in kept_topics:
                    raise BrokerError(
                        f"{place_of(output)} ends at offset {ends[output]}, but was written to "
                        f"{self.marks[output]}: it has lost records; see docs/operator/failures.md"
                    )
                self.marks[output] = 0
        starts = {output: max(mark, beginnings[output]) for output, mark in self.marks.items()}
        async for run in reader.read(starts, ends):
            for record in run.records:
                yield run.partition, record
        self.marks = ends

    async def publish(self, messages: Sequence[Message], through: int) -> None:
        """All or none. After an error the outcome is unknown, so the caller must recover afresh."""
        headers, stamp = self._bookmark.headers(through), self._clock.stamp_seconds()
        async with self._transaction():
            ends = await send_all(self._producer, messages, headers, stamp)
        self._mark(ends)
        self._bookmark.published_through = max(self.published_through, through)

    async def move_marks(self, ends: Offsets, group: str, position: int) -> None:
        """A commit proves that no later owner had published anything when `ends` were read."""
        async with self._transaction():
            await self._producer.send_offsets_to_transaction(
                {self._bookmark.source: position}, group
            )
        self._mark(ends)

    async def close(self) -> None:
        """A transaction gets a moment to end: aiokafka never answers one whose producer stops."""
        self._is_closed = True
        if self._publishing.locked() and self._deadline and not self._deadline.expired():
            self._deadline.reschedule(asyncio.get_running_loop().time() + _CLOSING_SECONDS)
        async with self._publishing:
            await stop(self._producer)

    @asynccontextmanager
    async def _transaction(self) -> AsyncIterator[None]:
        if self._is_closed:
            raise ProducerClosed
        async with self._publishing, asyncio.timeout(TRANSACTION_TIMEOUT_SECONDS) as self._deadline:
            await self._producer.begin_transaction()
            yield
            await self._producer.commit_transaction()

    def _mark(self, ends: Offsets) -> None:
        self.marks |= {output: max(end, self.marks[output]) for output, end in ends.items()}
