"""Asks the brokers whether we have a worker's rights, without using any of them."""

from collections.abc import Mapping
from typing import Any

from aiokafka.errors import (
    GroupAuthorizationFailedError,
    TopicAuthorizationFailedError,
    TransactionalIdAuthorizationFailed,
)
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.transaction import EndTxnRequest
from aiokafka.protocol.types import Array, Boolean, Int16, Int32, Schema, String

from streams.kafka.topics.admin import TopicAdmin
from streams.kafka.topics.names import Topics

# Kafka's number for each operation, which is its bit among a topic's authorised operations.
_BITS = {"Read": 3, "Write": 4}
_NOT_STATED = -(2**31)
_NO_PRODUCER = 2**62
_TEXT = String("utf-8")


class _MetadataResponseV8(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 8
    _PARTITIONS = Array(
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, Array(Int32)) for name in ("replicas", "isr", "offline_replicas")),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            Array(
                ("error_code", Int16),
                ("topic", _TEXT),
                ("is_internal", Boolean),
                ("partitions", _PARTITIONS),
                ("topic_authorized_operations", Int32),
            ),
        ),
        ("cluster_authorized_operations", Int32),
    )


class _MetadataRequestV8(RequestStruct):  # type: ignore[misc]
    """The first version that gives a topic's authorised operations. aiokafka stops at 5."""

    API_KEY, API_VERSION = 3, 8
    RESPONSE_TYPE = _MetadataResponseV8
    SCHEMA = Schema(
        ("topics", Array(_TEXT)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
    )


class _TopicRightsRequest(Request[_MetadataRequestV8]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class(self._topics, False, False, True)


async def missing_rights(admin: TopicAdmin, topics: Topics) -> list[str] | None:
    """Each as "Read on topic ticks". None if the brokers do not say."""
    needed = {topics.ticks: ("Read",)} | dict.fromkeys(topics.own, ("Read", "Write"))
    if (missing := await _missing_on_topics(admin, needed)) is None:
        return None
    # A broker checks the right first. It then finds no such member or producer, and does nothing.
    beat = await admin.ask(HeartbeatRequest(topics.prefix, -1, "strikeline-doctor"))
    if beat.error_code == GroupAuthorizationFailedError.errno:
        missing.append(f"Read on group {topics.prefix}")
    abort = await admin.ask(EndTxnRequest(f"{topics.prefix}.doctor", _NO_PRODUCER, 0, False))
    if abort.error_code == TransactionalIdAuthorizationFailed.errno:
        missing.append(f"Write on transactional ids with the prefix {topics.prefix}.")
    return missing


async def _missing_on_topics(
    admin: TopicAdmin, needed: Mapping[str, tuple[str, ...]]
) -> list[str] | None:
    try:
        answer = await admin.ask(_TopicRightsRequest(list(needed)))
    except NotImplementedError:  # a broker older than Kafka 2.3
        return None
    missing = []
    for code, name, *_, stated in sorted(answer.topics, key=lambda topic: topic[1]):
        allowed = 0 if code == TopicAuthorizationFailedError.errno else stated
        if allowed == _NOT_STATED:
            return None
        if lacking := [right for right in needed[name] if not allowed >> _BITS[right] & 1]:
            missing.append(f"{' and '.join(lacking)} on topic {name}")
    return missing
