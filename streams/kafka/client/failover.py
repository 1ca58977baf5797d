"""Makes an aiokafka client move on from a broker that has stopped answering.

A frozen broker still accepts connections. aiokafka then waits out its request timeout, opens no
other connection meanwhile, and may never learn that the broker's partitions have new leaders.
"""

import asyncio
import random
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaError, NodeNotReadyError, RequestTimedOutError, for_code
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.metadata import MetadataRequest

from streams.kafka.client.link import CONTACT_FAULTS, Link, first_to_answer

# A request that takes longer than this makes us ask whether its broker is still in the cluster.
_SLOW_SECONDS = 1
_ASK_NEXT_SECONDS = 0.25
_CONNECT_SECONDS = 10
_METADATA_SECONDS = 10
_SECONDS_BETWEEN_UPDATES = 0.1


class FailoverClient(AIOKafkaClient):  # type: ignore[misc]
    _addresses: Sequence[str]
    _security: Mapping[str, Any]
    _connecting: dict[tuple[int, int], "asyncio.Task[Link | None]"]
    _retiring: set["asyncio.Task[None]"]
    _last_update: tuple[float, set[str]] = (0.0, set())
    _last_to_answer: int | None = None

    @classmethod
    def install(cls, client: Any, addresses: Sequence[str], security: Mapping[str, Any]) -> None:
        """aiokafka's consumers and producers make their own client, so it is changed in place."""
        client.__class__ = cls
        client._addresses, client._security = addresses, security
        client._connecting, client._retiring = {}, set()

    async def bootstrap(self) -> None:
        """aiokafka tries the addresses in turn, and waits a request timeout for a silent one."""
        # With one address there is no race, but aiokafka would not notice a refused token.
        if len(self._addresses) > 1 or self._security.get("sasl_oauth_token_provider"):
            self._bootstrap_servers = [await first_to_answer(self._addresses, self._security)]
        await super().bootstrap()
        if len(self.cluster.brokers()) > 1:
            await self.ask_any(MetadataRequest([]))  # for `get_random_node`

    def get_random_node(self) -> Any:
        """For a request that any broker can serve: the one that is likeliest to answer."""
        known = self._last_to_answer
        return super().get_random_node() if known is None else known

    async def send(
        self, node_id: int, request: Any, *, group: Any = ConnectionGroup.DEFAULT
    ) -> Any:
        connection = await self._get_conn(node_id, group=group)
        if connection is None:
            raise NodeNotReadyError(f"broker {node_id} is out of reach")
        started = time.monotonic()
        try:
            with self._updating_while_slow():
                answer = await connection.send(request)
        except TimeoutError:
            connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise RequestTimedOutError from None
        except asyncio.CancelledError:
            # Later requests would queue behind the one that was never answered.
            if time.monotonic() - started > _SLOW_SECONDS:
                connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise
        self._last_to_answer = node_id
        return answer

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
        """aiokafka asks one broker, and gives up for good if that closes the connection."""
        answer = await self.ask_any(FindCoordinatorRequest(coordinator_key, coordinator_type))
        if answer.error_code:
            error = for_code(answer.error_code)()
            raise NodeNotReadyError(str(error)) if error.retriable else error
        return answer.coordinator_id

    async def close(self) -> None:
        for task in (*self._connecting.values(), *self._retiring):
            task.cancel()
        await super().close()

    async def _answer_of(self, node_id: int, request: Any) -> Any:
        with suppress(KafkaError):
            return await self.send(node_id, request)

    async def _get_conn(
        self, node_id: int, *, group: Any = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> Any:
        """aiokafka has one lock for all brokers. Here each has an attempt of its own."""
        key = (node_id, group)
        if (link := self._conns.get(key)) and link.is_usable:
            return link
        attempt = self._connecting.get(key)
        if attempt is None or attempt.done():
            attempt = self._connecting[key] = asyncio.create_task(self._connect(key))
        await asyncio.wait([attempt])
        return None if attempt.cancelled() else attempt.result()

    async def _connect(self, key: tuple[int, int]) -> Link | None:
        if old := self._conns.pop(key, None):
            self._retiring.add(retirement := asyncio.create_task(old.retire()))
            retirement.add_done_callback(self._retiring.discard)
        if broker := self.cluster.broker_metadata(key[0]):
            link = Link(
                broker.host,
                broker.port,
                client_id=self._client_id,
                request_timeout_ms=self._request_timeout_ms,
                max_idle_ms=self._connections_max_idle_ms,
                on_close=self._on_connection_closed,
                **self._security,
            )
            with suppress(*CONTACT_FAULTS), self._updating_while_slow():
                async with asyncio.timeout(_CONNECT_SECONDS):
                    await link.connect()
                self._conns[key] = link
                return link
        if key[0] == self._last_to_answer:
            self._last_to_answer = None
        self.force_metadata_update()
        return None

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
