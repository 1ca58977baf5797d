"""Writes many messages at a time, without a future for each."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from aiokafka import TopicPartition

from streams.kafka.messages import Message
from streams.kafka.reading import Offsets


async def send_all(
    producer: Any, messages: Iterable[Message], headers: Sequence[tuple[str, bytes]] = ()
) -> Offsets:
    """Returns, once all are acknowledged, the offset after the last in each partition."""
    by_partition: dict[TopicPartition, list[Message]] = defaultdict(list)
    for message in messages:
        by_partition[message.partition].append(message)
    sendings = (_send(producer, *group, headers) for group in by_partition.items())
    return dict(zip(by_partition, await asyncio.gather(*sendings), strict=True))


async def _send(
    producer: Any,
    partition: TopicPartition,
    messages: list[Message],
    headers: Sequence[tuple[str, bytes]],
) -> int:
    await producer.partitions_for(partition.topic)
    sent = end = 0
    while sent < len(messages):
        batch, first = producer.create_batch(), sent
        while sent < len(messages):
            _, key, value, own = messages[sent]
            if not batch.append(timestamp=None, key=key, value=value, headers=[*own, *headers]):
                break
            sent += 1
        delivery = await producer.send_batch(batch, partition.topic, partition=partition.partition)
        end = (await delivery).offset + sent - first
    return end
