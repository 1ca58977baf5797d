"""A worker that cannot go on says why, and goes on as soon as it can."""

import json

from confluent_kafka import Producer

from streams.kafka.topics.names import partition_of
from tests.support.admin import set_setting
from tests.support.command import replay_lines
from tests.support.registry import StandInRegistry
from tests.support.ticks import whole_day, write_ticks

MONDAY = "2010-03-22"
HOME = partition_of("UKX", 4)

# aiokafka's default is 300 s.
SHORT_IDLE_LIMIT = """
from aiokafka import AIOKafkaConsumer

AIOKafkaConsumer.__init__.__kwdefaults__["max_poll_interval_ms"] = 1500
"""

# The first question of Faust's recovery gets no answer, as in an outage. The second gets an error.
UNANSWERED_RECOVERY = """
import asyncio
from aiokafka.errors import KafkaTimeoutError
from streams.worker.overrides import Consumer

highwaters, calls = Consumer.highwaters, []

async def unanswered(consumer, *partitions):
    calls.append(partitions)
    if len(calls) == 1:
        await asyncio.Future()
    if len(calls) == 2:
        raise KafkaTimeoutError
    return await highwaters(consumer, *partitions)

async def on_start(consumer, on_start=Consumer.on_start):
    consumer.app.conf.broker_request_timeout = 1
    await on_start(consumer)

Consumer.highwaters, Consumer.on_start = unanswered, on_start
"""

SHORT_TRANSACTIONS = """
from streams.worker import monitor

monitor._LONG_TRANSACTION_SECONDS = 1
"""


def test_a_spare_that_has_fetched_nothing_for_long_takes_over(service):
    service.patch_workers(SHORT_IDLE_LIMIT)
    service.create_topic(service.ticks, partitions=1)
    first = service.start("--partitions", 1)
    spare = service.start(wait=False)
    service.wait_for(lambda: "dashboard is at" in spare.log, "the spare")
    service.wait_for(lambda: spare.probe("/readyz")[0] == 200, "the spare to join")
    service.send(whole_day(MONDAY, [5650]))
    service.wait_for_close(MONDAY)
    service.wait_for(lambda: service.records("list-snapshots"), "a snapshot")
    assert "Reading" not in spare.log

    first.stop()
    service.send(whole_day("2010-03-23", [5650]))
    service.wait_for_close("2010-03-23")


def test_a_recovery_that_kafka_did_not_answer_is_tried_again(service):
    service.patch_workers(UNANSWERED_RECOVERY)
    service.start()
    service.send(whole_day(MONDAY, [5650]))
    service.wait_for_close(MONDAY)


def test_batches_shrink_to_fit_a_topic_and_a_record_that_cannot_fit_stops_the_worker(
    service, tmp_path
):
    series = f"{service.prefix}.series"
    service.create_topic(series, retention_ms="-1", max_message_bytes="65536")
    worker = service.start()
    ticks = whole_day(MONDAY, [5650])
    service.send(ticks)
    service.wait_for_close(MONDAY)
    assert "too large for its topic" in worker.log
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", ticks))

    set_setting(service, series, "max.message.bytes", 100)
    service.send(whole_day("2010-03-23", [5650]))
    line = worker.failure()
    assert series in line
    assert "raise the topic's max.message.bytes" in line


def test_an_open_transaction_in_the_ticks_is_named_until_it_ends(service):
    service.patch_workers(SHORT_TRANSACTIONS)
    worker = service.start()
    other = Producer(service.client | {"transactional.id": f"{service.prefix}-other"})
    other.init_transactions(30)
    other.begin_transaction()
    other.produce(service.ticks, json.dumps({}), partition=HOME)
    other.flush(30)
    service.send(whole_day(MONDAY, [5650]))

    cause = f"{service.ticks} partition {HOME} has an open transaction at offset 0"
    service.wait_for(lambda: cause in worker.log, "the warning")
    status, text = worker.probe("/readyz")
    assert (status, text[: len(cause)]) == (503, cause)
    other.abort_transaction(30)
    service.wait_for_close(MONDAY)
    service.wait_for(lambda: worker.probe("/readyz")[0] == 200, "readiness")


def test_a_worker_that_cannot_reach_the_schema_registry_hands_over_to_one_that_can(service):
    service.patch_workers("from streams.worker import fitness\nfitness._LOST_SECONDS = 1")
    with StandInRegistry() as well, StandInRegistry() as down:
        down.fault = 503
        entry = well.register("ticks-value", {"schemaType": "JSON", "schema": "{}"})
        frame = b"\0" + entry["id"].to_bytes(4)
        ticks = whole_day(MONDAY, [5650])
        service.create_topic(service.ticks)
        service.send({"key": "UKX", "value": frame + json.dumps(t).encode()} for t in ticks)
        stuck = service.start("--schema-registry", down.url)
        service.wait_for(lambda: stuck.log.count(" waits: ") > 1, "it to count itself unfit")
        service.wait_for(lambda: stuck.log.count("Reading") > 8, "it to go on while it is alone")
        other = service.start("--schema-registry", well.url)
        service.wait_for(lambda: other.log.count("Reading") >= 8, "it to take every partition")
        service.wait_for_close(MONDAY)
