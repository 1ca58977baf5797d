"""Describes and creates topics."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    InvalidReplicationFactorError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    for_code,
)

from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.topics.checks import MIN_IN_SYNC, Replication, TopicState, usual_min_in_sync

log = logging.getLogger("strikeline")

# Kafka compacts only the segments that are full or old, and by default that takes a gigabyte or a
# week. The size is the least that Confluent Cloud allows.
_FOR_COMPACTION = {"segment.bytes": str(50 * 1024 * 1024), "segment.ms": "600000"}
_REFUSED_SETTING = (InvalidConfigurationError.errno, PolicyViolationError.errno)
_APPEAR_SECONDS = 10


class TopicAdmin:
    def __init__(self, client: Any) -> None:
        self._client = client

    async def ask(self, request: Any) -> Any:
        """Any broker's answer."""
        return await self._client._send_request(request)

    async def brokers(self) -> list[dict[str, Any]]:
        """The `node_id`, `host` and `port` of each broker that is up."""
        return list((await self._client.describe_cluster())["brokers"])

    async def states(self, names: Collection[str]) -> dict[str, TopicState]:
        """Those of the topics that exist, and that we may see."""
        found = {name: one for name, one in (await self._partitions()).items() if name in names}
        settings = await self.settings(ConfigResourceType.TOPIC, found)
        return {
            name: TopicState(
                name, len(partitions), min(len(p["replicas"]) for p in partitions), settings[name]
            )
            for name, partitions in found.items()
        }

    async def settings(self, kind: Any, names: Collection[str]) -> dict[str, dict[str, str]]:
        """Those of topics or of brokers. They are empty where we lack the right to see them."""
        answers = await self._client.describe_configs([ConfigResource(kind, n) for n in names])
        return {
            name: {key: value for key, value, *_ in entries if value is not None}
            for answer in answers
            for *_, name, entries in answer.resources
        }

    async def ensure(
        self, name: str, partitions: int, needed: Mapping[str, str], replication: Replication
    ) -> int:
        """Create the topic if it is missing. Returns how many partitions it has."""
        if name not in (existing := await self._partitions()):
            await self.create(name, partitions, needed, replication)
        async with asyncio.timeout(_APPEAR_SECONDS):
            while name not in existing:
                await asyncio.sleep(0.02)
                existing = await self._partitions()
        return len(existing[name])

    async def create(
        self,
        name: str,
        partitions: int,
        needed: Mapping[str, str],
        replication: Replication,
        *,
        validate_only: bool = False,
    ) -> None:
        """A managed cluster may fix some settings, so we go without any that we do not need."""
        if replication.min_in_sync:
            needed = {**needed, MIN_IN_SYNC: str(replication.min_in_sync)}
        for factor in replication.factors():
            in_sync = usual_min_in_sync(factor)
            helpful = {MIN_IN_SYNC: str(in_sync)} if in_sync > 1 else {}
            helpful |= _FOR_COMPACTION if needed.get("cleanup.policy") == "compact" else {}
            while True:
                topic = NewTopic(name, partitions, factor, topic_configs={**helpful, **needed})
                answer = await self._client.create_topics([topic], validate_only=validate_only)
                ((_, code, reason),) = answer.topic_errors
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

    async def _partitions(self) -> dict[str, list[Any]]:
        """Asks for all topics, since asking for one by name can create it with wrong settings."""
        described = await self._client.describe_topics()
        return {topic["topic"]: topic["partitions"] for topic in described if topic["partitions"]}


@asynccontextmanager
async def open_admin(connection: Connection) -> AsyncIterator[TopicAdmin]:
    async with connection.opened(connection.admin()) as client:
        yield TopicAdmin(client)
