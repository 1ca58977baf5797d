"""The overrides of Faust's app and consumer. The rest are in tables.py and assignor.py.

Faust keeps the consumer group, the tables and their recovery, and the agents. It does not keep
our place in the input: the tasks do, with their snapshots.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import faust
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import InconsistentGroupProtocolError, InvalidSessionTimeoutError
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import WorkerThread

from streams.kafka.client.connection import (
    BROKER_FAULTS,
    BrokerError,
    Connection,
    describe,
    is_refusal,
)
from streams.kafka.client.fetching import Fetch, fetch_whole
from streams.kafka.client.group import prepare_member, rejoin
from streams.worker.assignor import Assignor
from streams.worker.stage import Fetched
from streams.worker.tables import SnapshotTables

log = logging.getLogger("strikeline")

_NEVER_MS = 2**62
_REJOIN_SECONDS = 1
_PULSE_SECONDS = 0.25
_EMPTY_FETCHES_BEFORE_SEEK = 8
# A fetch costs as much as hundreds of ticks, so on a steady feed the broker gathers them a while.
FETCH_SETTINGS = {"fetch_max_wait_ms": 100, "fetch_min_bytes": 512 * 1024}


class _DaemonThread(WorkerThread):
    """Told to stop while it is starting, Faust may never end its thread, and so the process."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread

    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust reads aborted ticks unless it runs transactions itself."""
        conf, app = self.app.conf, _app_of(self)
        self._assignor = app.assignor
        return app.connection.consumer(
            group_id=conf.id,
            partition_assignment_strategy=[self._assignor],
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            request_timeout_ms=int(conf.broker_request_timeout * 1000),
            # A spare fetches nothing, and aiokafka would take it out of the group for good.
            max_poll_interval_ms=_NEVER_MS,
            metadata_max_age_ms=5000,  # how soon new partitions are noticed
            **FETCH_SETTINGS,
        )

    async def on_start(self) -> None:
        await super().on_start()
        prepare_member(self._ensure_consumer(), self._on_group_error)
        self.add_future(self._keep_group_told())

    async def _keep_group_told(self) -> None:
        """A worker says whether it is fit when it joins, so it joins again if that has changed."""
        assignor: Any = self._assignor
        while True:
            await asyncio.sleep(_REJOIN_SECONDS)
            if assignor.has_joined_as_unfit != _app_of(self).is_unfit():
                rejoin(self._ensure_consumer())

    async def _on_group_error(self, error: Exception) -> None:
        app, problem = _app_of(self), None
        if isinstance(error, InvalidSessionTimeoutError):
            problem = (
                f"Kafka refuses --group-timeout {app.conf.broker_session_timeout:.0f}: it must lie "
                "between the brokers' group.min.session.timeout.ms (6 s by default) and "
                "group.max.session.timeout.ms"
            )
        elif isinstance(error, InconsistentGroupProtocolError):
            problem = f"another program uses the consumer group {app.conf.id}; see --prefix"
        elif is_refusal(error):
            problem = f"consumer group {app.conf.id}: {describe(error)}"
        if problem:
            app.loop.call_soon_threadsafe(app.fail, BrokerError(problem))
        else:
            log.warning("Consumer group %s: %s; joining it again", app.conf.id, describe(error))
        rejoin(self._ensure_consumer())
        await asyncio.sleep(_REJOIN_SECONDS)

    async def prepare(self, seeks: dict[TopicPartition, int], wanted: list[TopicPartition]) -> None:
        """Records that were fetched and are not wanted would hold up the other partitions."""
        consumer = self._ensure_consumer()
        assigned = consumer.assignment()
        for partition in seeks.keys() & assigned:
            consumer.seek(partition, seeks[partition])
        if (paused := assigned.difference(wanted)) != consumer.paused():
            consumer.pause(*paused)
            consumer.resume(*assigned - paused)

    async def fetch(
        self, seeks: dict[TopicPartition, int], wanted: list[TopicPartition]
    ) -> list[Fetch]:
        await self.prepare(seeks, wanted)
        return await fetch_whole(self._ensure_consumer(), wanted, _PULSE_SECONDS)

    async def commit_position(self, partition: TopicPartition, offset: int) -> None:
        with suppress(*BROKER_FAULTS):
            await self._ensure_consumer().commit({partition: offset})


class Consumer(driver.Consumer):
    """Gives an agent one event for each fetch, and one for each pulse of the clock."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._reading: dict[TopicPartition, int] = {}  # with the number of its latest seek
        self._seeks: dict[TopicPartition, int] = {}
        self._seek_count = self._empty_fetches = 0
        self._delivered_at: dict[TopicPartition, float] = {}

    def read_from(self, partition: TopicPartition, offset: int) -> int:
        self._seek_count += 1
        self._reading[partition], self._seeks[partition] = self._seek_count, offset
        return self._seek_count

    def stop_reading(self, partition: TopicPartition) -> None:
        self._reading.pop(partition, None)
        self._seeks.pop(partition, None)

    async def commit_position(self, partition: TopicPartition, offset: int) -> None:
        """Only so that lag tools read true. Faust's own commit crashes the app if it fails."""
        thread: Any = self._thread
        commit = thread.commit_position(partition, offset)
        await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(commit, thread.thread_loop))

    async def perform_seek(self) -> None:
        """Faust would go to the committed offsets, and so wait for the group's coordinator."""

    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: Any) -> None:
        """Faust's own loop drops what lies before an offset that it has seen, and so any seek."""
        while not (self.should_stop or fetcher.should_stop):
            if not self.flow_active:
                await self.wait(self.can_resume_flow.wait())
                continue
            records = await self._next_records()
            generation = self.app.consumer_generation_id
            for record in records:
                if not self.flow_active or generation != self.app.consumer_generation_id:
                    break
                message = self._to_message(TP(record.topic, record.partition), record)
                await self.wait_first(self.callback(message), self.suspend_flow.wait())

    async def _next_records(self) -> list[Any]:
        active = set(self._get_active_partitions())  # a copy: Faust's changes in mid-poll
        changelogs = {tp for tp in active if tp.topic in self.app.tables.changelog_topics}
        if changelogs:
            return await self._changelog_records(changelogs)
        if self.app.rebalancing or not active:
            await asyncio.sleep(0.05)
            return []
        deliveries = await self._deliveries([TopicPartition(*tp) for tp in active])
        return [
            ConsumerRecord(*delivery.partition, 0, 0, 0, None, delivery, None, 0, 0, ())
            for delivery in deliveries
        ]

    async def _changelog_records(self, changelogs: set[TP]) -> list[Any]:
        """A rebalance can drop fetched records, for which Faust's recovery would wait for ever."""
        seeks = {}
        if self._empty_fetches >= _EMPTY_FETCHES_BEFORE_SEEK:
            self._empty_fetches = 0
            tables: Any = self.app.tables
            applied = tables.recovery.active_offsets
            seeks = {TopicPartition(*tp): max(applied.get(tp) or 0, 0) for tp in changelogs}
        thread: Any = self._thread
        await thread.call_thread(thread.prepare, seeks, [TopicPartition(*tp) for tp in changelogs])
        fetched = await self._getmany(changelogs, _PULSE_SECONDS)
        self._empty_fetches = 0 if fetched else self._empty_fetches + 1
        return [record for records in fetched.values() for record in records]

    async def _deliveries(self, owned: list[TopicPartition]) -> list[Fetched]:
        reading = dict(self._reading)
        thread: Any = self._thread
        seeks, self._seeks = self._seeks, {}
        fetches = await thread.call_thread(thread.fetch, seeks, list(reading))
        deliveries = {f.partition: Fetched(f.partition, reading[f.partition], f) for f in fetches}
        now = time.monotonic()
        for partition in owned:
            if now - self._delivered_at.get(partition, 0.0) >= _PULSE_SECONDS:
                deliveries.setdefault(partition, Fetched(partition))
        self._delivered_at.update(dict.fromkeys(deliveries, now))
        return list(deliveries.values())


class _Transport(driver.Transport):
    Consumer = Consumer


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class App(faust.App):
    """`fail` is given an error that must end the worker."""

    BootStrategy = _WithoutProducer

    def __init__(
        self,
        group: str,
        connection: Connection,
        fail: Callable[[BaseException], None],
        is_unfit: Callable[[], bool],
        **settings: Any,
    ) -> None:
        self.connection = connection
        self.fail = fail
        self.is_unfit = is_unfit
        super().__init__(
            group,
            broker=[f"kafka://{address}" for address in connection.addresses],
            PartitionAssignor=Assignor,
            TableManager=SnapshotTables,
            **settings,
        )

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)


def _app_of(service: Any) -> App:
    app: App = service.app
    return app
