"""Writes many messages at a time, without a future for each."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from aiokafka import TopicPartition, errors

from streams.kafka.client.connection import BrokerError
from streams.kafka.client.reading import Offsets, place_of
from streams.kafka.topics.messages import Message

TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_INVALID = (
    errors.CorruptRecordException,
    errors.InvalidTimestampError,
    errors.PolicyViolationError,
    errors.UnsupportedForMessageFormatError,
)

# The most records in a batch, for each topic that has refused a larger one from this process.
_batch_records: dict[str, int] = {}


class RefusedWriteError(BrokerError):
    """Kafka will not take a record, however often it is sent."""


async def send_all(
    producer: Any,
    messages: Iterable[Message],
    headers: Sequence[tuple[str, bytes]] = (),
    stamp_seconds: float | None = None,
) -> Offsets:
    """Returns, once all are acknowledged, the offset after the last in each partition.

    After one of `TOO_LARGE`, the next call sends smaller batches to that topic.
    """
    by_partition: dict[TopicPartition, list[Message]] = defaultdict(list)
    for message in messages:
        by_partition[message.partition].append(message)
    stamp = None if stamp_seconds is None else int(stamp_seconds * 1000)
    sendings = (_send(producer, *group, headers, stamp) for group in by_partition.items())
    return dict(zip(by_partition, await asyncio.gather(*sendings), strict=True))


async def _send(
    producer: Any,
    partition: TopicPartition,
    messages: list[Message],
    headers: Sequence[tuple[str, bytes]],
    stamp: int | None,
) -> int:
    await producer.partitions_for(partition.topic)
    sent = end = 0
    while sent < len(messages):
        batch, first = producer.create_batch(), sent
        last = min(first + _batch_records.get(partition.topic, len(messages)), len(messages))
        while sent < last:
            message = messages[sent]
            key, value, own = message.key, message.value, message.headers
            if not batch.append(timestamp=stamp, key=key, value=value, headers=[*own, *headers]):
                break
            sent += 1
        delivery = await producer.send_batch(batch, partition.topic, partition=partition.partition)
        try:
            end = (await delivery).offset + sent - first
        except TOO_LARGE:
            if sent - first > 1:
                _batch_records[partition.topic] = max((sent - first) // 5, 1)
                raise
            raise RefusedWriteError(
                f"{place_of(partition)} refuses a record of {batch.size():,} bytes; raise the "
                "topic's max.message.bytes"
            ) from None
        except _INVALID as error:
            raise RefusedWriteError(f"{place_of(partition)} refuses our records: {error}") from None
    return end
