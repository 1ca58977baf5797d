"""Our topics: their names, their settings, and where a contract's records go."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from aiokafka.partitioner import murmur2

from rules.errors import InputError, quoted
from streams.kafka.client.admin import open_admin
from streams.kafka.client.connection import Connection
from streams.kafka.topics.checks import (
    DAY_MS,
    KEPT_FOR_GOOD,
    Finding,
    Replication,
    TopicState,
    check_replication,
    check_settings,
    check_tick_settings,
    require_no_problem,
)
from streams.kafka.topics.creating import create_if_missing, topic_states

log = logging.getLogger("strikeline")

DEFAULT_PARTITIONS = 4

_LEGAL_NAME = re.compile(r"[A-Za-z0-9._-]{1,200}")
_COMPACTED = {"cleanup.policy": "compact"}
_USUAL = Replication()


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
        """Each topic that a worker writes, with the settings that it needs."""
        return {
            self.journal: KEPT_FOR_GOOD,
            self.series: KEPT_FOR_GOOD,
            self.alerts: {"cleanup.policy": "delete", "retention.ms": str(30 * DAY_MS)},
            self.rejects: {"cleanup.policy": "delete", "retention.ms": str(14 * DAY_MS)},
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
    connection: Connection, topics: Topics, partitions: int, replication: Replication = _USUAL
) -> PartitionCounts:
    """Create what a worker needs, and check what is already there."""
    names = [topics.ticks, *topics.own]
    if connection.is_embedded:
        return PartitionCounts(topics, await _summon(connection, names))
    async with open_admin(connection) as admin:
        states = await topic_states(admin, names)
        counts = {name: state.partitions for name, state in states.items()}
        for name in names:
            if name not in states:
                if name == topics.ticks:
                    log.warning("The tick topic %s does not exist, so it is being created", name)
                wanted = partitions_wanted(topics, name, counts, partitions)
                counts[name] = await create_if_missing(
                    admin, name, wanted, topics.own.get(name, {}), replication
                )
        states, brokers = await topic_states(admin, names), await admin.brokers()
    require_no_problem(list(check_topics(topics, states, replication, len(brokers))))
    return PartitionCounts(topics, counts)


def partitions_wanted(topics: Topics, name: str, counts: Mapping[str, int], default: int) -> int:
    """For a topic that is to be created, given those that exist."""
    if name == topics.ticks:
        return default
    return counts.get(topics.ticks if name == topics.track_snapshots else topics.journal, default)


def check_topics(
    topics: Topics, states: Mapping[str, TopicState], replication: Replication, brokers: int
) -> Iterator[Finding]:
    """Those of a worker's topics that exist."""
    if ticks := states.get(topics.ticks):
        yield from check_tick_settings(ticks)
    for name, needed in topics.own.items():
        if name in states:
            yield from check_settings(states[name], needed)
            yield from check_replication(states[name], replication, brokers)
    journal = states.get(topics.journal)
    for name in (topics.series, topics.list_snapshots):
        if journal and name in states and states[name].partitions != journal.partitions:
            yield Finding(
                "problem",
                f"topic {name} has {states[name].partitions} partitions, but needs as many as "
                f"{journal.name}, which has {journal.partitions}",
            )


async def ensure_topic(connection: Connection, name: str, *, kept_for_good: bool = False) -> int:
    """Create one topic if it is missing. Returns how many partitions it has."""
    if connection.is_embedded:
        return (await _summon(connection, [name]))[name]
    async with open_admin(connection) as admin:
        needed = KEPT_FOR_GOOD if kept_for_good else {}
        return await create_if_missing(admin, name, DEFAULT_PARTITIONS, needed, _USUAL)


async def _summon(connection: Connection, names: list[str]) -> dict[str, int]:
    """The in-memory cluster makes a topic when it is first asked about."""
    async with connection.opened(connection.producer(enable_idempotence=False)) as producer:
        return {name: len(await producer.partitions_for(name)) for name in names}
