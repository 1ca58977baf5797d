"""The Faust app: two agents, each with a table of snapshots."""

import asyncio
import time
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import orjson
from aiokafka import TopicPartition

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from streams.events.journal import MAX_RECORD_BYTES
from streams.events.recorded_terms import record_terms
from streams.kafka.client.connection import BROKER_FAULTS, Connection
from streams.kafka.client.probing import open_probe
from streams.kafka.topics.names import PartitionCounts
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.tracking.tracker import DEFAULT_GRACE
from streams.worker.clock import Clock
from streams.worker.fitness import Fitness, while_a_broker_answers
from streams.worker.list_task import ListTask
from streams.worker.monitor import Monitor
from streams.worker.overrides import App
from streams.worker.stage import Stage
from streams.worker.status import StatusWriter
from streams.worker.tables import SnapshotTable
from streams.worker.task import Shared, Task
from streams.worker.track_task import TrackTask
from streams.worker.vitals import Vitals
from streams.worker.watchdog import exit_if_stuck

_STOP_SECONDS = 10


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection
    counts: PartitionCounts
    contracts: Contracts
    state_dir: Path
    grace: timedelta = DEFAULT_GRACE
    tick_mapping: TickMapping = field(default_factory=TickMapping)
    tick_epoch: int = 0
    session_timeout_seconds: float = 10
    stall_limit_seconds: float | None = None  # None never gives up


async def run_worker(settings: WorkerSettings, vitals: Vitals, stopping: asyncio.Event) -> None:
    """Works until `stopping` is set. Anything unexpected is raised, and never skipped."""
    contracts = settings.contracts.deployed_as(settings.counts.topics.prefix)
    size = len(orjson.dumps(record_terms(contracts)))
    if size > MAX_RECORD_BYTES * 0.9:
        raise InputError(
            f"the contracts and rulebook come to {size:,} bytes, too many for a journal record; "
            "share them between two prefixes"
        )
    connection = settings.connection
    async with (
        open_probe(connection) as probe,
        connection.opened(connection.producer(enable_idempotence=False)) as producer,
    ):
        clock = Clock(settings.grace)
        shared = Shared(
            connection,
            settings.counts,
            contracts,
            settings.grace,
            clock,
            TickDecoder(settings.tick_mapping),
            settings.tick_epoch,
            probe,
            Monitor(probe, vitals),
            StatusWriter(producer, settings.counts, clock),
            vitals,
        )
        await _Worker(settings, shared).run(stopping)


class _Worker:
    def __init__(self, settings: WorkerSettings, shared: Shared) -> None:
        self._shared = shared
        self._stall_limit = settings.stall_limit_seconds
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._background: set[asyncio.Task[None]] = set()
        timeout, topics = settings.session_timeout_seconds, settings.counts.topics
        self._app = App(
            topics.prefix,
            settings.connection,
            self._fail,
            lambda: bool(shared.vitals.waits),
            loop=asyncio.get_running_loop(),
            store="memory://",
            datadir=settings.state_dir,
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            table_standby_replicas=0,
            stream_buffer_maxsize=2,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            # With no acks Faust has nothing to commit, and would take that for a stall.
            broker_commit_interval=timedelta(days=3650),
            broker_session_timeout=timeout,
            broker_heartbeat_interval=min(timeout / 4, 1),
            broker_rebalance_timeout=max(timeout, 20),
            broker_request_timeout=max(timeout, 20) + 10,
        )
        self._stages: dict[str, Stage] = {}
        self._tables: list[SnapshotTable] = []
        self._add_agent(TrackTask, topics.ticks, topics.track_snapshots)
        self._add_agent(ListTask, topics.journal, topics.list_snapshots)
        self._app.on_partitions_revoked.connect(self._revoked)
        self._app.on_rebalance_complete.connect(self._assigned)

    async def run(self, stopping: asyncio.Event) -> None:
        self._spawn(self._run_app())
        stopped: asyncio.Future[Any] = asyncio.ensure_future(stopping.wait())
        try:
            await asyncio.wait([stopped, self._failure], return_when=asyncio.FIRST_COMPLETED)
            if self._failure.done():
                self._failure.result()
        finally:
            stopped.cancel()
            self._failure.cancel()
            await self._revoked()
            if self._app.started:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._app.stop(), _STOP_SECONDS)
            for task in list(self._background):
                task.cancel()

    def _add_agent(self, kind: type[Task], topic: str, snapshot_topic: str) -> None:
        app: Any = self._app
        raw = {"key_serializer": "raw", "value_serializer": "raw", "acks": False}
        changelog = app.topic(snapshot_topic, allow_empty=True, maxsize=1024, **raw)
        partitions = self._shared.counts.counts[snapshot_topic]
        table = SnapshotTable(app, kind.STAGE, topic, changelog, partitions)
        self._tables.append(app.tables.add(table))
        stage = Stage(kind, self._shared, app.consumer, table.snapshots, self._spawn)
        self._stages[topic] = stage

        async def agent(deliveries: Any) -> None:
            async for delivery in deliveries:
                if not self._failure.done():
                    await self._guarded(stage.handle(delivery))

        app.agent(app.topic(topic, **raw), name=kind.STAGE)(agent)

    async def _run_app(self) -> None:
        shared, fitness = self._shared, Fitness(self._shared)
        await while_a_broker_answers(shared.connection, fitness.check_at_start)
        await while_a_broker_answers(shared.connection, self._write_terms)
        self._spawn(fitness.keep_checking())
        self._spawn(fitness.keep_reading_clock())
        self._spawn(shared.status.keep_writing())
        self._spawn(shared.monitor.keep_sampling())
        for table in self._tables:
            self._spawn(table.keep_writing(shared.status.send))
        if limit := self._stall_limit:
            self._spawn(exit_if_stuck(shared.connection, shared.counts, shared.vitals, limit))
        shared.vitals.rebalancing_since = time.monotonic()
        await self._app.start()
        await self._app.wait()
        raise self._app.crash_reason or RuntimeError("the Faust app stopped")

    async def _revoked(self, *args: Any, **kwargs: Any) -> None:
        vitals = self._shared.vitals
        vitals.rebalancing_since = vitals.rebalancing_since or time.monotonic()
        for stage in self._stages.values():
            stage.revoke_all()

    async def _assigned(self, *args: Any, **kwargs: Any) -> None:
        await self._revoked()
        for topic, number in self._app.consumer.assignment():
            if topic in self._stages:
                self._stages[topic].assign(TopicPartition(topic, number))
        self._shared.vitals.rebalancing_since = None
        self._spawn(self._restate_terms())

    async def _restate_terms(self) -> None:
        """The last to write them may have left the group."""
        with suppress(*BROKER_FAULTS):
            await self._write_terms()

    async def _write_terms(self) -> None:
        await self._shared.status.write_terms(self._shared.contracts)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        self._background.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: "asyncio.Task[None]") -> None:
        self._background.discard(task)
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)

    async def _guarded(self, work: Coroutine[Any, Any, None]) -> None:
        """Faust would log an agent's exception, skip the event and go on."""
        try:
            await work
        except Exception as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        if not self._failure.done():
            self._failure.set_exception(error)
