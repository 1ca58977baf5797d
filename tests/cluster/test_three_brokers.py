import json
import time

from confluent_kafka import Producer

from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics, prepare_topics
from tests.faults.plan import Burst, Fault
from tests.faults.run import FaultRun
from tests.faults.subscriber import IMPATIENT
from tests.support.command import replay_lines
from tests.support.ticks import evening, walk, whole_day, write_ticks

MONDAY, TUESDAY = "2008-10-06", "2008-10-07"

# So that only moving on from a broker can help, and never waiting for a request to time out.
LONG_REQUESTS = """
from streams.kafka.client import connection

connection.REQUEST_TIMEOUT_SECONDS = 600
"""


def test_a_group_timeout_that_the_brokers_refuse_is_named(replicated_service):
    replicated_service.group_timeout = 2
    line = replicated_service.start(wait=False).failure()
    assert "Kafka refuses --group-timeout 2" in line
    assert "group.min.session.timeout.ms" in line


async def test_a_broker_out_of_reach_holds_up_no_client_that_does_not_need_it(cluster):
    route = cluster.routes[0]
    connection = Connection(route.address)
    route.relays[0].cut()
    try:
        # Left to choose a broker at random, they would all pass one time in 10,000.
        for _ in range(8):
            await prepare_topics(connection, Topics("one-lost", "one-lost-ticks"), 1)
            async with connection.opened(connection.producer()):
                pass
    finally:
        route.relays[0].mend()


def test_a_starting_worker_waits_for_a_broker_that_it_needs(cluster, replicated_service):
    service, route = replicated_service, cluster.routes[0]
    service.patch_workers(LONG_REQUESTS.replace("600", "3"))
    service.create_topic(f"{service.prefix}.status", 1, [0, 1, 2], cleanup_policy="compact")
    route.relays[0].cut()
    try:
        worker = service.start("--brokers", route.address, wait=False)
        service.wait_for(lambda: "Waiting for Kafka" in worker.log, "the warning")
    finally:
        route.relays[0].mend()
    service.send(whole_day(MONDAY, [4600]))
    service.wait_for_close(MONDAY)


def test_listing_and_rebalancing_go_on_while_the_leader_of_every_topic_is_frozen(
    cluster, replicated_service, tmp_path
):
    service = replicated_service
    service.patch_workers(LONG_REQUESTS)
    service.create_topic(service.ticks, 1, on=[0, 1, 2])
    for name in ("journal", "series"):
        service.create_topic(f"{service.prefix}.{name}", 1, [0, 1, 2], retention_ms="-1")
    for name in ("track-snapshots", "list-snapshots"):
        service.create_topic(f"{service.prefix}.{name}", 1, [0, 1, 2], cleanup_policy="compact")
    service.start()
    monday, tuesday = whole_day(MONDAY, [4600]), whole_day(TUESDAY, [4600, 4450, 4300])
    service.send(monday)
    service.wait_for_close(MONDAY)

    with cluster.frozen(cluster.brokers[0]):
        cluster.wait_until_served_by(cluster.brokers[1:])
        service = service.through(cluster.brokers[1:])
        service.start(wait=False)
        service.send(tuesday)
        service.wait_for_close(TUESDAY)
        assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", monday + tuesday))


def test_a_feed_that_a_lost_quorum_holds_up_is_not_taken_for_a_silent_one(
    cluster, replicated_service, tmp_path
):
    service, grace = replicated_service, 3
    service.create_topic(service.ticks, 1, on=[0, 1, 2])
    worker = service.start("--close-grace", grace, "--partitions", 1)
    morning = whole_day(MONDAY, [4600]) + walk(TUESDAY, [4600, 4590])
    noon = walk(TUESDAY, [4450], start="12:00")
    afternoon = walk(TUESDAY, [4300], start="14:00") + evening(TUESDAY, 4300)
    feed = Producer(service.client | IMPATIENT | {"enable.idempotence": True})

    def send(ticks):
        for each in ticks:
            feed.produce(service.ticks, json.dumps(each), partition=0)

    send(morning)
    assert feed.flush(60) == 0
    with cluster.frozen(*cluster.brokers[1:]):
        send(noon)
        service.wait_for(lambda: "cannot be written" in worker.log, "the warning")
        assert worker.probe("/readyz")[0] == 503
        assert feed.flush(grace) == 1
    assert feed.flush(120) == 0
    service.wait_for(lambda: worker.probe("/readyz")[0] == 200, "readiness")
    time.sleep(2 * grace)  # a producer may be this slow to try again
    send(afternoon)
    service.wait_for_close(TUESDAY)
    ticks = write_ticks(tmp_path / "t.jsonl", morning + noon + afternoon)
    assert service.values() == replay_lines(ticks)


def test_a_short_fault_run_changes_nothing_that_subscribers_see(cluster, tmp_path):
    cluster.wait_until_whole()
    faults = [Fault("freeze", (0, "list", "before_begin"), 0), Fault("stop", (1,), 1)]
    faults.append(Fault("kill_before_commit", (2, "list"), 0))
    burst = Burst("takeover", faults, [Fault("add_partition", (), 0)], is_outlasted=True)
    outcome = FaultRun(cluster, tmp_path, [burst], seed=7).run()
    assert outcome.problems == []
    assert outcome.counts["writes fenced"] > 0
    assert outcome.counts["rulings"] > 0
