"""Faults that take too long for `make test`. `make faults` runs them."""

import asyncio
import signal
import subprocess
import time
from contextlib import closing

from confluent_kafka.admin import ConfigResource, ConfigSource

from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics, prepare_topics
from tests.support.admin import committed_offset, coordinator_of, set_setting
from tests.support.broker import Broker, wait_for
from tests.support.command import COMMAND, environment
from tests.support.service import Service
from tests.support.ticks import walk, whole_day

MONDAY, TUESDAY = "2008-10-06", "2008-10-07"

NO_FETCHES = """
from streams.worker import overrides

async def nothing(consumer, partitions, seconds, fetch_whole=overrides.fetch_whole):
    return await fetch_whole(consumer, [], seconds)

overrides.fetch_whole = nothing
"""

ENDLESS_TICK = """
import time
from streams.tracking.tracker import Tracker

Tracker.feed = lambda *arguments: time.sleep(600)
"""

SLOW_LISTING = """
import asyncio
from streams.worker.list_task import ListTask

async def slowly(task, run, process=ListTask.process):
    await asyncio.sleep(len(run.records))
    await process(task, run)

ListTask.RUN_RECORDS, ListTask.process = 1, slowly
"""


def test_partitions_that_wait_behind_a_busy_one_have_not_stalled(replicated_service):
    service = replicated_service
    service.patch_workers(SLOW_LISTING)
    service.start("--stall-limit", 10)
    junk = [{"value": b"junk", "partition": 0}] * 18
    service.send(junk, f"{service.prefix}.journal", **{"linger.ms": 500})
    service.wait_for(lambda: len(service.values("rejects")) == len(junk), "the last of the fetch")


def test_a_worker_that_makes_no_progress_while_kafka_is_well_exits(replicated_service):
    replicated_service.patch_workers(NO_FETCHES)
    worker = replicated_service.start("--stall-limit", 10)
    replicated_service.send(whole_day(MONDAY, [4600]))
    assert "though Kafka is well" in worker.failure()


def test_a_worker_whose_python_stands_still_exits_with_its_stacks(replicated_service):
    replicated_service.patch_workers(ENDLESS_TICK)
    worker = replicated_service.start("--stall-limit", 10)
    replicated_service.send(whole_day(MONDAY, [4600]))
    assert worker.process.wait(60) == 1
    assert "Timeout (0:00:30)!" in worker.log
    assert "track_task.py" in worker.log


def test_a_worker_that_an_outage_catches_in_a_rebalance_waits_and_rejoins(
    cluster, replicated_service
):
    service = replicated_service
    worker = service.start("--stall-limit", 10)
    service.start("--stall-limit", 10).stop(signal.SIGKILL)
    wait_for(lambda: worker.probe("/readyz")[0] == 503, "the rebalance", pause=0)
    with cluster.frozen(*cluster.brokers):
        time.sleep(40)  # longer than any request may take
        assert worker.probe("/healthz")[0] == 503
        assert "Waiting for Kafka" in worker.log
    cluster.wait_until_whole()
    service.send(whole_day(MONDAY, [4600]))
    service.wait_for_close(MONDAY)
    assert worker.process.poll() is None


def test_too_few_replicas_in_sync_keep_the_clock_from_closing(cluster, replicated_service):
    service = replicated_service
    service.create_topic(service.ticks, 1, on=[0, 1], min_insync_replicas="2")
    worker = service.start("--close-grace", 3, "--partitions", 1)
    service.send(walk(MONDAY, [4600, 4610]))
    with cluster.frozen(cluster.brokers[1]):
        cluster.wait_until_served_by(cluster.brokers[::2])
        cause = "1 of its replicas is in sync, and it needs 2"
        service.wait_for(lambda: cause in worker.probe("/readyz")[1], "the cause")
        time.sleep(25)  # longer than a feed is given after an outage
        assert service.through(cluster.brokers[::2]).values() == []
    assert service.wait_for_close(MONDAY)["status"] in ("ok", "stale")


def test_a_worker_that_loses_one_live_broker_hands_over_and_later_takes_its_share_again(
    cluster, replicated_service
):
    service, route = replicated_service, cluster.routes[0]
    service.create_topic(service.ticks, on=[0, 1, 2])
    well = service.start()
    cut_off = service.start("--brokers", route.address)
    # Not the group's coordinator, whose loss would take the worker out of the group anyway.
    lost = route.relays[1 if coordinator_of(service) == 0 else 0]
    read = well.log.count("Reading")
    lost.cut()
    try:
        service.wait_for(lambda: well.log.count("Reading") >= read + 8, "the hand-over")
        service.send(whole_day(MONDAY, [4600]))
        service.wait_for_close(MONDAY)
        assert f"cannot reach Kafka at {lost.address}" in cut_off.probe("/readyz")[1]
        read = cut_off.log.count("Reading")
    finally:
        lost.mend()
    service.wait_for(lambda: cut_off.log.count("Reading") > read, "it to take its share again")


def test_topics_that_are_created_while_a_broker_is_down_get_three_replicas(
    cluster, replicated_service
):
    service, (*up, down) = replicated_service, cluster.brokers
    topics = Topics(service.prefix, service.ticks)
    down.stop()
    try:
        cluster.wait_until_served_by(up)
        asyncio.run(prepare_topics(Connection(cluster.address), topics, 1))
    finally:
        down.start()
    cluster.wait_until_whole()
    described = service.admin.list_topics(timeout=30).topics
    for name in topics.own:
        assert len(described[name].partitions[0].replicas) == 3
        (answer,) = service.admin.describe_configs([ConfigResource("TOPIC", name)]).values()
        setting = answer.result(30)["min.insync.replicas"]
        assert (setting.value, setting.source) == ("2", ConfigSource.DYNAMIC_TOPIC_CONFIG.value)


def test_ticks_that_an_unclean_election_has_cut_are_noticed_though_the_topic_has_grown(
    cluster, replicated_service
):
    service, (first, second, third) = replicated_service, cluster.brokers
    service.create_topic(service.ticks, 1, on=[0, 1], min_insync_replicas="1")
    worker = service.start("--partitions", 1)
    second.stop()
    service.send(walk(MONDAY, [4600, 4610]))
    service.wait_for(lambda: committed_offset(service, 0) == 2, "a snapshot")
    worker.stop()
    # A new client, as the old one may send its request to the broker that is down.
    reachable = service.through([first, third])
    set_setting(reachable, service.ticks, "unclean.leader.election.enable", "true")
    first.stop(signal.SIGKILL)
    second.start()
    cluster.wait_until_served_by([second, third])
    service.send(whole_day(MONDAY, [4600, 4750, 4600, 4610]))
    first.start()
    assert "has another record at offset 1" in service.start(wait=False).failure()
    assert service.values() == []


def test_in_an_outage_a_ruling_gives_up_and_says_whether_it_was_sent(tmp_path):
    with Broker(tmp_path) as broker, closing(Service(broker.address, tmp_path)) as service:
        for name in ("journal", "series"):
            service.create_topic(f"{service.prefix}.{name}")
        signed = ("--contract", "ESX", "--author", "A", "--reason", "R")
        veto = ("ruling", "veto", "--date", TUESDAY, *signed, "--wait", "5")
        command = [*COMMAND, *veto, *service.where]
        waiting = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment())
        wait_for(lambda: service.values("journal"), "the ruling")
        broker.freeze()
        assert service.command(*veto, status=2, timeout=45).stderr.endswith("nothing was sent\n")
        assert "in the journal" in waiting.communicate(timeout=15)[1]
        assert waiting.returncode == 3
