"""Describes and creates topics."""

import asyncio
import logging
from collections.abc import Collection, Mapping

from aiokafka.errors import (
    InvalidConfigurationError,
    InvalidReplicationFactorError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    for_code,
)

from streams.kafka.client.admin import Admin
from streams.kafka.client.connection import BrokerError
from streams.kafka.topics.checks import MIN_IN_SYNC, Replication, TopicState, usual_min_in_sync

log = logging.getLogger("strikeline")

# Kafka compacts only the segments that are full or old, and by default that takes a gigabyte or a
# week. The size is the least that Confluent Cloud allows.
_FOR_COMPACTION = {"segment.bytes": str(50 * 1024 * 1024), "segment.ms": "600000"}
_REFUSED_SETTING = (InvalidConfigurationError.errno, PolicyViolationError.errno)
_APPEAR_SECONDS = 10


async def topic_states(admin: Admin, names: Collection[str]) -> dict[str, TopicState]:
    """Those of the topics that exist, and that we may see."""
    found = {name: counts for name, counts in (await admin.replicas()).items() if name in names}
    settings = await admin.topic_settings(found)
    return {
        name: TopicState(name, len(replicas), min(replicas), settings[name])
        for name, replicas in found.items()
    }


async def create_if_missing(
    admin: Admin, name: str, partitions: int, needed: Mapping[str, str], replication: Replication
) -> int:
    """Returns how many partitions the topic has."""
    if name not in (existing := await admin.replicas()):
        await create_topic(admin, name, partitions, needed, replication)
    async with asyncio.timeout(_APPEAR_SECONDS):
        while name not in existing:
            await asyncio.sleep(0.02)
            existing = await admin.replicas()
    return len(existing[name])


async def create_topic(
    admin: Admin,
    name: str,
    partitions: int,
    needed: Mapping[str, str],
    replication: Replication,
    *,
    is_trial: bool = False,
) -> None:
    """A managed cluster may fix some settings, so we go without any that we do not need."""
    if replication.min_in_sync:
        needed = {**needed, MIN_IN_SYNC: str(replication.min_in_sync)}
    for factor in replication.factors():
        in_sync = usual_min_in_sync(factor)
        helpful = {MIN_IN_SYNC: str(in_sync)} if in_sync > 1 else {}
        helpful |= _FOR_COMPACTION if needed.get("cleanup.policy") == "compact" else {}
        while True:
            settings = {**helpful, **needed}
            code, reason = await admin.create_topic(name, partitions, factor, settings, is_trial)
            if code in (0, TopicAlreadyExistsError.errno):
                return
            if code not in _REFUSED_SETTING or not helpful:
                break
            setting, _ = helpful.popitem()
            log.info("Asking for topic %s without %s, as Kafka says: %s", name, setting, reason)
        if code != InvalidReplicationFactorError.errno:
            break
    refusal = ": ".join(filter(None, [for_code(code).__name__, reason]))
    wanted = "".join(f", {key}={value}" for key, value in needed.items())
    raise BrokerError(
        f"topic {name} is missing or hidden from us, and Kafka will not create it "
        f"({' '.join(refusal.split())}); create it with {partitions} partitions{wanted}"
    )
