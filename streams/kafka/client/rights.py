"""Asks the brokers whether we have a worker's rights, without using any of them."""

from aiokafka.errors import (
    GroupAuthorizationFailedError,
    TopicAuthorizationFailedError,
    TransactionalIdAuthorizationFailed,
)
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.transaction import EndTxnRequest

from streams.kafka.client.admin import Admin
from streams.kafka.client.requests import topics_request
from streams.kafka.topics.names import Topics

# Kafka's number for each operation, which is its bit among a topic's authorised operations.
_BITS = {"Read": 3, "Write": 4}
_NOT_STATED = -(2**31)
_NO_PRODUCER = 2**62


async def missing_rights(admin: Admin, topics: Topics) -> list[str] | None:
    """Each as "Read on topic ticks". None if the brokers do not say."""
    needed = {topics.ticks: ("Read",)} | dict.fromkeys(topics.own, ("Read", "Write"))
    answer = await admin.ask(topics_request(needed, with_rights=True))
    missing = []
    for topic in sorted(answer.to_object()["topics"], key=lambda topic: topic["topic"]):
        name, is_hidden = topic["topic"], topic["error_code"] == TopicAuthorizationFailedError.errno
        allowed = 0 if is_hidden else topic.get("rights", _NOT_STATED)
        if allowed == _NOT_STATED:
            return None
        if lacking := [right for right in needed[name] if not allowed >> _BITS[right] & 1]:
            missing.append(f"{' and '.join(lacking)} on topic {name}")
    # A broker checks the right first. It then finds no such member or producer, and does nothing.
    beat = await admin.ask(HeartbeatRequest(topics.prefix, -1, "strikeline-doctor"))
    if beat.error_code == GroupAuthorizationFailedError.errno:
        missing.append(f"Read on group {topics.prefix}")
    abort = await admin.ask(EndTxnRequest(f"{topics.prefix}.doctor", _NO_PRODUCER, 0, False))
    if abort.error_code == TransactionalIdAuthorizationFailed.errno:
        missing.append(f"Write on transactional ids with the prefix {topics.prefix}.")
    return missing
