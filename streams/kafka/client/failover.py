"""Makes an aiokafka client move on from a broker that has stopped answering.

A frozen broker still accepts connections. aiokafka then waits out its request timeout, opens no
other connection meanwhile, and may never learn that the broker's partitions have new leaders.
"""

import asyncio
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaError, NodeNotReadyError, RequestTimedOutError
from aiokafka.protocol.metadata import MetadataRequest

# A request that takes longer than this makes us ask whether its broker is still in the cluster.
_SLOW_SECONDS = 1
_ASK_NEXT_SECONDS = 0.25
_CONNECT_SECONDS = 10
_METADATA_SECONDS = 10
_SECONDS_BETWEEN_UPDATES = 0.1


class FailoverClient(AIOKafkaClient):  # type: ignore[misc]
    _connecting: dict[tuple[int, int], "asyncio.Task[Any]"]
    _last_update: tuple[float, set[str]]

    @classmethod
    def install(cls, client: AIOKafkaClient) -> None:
        """aiokafka's consumers and producers make their own client, so it is changed in place."""
        client.__class__ = cls
        client._connecting, client._last_update = {}, (0.0, set())

    async def send(
        self, node_id: int, request: Any, *, group: Any = ConnectionGroup.DEFAULT
    ) -> Any:
        connection = await self._get_conn(node_id, group=group)
        if connection is None:
            raise NodeNotReadyError(f"broker {node_id} is out of reach")
        started = time.monotonic()
        try:
            with self._updating_while_slow():
                return await connection.send(request)
        except TimeoutError:
            connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise RequestTimedOutError from None
        except asyncio.CancelledError:
            # Later requests would queue behind the one that was never answered.
            if time.monotonic() - started > _SLOW_SECONDS:
                connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise

    async def ask_any(self, request: Any) -> Any:
        """The first answer. Another broker is asked whenever those asked so far are slow."""
        unasked = [broker.nodeId for broker in self.cluster.brokers()]
        random.shuffle(unasked)
        unasked.sort(key=lambda node: (node, ConnectionGroup.DEFAULT) in self._conns)
        asking: set[asyncio.Task[Any]] = set()
        try:
            while unasked or asking:
                if unasked:
                    asking.add(asyncio.create_task(self._answer_of(unasked.pop(), request)))
                patience = _ASK_NEXT_SECONDS if unasked else None
                done, asking = await asyncio.wait(
                    asking, timeout=patience, return_when=asyncio.FIRST_COMPLETED
                )
                if answer := next(filter(None, (task.result() for task in done)), None):
                    return answer
        finally:
            for task in asking:
                task.cancel()
        raise NodeNotReadyError("no broker answers")

    async def coordinator_lookup(self, coordinator_type: int, coordinator_key: str) -> Any:
        """aiokafka gives up for good if the broker that it asked closes the connection."""
        try:
            return await super().coordinator_lookup(coordinator_type, coordinator_key)
        except KafkaError as error:
            if error.retriable:
                raise NodeNotReadyError(str(error)) from None
            raise

    async def close(self) -> None:
        for task in self._connecting.values():
            task.cancel()
        await super().close()

    async def _answer_of(self, node_id: int, request: Any) -> Any:
        with suppress(KafkaError):
            return await self.send(node_id, request)

    @property
    def _get_conn_lock(self) -> Any:
        """aiokafka has one lock for all brokers. `_get_conn` has one attempt for each instead."""
        return nullcontext()

    async def _get_conn(
        self, node_id: int, *, group: Any = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> Any:
        key = (node_id, group)
        if (connection := self._conns.get(key)) and connection.connected():
            return connection
        attempt = self._connecting.get(key)
        if attempt is None or attempt.done():
            attempt = self._connecting[key] = asyncio.create_task(self._connect(node_id, group))
        await asyncio.wait([attempt])
        return None if attempt.cancelled() else attempt.result()

    async def _connect(self, node_id: int, group: Any) -> Any:
        with suppress(TimeoutError), self._updating_while_slow():
            async with asyncio.timeout(_CONNECT_SECONDS):
                return await super()._get_conn(node_id, group=group)

    @contextmanager
    def _updating_while_slow(self) -> Iterator[None]:
        timer: asyncio.TimerHandle

        def update() -> None:
            nonlocal timer
            self.force_metadata_update()
            timer = self._loop.call_later(_SLOW_SECONDS, update)

        timer = self._loop.call_later(_SLOW_SECONDS, update)
        try:
            yield
        finally:
            timer.cancel()

    async def _metadata_update(self, cluster_metadata: Any, topics: set[str] | None) -> bool:
        updated_at, updated_topics = self._last_update
        if topics == updated_topics:  # aiokafka asks without pause while a partition has no leader
            await asyncio.sleep(updated_at + _SECONDS_BETWEEN_UPDATES - time.monotonic())
        wanted = set(topics or ())
        metadata = await self._metadata(MetadataRequest(list(wanted) or None))
        self._last_update = (time.monotonic(), wanted)
        if not (metadata and metadata.brokers):
            return False
        cluster_metadata.update_metadata(metadata)
        self._leave_all_but({node_id for node_id, *_ in metadata.brokers})
        return True

    async def _metadata(self, request: Any) -> Any:
        """If every broker that we know has gone, others may be at the first addresses."""
        for is_last_resort in (False, True):
            with suppress(KafkaError, OSError):
                async with asyncio.timeout(_METADATA_SECONDS):
                    if is_last_resort:
                        await self.bootstrap()
                    return await self.ask_any(request)
        return None

    def _leave_all_but(self, members: set[int]) -> None:
        """Kafka stops listing a broker that it has given up. Its requests now fail, and are
        sent again to the new leaders."""
        for (node_id, _), attempt in self._connecting.items():
            if node_id not in members:
                attempt.cancel()
        for (node_id, _), connection in list(self._conns.items()):
            if node_id not in members:
                connection.close()
