"""Clusters that answer every question, and on which no worker can run."""

import asyncio

import pytest

from streams.kafka.client import transactions
from streams.kafka.client.admin import open_admin
from streams.kafka.client.connection import BrokerError, Connection, OutageError
from tests.support.broker import Broker, has_java
from tests.support.needs import require
from tests.support.service import Service


@pytest.fixture
def broker_with(tmp_path):
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")

    def broker(setting):
        (path := tmp_path / "properties").write_text(setting + "\n")
        options = "-Xmx320m -XX:TieredStopAtLevel=1"
        return Broker(tmp_path, KAFKA_PROPERTIES=str(path), KAFKA_JAVA_OPTIONS=options)

    return broker


def test_a_low_transaction_timeout_is_named_by_doctor_and_by_a_worker(broker_with, tmp_path):
    with broker_with("transaction.max.timeout.ms=30000") as broker:
        service = Service(broker.address, tmp_path)
        cause = "transaction.max.timeout.ms is too low for a worker; raise it to 60000"
        assert cause in service.start(wait=False).failure()
        assert cause in service.command("doctor", "--ticks", service.ticks, status=1).stdout


def test_a_log_that_wants_more_replicas_than_there_are_brokers_is_no_outage(
    broker_with, monkeypatch
):
    async def trial(address):
        async with open_admin(Connection(address)) as admin:
            while "__consumer_offsets" not in await admin.replicas():
                with pytest.raises(BrokerError):
                    await transactions.try_transaction(admin, "trial")
            await transactions.try_transaction(admin, "trial")

    monkeypatch.setattr(transactions, "_PATIENCE_SECONDS", 2)
    cause = "it has transaction.state.log.replication.factor=3, but only 1 broker up"
    with (
        broker_with("transaction.state.log.replication.factor=3") as broker,
        pytest.raises(BrokerError, match=cause) as raised,
    ):
        asyncio.run(trial(broker.address))
    assert not isinstance(raised.value, OutageError)
