"""Asks the cluster about itself. aiokafka's admin client asks one broker, which may be silent."""

import asyncio
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka.errors import NotControllerError
from aiokafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest
from aiokafka.protocol.metadata import MetadataRequest

from streams.kafka.client.connection import REQUEST_TIMEOUT_SECONDS, Connection
from streams.kafka.client.failover import FailoverClient

_TOPIC, _BROKER = 2, 4


class Admin:
    def __init__(self, client: FailoverClient) -> None:
        self.client = client

    async def ask(self, request: Any) -> Any:
        """Any broker's answer."""
        async with asyncio.timeout(REQUEST_TIMEOUT_SECONDS):
            return await self.client.ask_any(request)

    async def brokers(self) -> list[str]:
        """The address of each broker that the cluster counts as up."""
        answer = await self.ask(MetadataRequest([]))
        return [f"{host}:{port}" for _, host, port, *_ in answer.brokers]

    async def replicas(self) -> dict[str, list[int]]:
        """How many each partition has, for all topics: asking for one by name can create it."""
        topics = (await self.ask(MetadataRequest())).to_object()["topics"]
        return {
            topic["topic"]: [len(partition["replicas"]) for partition in topic["partitions"]]
            for topic in topics
            if topic["partitions"]
        }

    async def topic_settings(self, names: Collection[str]) -> dict[str, dict[str, str]]:
        """They are empty where we lack the right to see them."""
        request = DescribeConfigsRequest([(_TOPIC, name, None) for name in names])
        return _settings(await self.ask(request))

    async def broker_settings(self) -> dict[str, str]:
        """Those of one broker. They are empty if we lack the right to see them."""
        node = self.client.get_random_node()
        request = DescribeConfigsRequest([(_BROKER, str(node), None)])
        return _settings(await self.client.send(node, request))[str(node)]

    async def create_topic(
        self, name: str, partitions: int, replicas: int, settings: Mapping[str, str], is_trial: bool
    ) -> tuple[int, str | None]:
        """Kafka's error code and its reason. With ZooKeeper, only the controller can do it."""
        topic: Any = (name, partitions, replicas, [], list(settings.items()))
        request = CreateTopicsRequest([topic], REQUEST_TIMEOUT_SECONDS * 1000, is_trial)
        answer = await self.client.send(self.client.get_random_node(), request)
        if answer.topic_errors[0][1] == NotControllerError.errno:
            controller = (await self.ask(MetadataRequest([]))).controller_id
            answer = await self.client.send(controller, request)
        ((_, code, reason),) = answer.topic_errors
        return code, reason


@asynccontextmanager
async def open_admin(connection: Connection) -> AsyncIterator[Admin]:
    async with connection.opened(connection.admin()) as client:
        yield Admin(client)


def _settings(answer: Any) -> dict[str, dict[str, str]]:
    return {
        name: {key: value for key, value, *_ in entries if value is not None}
        for *_, name, entries in answer.resources
    }
