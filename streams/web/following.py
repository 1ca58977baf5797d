"""Keeps the board up to date from our topics. Nothing that goes wrong here stops a worker."""

import asyncio
import logging
import math
import time
from contextlib import suppress
from typing import Literal

from rules.errors import InputError, quoted
from streams.kafka.client.connection import BROKER_FAULTS, BrokerError, Connection
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Offsets, Reader, open_reader, place_of
from streams.kafka.saved_ledgers import read_saved_ledgers
from streams.kafka.topics.names import Topics
from streams.web.board import Board
from streams.worker.vitals import Vitals

log = logging.getLogger("strikeline")

State = Literal["waiting", "catching_up", "live", "out_of_touch"]

# Read from each series partition in any case, for the recent events and the rulings.
EVENTS_READ = 100_000
_RECORDS_AT_ONCE = 200
_REJECTS_READ = 5000  # of each partition, on starting
_SHARE_IN_WORKER = 0.25
_FEW_CLOSES = 5
_REST_IN_CLOSES_SECONDS = 1
_RETRY_SECONDS = 2
_PROBE_SECONDS = 5
_PATIENCE_SECONDS = 3
_SECONDS_BETWEEN_WARNINGS = 60


class Follower:
    """Reads nothing until it is first asked. Given a worker's vitals, it makes way for it."""

    def __init__(
        self, connection: Connection, topics: Topics, vitals: Vitals | None = None
    ) -> None:
        self.board = Board()
        self.state: State = "waiting"
        self.skipped = 0
        self._connection = connection
        self._topics = topics
        self.vitals = vitals
        self._closes_seen = 0
        self._wanted_at = 0.0
        self._wanted = asyncio.Event()
        self._caught_up = asyncio.Event()
        self._warned_at: dict[str, float] = {}

    @property
    def has_caught_up(self) -> bool:
        return self._caught_up.is_set()

    def begin(self) -> None:
        self._wanted_at = self._wanted_at or time.monotonic()
        self._wanted.set()

    async def ready(self) -> None:
        """The first to ask wait a little for the board, and get it as it then is."""
        self.begin()
        if not self.has_caught_up:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._wanted_at + _PATIENCE_SECONDS - time.monotonic()):
                    await self._caught_up.wait()

    async def run(self) -> None:
        await self._wanted.wait()
        while True:
            try:
                async with open_reader(self._connection) as reader:
                    await self._wait_for_topics(reader)
                    await self._follow(reader)
            except Exception as error:
                self.state = "out_of_touch"
                self._warn("restart", f"The dashboard will start again: {_cause(error)}")
            await asyncio.sleep(_RETRY_SECONDS)

    async def _wait_for_topics(self, reader: Reader) -> None:
        for topic in (self._topics.series, self._topics.alerts, self._topics.status):
            while not await reader.has_topic(topic):
                self.state = "waiting"
                self._warn("topics", f"Waiting for a worker to create the topic {topic}")
                await asyncio.sleep(_RETRY_SECONDS)

    async def _follow(self, reader: Reader) -> None:
        topics = self._topics
        self._caught_up.clear()
        self.board, self.state, self.skipped = Board(), "catching_up", 0
        partitions = [
            partition
            for topic in (topics.status, topics.series, topics.alerts)
            for partition in await reader.partitions(topic)
        ]
        positions, ends = await reader.beginnings(partitions), await reader.ends(partitions)
        positions |= await self._restore_snapshots(reader, positions, ends)
        if await reader.has_topic(topics.rejects):
            rejects = await reader.partitions(topics.rejects)
            firsts, lasts = await reader.beginnings(rejects), await reader.ends(rejects)
            positions |= {each: max(firsts[each], lasts[each] - _REJECTS_READ) for each in rejects}
        probed_at = time.monotonic()
        async for runs in reader.follow(dict(positions)):
            for run in runs:
                if run.start < positions[run.partition]:
                    raise BrokerError(f"{place_of(run.partition)} has been recreated")
                await self._take(run)
                positions[run.partition] = run.end
            if self.has_caught_up:
                if time.monotonic() - probed_at > _PROBE_SECONDS:
                    await self._probe(reader, positions)
                    probed_at = time.monotonic()
            elif all(positions[partition] >= end for partition, end in ends.items()):
                self.state = "live"
                self._caught_up.set()

    async def _restore_snapshots(self, reader: Reader, firsts: Offsets, ends: Offsets) -> Offsets:
        """Spares a long series partition years of events. Returns where to read those from."""
        series = await reader.partitions(self._topics.series)
        long = [at for at in series if ends[at] - firsts[at] > EVENTS_READ]
        starts = {}
        for partition, saved in (await read_saved_ledgers(reader, self._topics, long)).items():
            starts[partition] = min(ends[partition] - EVENTS_READ, saved.offset)
            for name, ledger in saved.ledgers.items():
                self.board.history(name).restore(ledger)
                await asyncio.sleep(0)
        return starts

    async def _probe(self, reader: Reader, positions: Offsets) -> None:
        """A broker that has gone looks just like a quiet market, until it is asked something."""
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await reader.ends(list(positions))
            self.state = "live"
        except BROKER_FAULTS:
            self.state = "out_of_touch"

    async def _take(self, run: Run) -> None:
        take = {
            self._topics.series: self.board.take_event,
            self._topics.alerts: self.board.take_alert,
            self._topics.status: self.board.take_status,
            self._topics.rejects: self.board.take_reject,
        }[run.partition.topic]
        # A flood of junk must not keep the board from the series.
        is_rejects = run.partition.topic == self._topics.rejects
        records = run.records[-_RECORDS_AT_ONCE:] if is_rejects else run.records
        for first in range(0, len(records), _RECORDS_AT_ONCE):
            started = time.thread_time()
            for record in records[first : first + _RECORDS_AT_ONCE]:
                try:
                    take(run.partition, record)
                except Exception as error:
                    self.skipped += 1
                    place = place_of(run.partition, record.offset)
                    cause = _cause(error).removeprefix(f"{place}: ")
                    self._warn(run.partition.topic, f"The dashboard skips {place}: {cause}")
            await asyncio.sleep(self._rest_after(time.thread_time() - started))

    def _rest_after(self, seconds: float) -> float:
        """Listing systems wait for the closes, so the board all but stops while they come."""
        if self.vitals is None:
            return 0
        before, self._closes_seen = self._closes_seen, self.vitals.sessions_closed.total()
        if self._closes_seen - before > _FEW_CLOSES:
            return _REST_IN_CLOSES_SECONDS
        return seconds * (1 / _SHARE_IN_WORKER - 1)

    def _warn(self, subject: str, sentence: str) -> None:
        now = time.monotonic()
        if now - self._warned_at.get(subject, -math.inf) > _SECONDS_BETWEEN_WARNINGS:
            self._warned_at[subject] = now
            log.warning("%s", sentence)


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__} {quoted(' '.join(str(error).split()), 120)}"
