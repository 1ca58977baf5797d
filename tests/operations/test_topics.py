"""A worker's topics are created, and checked at each start."""

import pytest
from confluent_kafka.admin import ConfigResource

from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.topics.checks import Replication, TopicState, check_replication
from streams.kafka.topics.names import Topics, prepare_topics
from tests.support.command import refusal


async def prepare(service, **replication):
    topics = Topics(service.prefix, service.ticks)
    await prepare_topics(Connection(service.brokers), topics, 4, Replication(**replication))


def settings_of(service, name):
    """Those that the topic was given, and does not inherit from the broker."""
    (answer,) = service.admin.describe_configs([ConfigResource("TOPIC", name)]).values()
    return {key: entry.value for key, entry in answer.result(30).items() if entry.source == 1}


async def test_a_compacted_topic_is_asked_for_only_what_compaction_takes(service):
    await prepare(service)
    assert settings_of(service, f"{service.prefix}.status") == {
        "cleanup.policy": "compact",
        "segment.bytes": "52428800",
        "segment.ms": "600000",
    }


async def test_replicas_that_the_cluster_cannot_give_are_refused_with_its_reason(service):
    with pytest.raises(BrokerError, match=r"InvalidReplicationFactor.*only 1 broker"):
        await prepare(service, factor=3)


async def test_the_replication_that_was_asked_for_is_checked_at_each_start(service):
    await prepare(service, factor=1, min_in_sync=1)
    assert settings_of(service, f"{service.prefix}.journal")["min.insync.replicas"] == "1"
    run = ("run", *service.where, "--ticks", service.ticks)
    assert "journal has a replication factor of 1, not 3" in refusal(*run, "--replication-factor=3")
    assert "set min.insync.replicas=2" in refusal(*run, "--min-insync-replicas=2")
    assert "is more than" in refusal(*run, "--replication-factor=1", "--min-insync-replicas=2")


@pytest.mark.parametrize(
    ("replicas", "in_sync", "brokers", "warnings"),
    [(1, 1, 1, 0), (3, 2, 3, 0), (3, 2, 2, 0), (3, 2, 9, 0), (3, 1, 2, 1), (2, 1, 3, 2)],
)
def test_by_default_weak_replication_is_only_a_warning(replicas, in_sync, brokers, warnings):
    topic = TopicState("journal", 4, replicas, {"min.insync.replicas": str(in_sync)})
    levels = [level for level, _ in check_replication(topic, Replication(), brokers)]
    assert levels == ["warning"] * warnings


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({}, None),
        ({"retention_ms": "-1"}, None),
        ({"cleanup_policy": "compact"}, "cleanup.policy=compact, so a day's high and low"),
        ({"cleanup_policy": "compact,delete"}, "cleanup.policy=compact,delete"),
        ({"cleanup_policy": "compact", "min_compaction_lag_ms": "172800000"}, None),
        ({"retention_ms": "3600000"}, "retention.ms=3600000, so ticks can age out"),
        ({"retention_bytes": "1000000"}, "retention.bytes=1000000, so ticks can age out"),
        ({"unclean_leader_election_enable": "true"}, "a failover can cut records"),
    ],
)
async def test_a_tick_topic_that_can_lose_ticks_is_warned_of(service, caplog, settings, warning):
    service.create_topic(service.ticks, **settings)
    await prepare(service)
    assert [warning in line for line in caplog.messages] == ([True] if warning else [])
