"""Kafka's metadata request in a version that gives leader epochs and topic ids.

aiokafka stops at version 5, which has neither.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.protocol import types as wire
from aiokafka.protocol.api import Request, RequestStruct, Response

_METADATA = 3
_TEXT, _COMPACT_TEXT = wire.String("utf-8"), wire.CompactString("utf-8")
_TOPIC_ID = wire.Schema(("high", wire.Int64), ("low", wire.Int64))
_NO_TOPIC_ID = (0, 0)
_TAGS = ("tags", wire.TaggedFields)


class Leadership(NamedTuple):
    """One broker's view of a partition. `leader` is -1 while there is none."""

    topic_id: tuple[int, int]
    epoch: int
    leader: int
    replicas: list[int]
    in_sync: list[int]

    def replaces(self, earlier: "Leadership") -> bool:
        """Whether the partition may since have lost records, or have become another."""
        return self.topic_id != earlier.topic_id or self.epoch > earlier.epoch


def _response_fields(array: Any, text: Any, topic_id: list[Any], tags: list[Any]) -> list[Any]:
    broker = [("node_id", wire.Int32), ("host", text), ("port", wire.Int32), ("rack", text)]
    partition = [
        ("error_code", wire.Int16),
        *((name, wire.Int32) for name in ("partition", "leader", "epoch")),
        *((name, array(wire.Int32)) for name in ("replicas", "in_sync", "offline")),
    ]
    topic = [
        ("error_code", wire.Int16),
        ("topic", text),
        *topic_id,
        ("is_internal", wire.Boolean),
        ("partitions", array(*partition, *tags)),
        *([("authorized_operations", wire.Int32)] if tags else []),
    ]
    return [
        ("throttle_time_ms", wire.Int32),
        ("brokers", array(*broker, *tags)),
        ("cluster_id", text),
        ("controller_id", wire.Int32),
        ("topics", array(*topic, *tags)),
    ]


class _ResponseV7(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = _METADATA, 7
    SCHEMA = wire.Schema(*_response_fields(wire.Array, _TEXT, [], []))


class _ResponseV12(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = _METADATA, 12
    SCHEMA = wire.Schema(
        *_response_fields(wire.CompactArray, _COMPACT_TEXT, [("topic_id", _TOPIC_ID)], [_TAGS])
    )


class _RequestV7(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = _METADATA, 7, _ResponseV7
    SCHEMA = wire.Schema(("topics", wire.Array(_TEXT)), ("may_create", wire.Boolean))


class _RequestV12(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = _METADATA, 12, _ResponseV12, True
    SCHEMA = wire.Schema(
        ("topics", wire.CompactArray(("topic_id", _TOPIC_ID), ("topic", _COMPACT_TEXT), _TAGS)),
        ("may_create", wire.Boolean),
        ("wants_authorized_operations", wire.Boolean),
        _TAGS,
    )


class LeadersRequest(Request[_RequestV7 | _RequestV12]):  # type: ignore[misc]
    """It never creates a topic."""

    API_KEY = _METADATA

    def __init__(self, topics: Iterable[str]) -> None:
        self._topics = sorted(set(topics))

    def build(self, request_struct_class: Any) -> Any:
        if request_struct_class is _RequestV7:
            return _RequestV7(self._topics, False)
        return _RequestV12([(_NO_TOPIC_ID, topic, {}) for topic in self._topics], False, False, {})


def leaderships(response: Any) -> dict[TopicPartition, Leadership]:
    """A topic that is missing, or hidden from us, is left out."""
    found = {}
    for _, topic, *rest in response.topics:
        topic_id = rest.pop(0) if isinstance(response, _ResponseV12) else _NO_TOPIC_ID
        _, partitions, *_ = rest
        for _, number, leader, epoch, replicas, in_sync, *_ in partitions:
            leadership = Leadership(topic_id, epoch, leader, replicas, in_sync)
            found[TopicPartition(topic, number)] = leadership
    return found
