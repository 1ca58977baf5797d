"""The overrides of Faust's tables, which hold the snapshots.

A snapshot only saves time, so nothing may wait for one to be written, or fail because it was not.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any

import faust
from aiokafka import TopicPartition
from faust.tables.manager import TableManager
from faust.tables.recovery import RebalanceAgain, Recovery

from streams.kafka.client.connection import BROKER_FAULTS, describe, is_refusal
from streams.kafka.client.sending import RefusedWriteError
from streams.kafka.topics.messages import Message
from streams.kafka.topics.snapshots import Snapshots, partition_of_key

log = logging.getLogger("strikeline")

_RETRY_SECONDS = 1
_LEAST_CHUNK_BYTES = 4096

_Send = Callable[[list[Message]], Awaitable[None]]


class SnapshotTable(faust.Table):  # type: ignore[type-arg]
    """Faust's producer would hold up each rebalance until a frozen broker had answered."""

    def __init__(
        self, app: Any, name: str, source_topic: str, changelog: Any, partitions: int
    ) -> None:
        super().__init__(
            app, name=name, key_type=bytes, value_type=bytes, changelog_topic=changelog
        )
        self.source_topic = source_topic
        self._count = partitions
        self.snapshots = Snapshots(self, self.changelog_topic_name)
        self._unwritten: dict[bytes, bytes] = {}
        self._has_unwritten = asyncio.Event()

    def on_key_set(self, key: bytes, value: bytes) -> None:
        self._unwritten[key] = value
        self._has_unwritten.set()

    async def keep_writing(self, send: _Send) -> None:
        while await self._has_unwritten.wait():
            self._has_unwritten.clear()
            await self._write(send)

    async def _write(self, send: _Send) -> None:
        topic, entries, self._unwritten = self.changelog_topic_name, self._unwritten, {}
        messages = [
            Message(TopicPartition(topic, partition_of_key(key) % self._count), key, value)
            for key, value in entries.items()
        ]
        try:
            await send(messages)
        except RefusedWriteError as error:
            self.snapshots.chunk_bytes = max(self.snapshots.chunk_bytes // 5, _LEAST_CHUNK_BYTES)
            log.warning("%s. The next snapshot will be in smaller parts", error)
        except BROKER_FAULTS as error:
            if is_refusal(error):
                raise
            log.warning("Could not write to %s: %s", topic, describe(error))
            await asyncio.sleep(_RETRY_SECONDS)
            self._unwritten = entries | self._unwritten
            self._has_unwritten.set()


class _Recovery(Recovery):
    async def _wait(self, coro: Any, timeout: Any = None) -> None:  # noqa: ASYNC109
        """Faust takes a timeout for a request to stop, and then never recovers a table again."""
        try:
            async with asyncio.timeout(timeout):
                await super()._wait(coro)
        except BROKER_FAULTS as error:
            if is_refusal(error):
                raise
            await asyncio.sleep(_RETRY_SECONDS)
            self.signal_recovery_start.set()
            raise RebalanceAgain from None


class SnapshotTables(TableManager):
    async def on_start(self) -> None:
        """Faust first sleeps for a second, in case more tables are yet to be declared."""
        await self._update_channels()
        await self.recovery.start()

    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = _Recovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery
