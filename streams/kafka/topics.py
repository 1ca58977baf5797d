"""Our topics: their names, their settings, and where a contract's records go."""

import asyncio
import logging
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from aiokafka.admin import NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code
from aiokafka.partitioner import murmur2

from rules.errors import InputError, quoted
from streams.kafka.connection import BrokerError, Connection

log = logging.getLogger("strikeline")

DEFAULT_PARTITIONS = 4

_LEGAL_NAME = re.compile(r"[A-Za-z0-9._-]{1,200}")
_DAY_MS = 86_400_000
_KEPT_FOR_GOOD = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# Small segments, so that compaction keeps these quick to read from the start.
_COMPACTED = {
    "cleanup.policy": "compact",
    "segment.ms": "600000",
    "segment.bytes": str(16 * 1024 * 1024),
    "min.cleanable.dirty.ratio": "0.1",
}


@dataclass(frozen=True)
class Topics:
    prefix: str = "strikeline"
    ticks: str = "ticks"

    def __post_init__(self) -> None:
        require_topic_name(self.prefix, "--prefix")
        require_topic_name(self.ticks, "--ticks")
        if self.ticks in self.own:
            raise InputError(f"--ticks {self.ticks} is one of Strikeline's own topics")

    @property
    def journal(self) -> str:
        return f"{self.prefix}.journal"

    @property
    def series(self) -> str:
        return f"{self.prefix}.series"

    @property
    def alerts(self) -> str:
        return f"{self.prefix}.alerts"

    @property
    def status(self) -> str:
        return f"{self.prefix}.status"

    @property
    def rejects(self) -> str:
        return f"{self.prefix}.rejects"

    @property
    def track_snapshots(self) -> str:
        return f"{self.prefix}.track-snapshots"

    @property
    def list_snapshots(self) -> str:
        return f"{self.prefix}.list-snapshots"

    @property
    def kept(self) -> tuple[str, str]:
        """Those that everything else can be rebuilt from."""
        return self.journal, self.series

    @property
    def own(self) -> dict[str, dict[str, str]]:
        """Each topic that a worker writes, with the settings that it is created with."""
        return {
            self.journal: _KEPT_FOR_GOOD,
            self.series: _KEPT_FOR_GOOD,
            self.alerts: {"cleanup.policy": "delete", "retention.ms": str(30 * _DAY_MS)},
            self.rejects: {"cleanup.policy": "delete", "retention.ms": str(14 * _DAY_MS)},
            self.status: _COMPACTED,
            self.track_snapshots: _COMPACTED,
            self.list_snapshots: _COMPACTED,
        }


class PartitionCounts(NamedTuple):
    """The topics, with how many partitions each has."""

    topics: Topics
    counts: dict[str, int]


def require_topic_name(name: str, option: str) -> str:
    if not _LEGAL_NAME.fullmatch(name) or name in (".", ".."):
        raise InputError(f"{option} {quoted(name)} may hold only letters, digits, '.', '_' and '-'")
    return name


@lru_cache(maxsize=65_536)
def partition_of(key: str, partitions: int) -> int:
    """As Kafka's Java producer places a key."""
    return int(murmur2(key.encode()) & 0x7FFFFFFF) % partitions


async def prepare_topics(
    connection: Connection, topics: Topics, partitions: int
) -> PartitionCounts:
    """Create what a worker needs, and check what is already there."""
    if connection.is_embedded:
        return PartitionCounts(topics, await _summon(connection, [topics.ticks, *topics.own]))
    async with connection.opened(connection.admin()) as client:
        admin = _Admin(client)
        if topics.ticks not in await admin.counts():
            log.warning("The tick topic %s does not exist, so it is being created", topics.ticks)
        counts = {topics.ticks: await admin.ensure(topics.ticks, partitions, {})}
        for name, settings in topics.own.items():
            if name == topics.track_snapshots:
                wanted = counts[topics.ticks]
            else:
                wanted = counts.get(topics.journal, partitions)
            counts[name] = await admin.ensure(name, wanted, settings)
            if name == topics.track_snapshots and counts[name] < wanted:
                counts[name] = await admin.grow(name, wanted)
        for name, leader in (
            (topics.series, topics.journal),
            (topics.list_snapshots, topics.journal),
            (topics.track_snapshots, topics.ticks),
        ):
            if counts[name] != counts[leader]:
                raise BrokerError(
                    f"topic {name} has {counts[name]} partitions, but needs as many as "
                    f"{leader}, which has {counts[leader]}"
                )
        for name in topics.kept:
            await admin.require_kept_for_good(name)
    return PartitionCounts(topics, counts)


async def ensure_topic(connection: Connection, name: str, *, kept_for_good: bool = False) -> int:
    """Create one topic if it is missing. Returns how many partitions it has."""
    if connection.is_embedded:
        return (await _summon(connection, [name]))[name]
    async with connection.opened(connection.admin()) as client:
        settings = _KEPT_FOR_GOOD if kept_for_good else {}
        return await _Admin(client).ensure(name, DEFAULT_PARTITIONS, settings)


async def _summon(connection: Connection, names: list[str]) -> dict[str, int]:
    """The in-memory cluster makes a topic when it is first asked about."""
    async with connection.opened(connection.producer(enable_idempotence=False)) as producer:
        return {name: len(await producer.partitions_for(name)) for name in names}


class _Admin:
    def __init__(self, client: Any) -> None:
        self._client = client

    async def counts(self) -> dict[str, int]:
        """Asks for all topics, since asking for one by name can create it with wrong settings."""
        described = await self._client.describe_topics()
        return {t["topic"]: len(t["partitions"]) for t in described if t["partitions"]}

    async def ensure(self, name: str, partitions: int, settings: dict[str, str]) -> int:
        if count := (await self.counts()).get(name):
            return count
        replicas = min(3, len((await self._client.describe_cluster())["brokers"]))
        if replicas == 3:
            settings = settings | {"min.insync.replicas": "2"}
        topic = NewTopic(name, partitions, replicas, topic_configs=settings)
        for _, code, *_ in (await self._client.create_topics([topic])).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                wanted = "".join(f", {key}={value}" for key, value in settings.items())
                raise BrokerError(
                    f"topic {name} is missing or hidden from us, and could not be created "
                    f"({for_code(code).__name__}); create it with {partitions} partitions{wanted}"
                )
        return await self._await_partitions(name, 1)

    async def grow(self, name: str, partitions: int) -> int:
        await self._client.create_partitions({name: NewPartitions(partitions)})
        return await self._await_partitions(name, partitions)

    async def require_kept_for_good(self, name: str) -> None:
        resource = ConfigResource(ConfigResourceType.TOPIC, name)
        (response,) = await self._client.describe_configs([resource])
        code, *_, entries = response.resources[0]
        if code:
            log.warning("Cannot check the retention of %s: %s", name, for_code(code).__name__)
            return
        actual = {entry[0]: entry[1] for entry in entries}
        for key, wanted in _KEPT_FOR_GOOD.items():
            if actual.get(key, wanted) != wanted:
                raise BrokerError(
                    f"topic {name} has {key}={actual[key]}, so it would lose records; "
                    f"set {key}={wanted}"
                )

    async def _await_partitions(self, name: str, at_least: int) -> int:
        for _ in range(200):
            if (count := (await self.counts()).get(name, 0)) >= at_least:
                return count
            await asyncio.sleep(0.05)
        raise BrokerError(f"topic {name} was created, but has not appeared")
