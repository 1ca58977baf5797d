"""The Kafka requests that aiokafka lacks. Read an answer with `to_object()`."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.protocol import types as wire
from aiokafka.protocol.api import RequestStruct, Response

_METADATA, _DESCRIBE_TRANSACTIONS = 3, 65
_TEXT, _COMPACT_TEXT = wire.String("utf-8"), wire.CompactString("utf-8")
_TOPIC_ID = ("topic_id", wire.Schema(("high", wire.Int64), ("low", wire.Int64)))
_TAGS = ("tags", wire.TaggedFields)


class Leadership(NamedTuple):
    """One broker's view of a partition. `leader` is -1 while there is none."""

    topic_id: dict[str, int] | None
    epoch: int
    leader: int
    replicas: list[int]
    in_sync: list[int]

    def replaces(self, earlier: "Leadership") -> bool:
        """Whether the partition may since have lost records, or have become another."""
        return self.topic_id != earlier.topic_id or self.epoch > earlier.epoch


class Request:
    """The same question in several versions, of which a connection sends the first that it can."""

    def __init__(self, *versions: Any) -> None:
        self._versions = versions

    def prepare(self, spoken: Mapping[int, tuple[int, int]]) -> Any:
        for request in self._versions:
            least, most = spoken.get(request.API_KEY, (0, -1))
            if least <= request.API_VERSION <= most:
                return request
        raise NotImplementedError("the broker is too old for this request")


def topics_request(topics: Iterable[str], *, with_rights: bool = False) -> Request:
    """Metadata with leader epochs, our rights from version 8, and topic ids from version 12.

    It never creates a topic.
    """
    names = sorted(set(topics))
    return Request(
        _metadata(12)([((0, 0), name, {}) for name in names], False, with_rights, {}),
        _metadata(8)(names, False, False, with_rights),
        _metadata(7)(names, False),
    )


def leaderships(answer: Any) -> dict[TopicPartition, Leadership]:
    """From the answer to `topics_request`. A topic that is missing or hidden is left out."""
    return {
        TopicPartition(topic["topic"], partition["partition"]): Leadership(
            topic.get("topic_id"), *(partition[name] for name in Leadership._fields[1:])
        )
        for topic in answer.to_object()["topics"]
        for partition in topic["partitions"]
    }


def transaction_request(transactional_id: str) -> Request:
    """DescribeTransactions, of Kafka 3.0. It goes to the id's coordinator."""
    return Request(_describe_transactions()([transactional_id], {}))


def _struct(key: int, version: int, question: list[Any], answer: list[Any]) -> Any:
    named = {"API_KEY": key, "API_VERSION": version}
    response = type("Answer", (Response,), named | {"SCHEMA": wire.Schema(*answer)})
    own = {"SCHEMA": wire.Schema(*question), "FLEXIBLE_VERSION": _TAGS in question}
    return type("Question", (RequestStruct,), named | own | {"RESPONSE_TYPE": response})


@cache
def _metadata(version: int) -> Any:
    is_compact = version >= 12
    array, text = (wire.CompactArray, _COMPACT_TEXT) if is_compact else (wire.Array, _TEXT)
    topic_id, tags = ([_TOPIC_ID], [_TAGS]) if is_compact else ([], [])
    question = [
        ("topics", array(_TOPIC_ID, ("topic", text), _TAGS) if is_compact else array(text)),
        ("may_create", wire.Boolean),
        *([("with_cluster_rights", wire.Boolean)] if version == 8 else []),
        *([("with_rights", wire.Boolean)] if version >= 8 else []),
    ]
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
        *([("rights", wire.Int32)] if version >= 8 else []),
    ]
    answer = [
        ("throttle_time_ms", wire.Int32),
        ("brokers", array(*broker, *tags)),
        ("cluster_id", text),
        ("controller_id", wire.Int32),
        ("topics", array(*topic, *tags)),
    ]
    return _struct(_METADATA, version, question + tags, answer)


@cache
def _describe_transactions() -> Any:
    """The answer goes on after `started_ms`, so only the first of its states can be read."""
    state = wire.CompactArray(
        ("error_code", wire.Int16),
        ("transactional_id", _COMPACT_TEXT),
        ("state", _COMPACT_TEXT),
        ("timeout_ms", wire.Int32),
        ("started_ms", wire.Int64),
    )
    question = [("transactional_ids", wire.CompactArray(_COMPACT_TEXT)), _TAGS]
    answer = [("throttle_time_ms", wire.Int32), ("states", state)]
    return _struct(_DESCRIBE_TRANSACTIONS, 0, question, answer)
