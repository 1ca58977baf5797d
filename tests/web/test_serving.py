"""One real worker's metrics and API, and the same from `strikeline dashboard`."""

import asyncio
import re
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pytest
from aiohttp.test_utils import TestClient, TestServer
from aiokafka import TopicPartition

from streams.cli.options.web import DEFAULT_PORT
from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics
from streams.web import following
from streams.web.detail import detail_of
from streams.web.following import Follower
from streams.web.routes import Routes
from streams.worker.vitals import Progress, Vitals
from tests.support.broker import end_process, free_port, wait_for
from tests.support.command import of_type, refusal
from tests.support.metrics import catalogue
from tests.support.needs import require
from tests.support.service import Service
from tests.support.ticks import tick, timely_day, walk, whole_day
from tests.web.site import MONDAY, TUESDAY, WEDNESDAY, Site, start_worker


@pytest.fixture(scope="module")
def traded(brokers, tmp_path_factory):
    """Two closed sessions and an open one, with a late tick and a bad one."""
    service = Service(brokers, tmp_path_factory.mktemp("worker"))
    service.site = start_worker(service)
    service.send(
        [
            *timely_day(MONDAY, [4600, 4625]),
            *timely_day(TUESDAY, [4620, 4500, 4400]),
            tick(f"{WEDNESDAY}T08:30:00", "n/a"),
            *walk(WEDNESDAY, [4400, 4450]),
            tick(f"{TUESDAY}T10:00:00", 4400),
        ]
    )
    service.site.wait_for_contract(last="4450", strikes=125)
    yield service
    service.close()


def test_the_metrics_count_what_the_worker_did(traded):
    metric = traded.site.metric
    wait_for(lambda: metric("close_to_publish_seconds_count") == 2, "both closes to be counted")
    assert metric("ticks_total") == 11
    assert metric("ignored_ticks_total", cause="out_of_hours") == 2
    assert (metric("late_ticks_total"), metric("rejects_total", reason="bad_price")) == (1, 1)
    assert metric("rejects_total", reason="spike") == 0
    assert metric("series_listed_total") == len(of_type(traded.events(), "series.listed"))
    assert metric("series_listed_total", reason="breach_low") == 4
    assert metric("breach_distance_ratio", contract="ESX") == pytest.approx(25 / 4400)
    closed_at = datetime(2008, 10, 7, 15, 40, tzinfo=UTC).timestamp()
    assert metric("last_close_timestamp_seconds", contract="ESX") == closed_at
    assert metric("last_close_status", contract="ESX", status="ok") == 1
    assert 0 <= metric("feed_age_seconds", contract="ESX") < 600
    wait_for(lambda: metric("lag_records") == 0, "no lag")


def test_the_whole_catalogue_is_served_and_passes_promtool(traded):
    text = traded.site.request("/metrics").text
    served = set(re.findall(r"^# TYPE (strikeline_\w+) (\w+)$", text, re.MULTILINE))
    assert served == {(metric.name, metric.kind) for metric in catalogue()}
    require(shutil.which("promtool"), "promtool")
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)


def test_the_api_filters_and_limits_and_words_its_refusals(traded):
    site = traded.site
    assert [row["contract"] for row in site.json("/api/contracts?match=ukx")["contracts"]] == [
        "ESX"
    ]
    some = site.json("/api/contracts?limit=2")
    assert (len(some["contracts"]), some["matched"], some["counts"]["open"]) == (2, 13, 1)
    assert site.json("/api/contracts?limit=-1") == {"error": 'limit "-1" is not a whole number'}
    assert site.contract("NONE")["error"] == 'contract "NONE" is unknown'
    assert site.request("/api/contracts/NONE").status == 404
    assert site.request("/api/contracts", "POST").status == 405
    assert site.request("/static/..%2Froutes.py").status == 404


def test_on_loopback_only_local_names_are_answered(traded):
    def status(host):
        return traded.site.request("/api/contracts", Host=host).status

    assert [status(host) for host in ("localhost:80", "127.0.0.1", "[::1]:6066")] == [200] * 3
    assert [status(host) for host in ("rebound.example", "localhost.example:80", "[")] == [421] * 3
    assert "default-src 'none'" in traded.site.request("/").headers["Content-Security-Policy"]


async def test_a_long_series_topic_is_started_from_the_snapshots(traded, monkeypatch):
    async def detail():
        follower = Follower(Connection(traded.brokers), Topics(traded.prefix))
        following = asyncio.create_task(follower.run())
        async with asyncio.timeout(60):
            follower.begin()
            while not follower.has_caught_up:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        following.cancel()
        await asyncio.wait([following])
        assert follower.skipped == 0
        return detail_of(follower.board, "ESX", datetime.now(UTC))

    whole = await detail()
    monkeypatch.setattr(following, "EVENTS_READ", 6)
    async with asyncio.timeout(60):  # the worker's snapshot follows its events
        while (quick := await detail())["events"] == whole["events"]:
            pass
    assert quick["book"] == whole["book"]
    assert quick["events"][0] == whole["events"][0]
    assert all(event.get("reason") != "new_expiry" for event in quick["events"])


def test_the_dashboard_alone_waits_for_the_topics_and_skips_bad_records(service, background):
    process = background("dashboard", *service.where, "--web-port", 0)
    alone = Site(process.log)
    wait_for(lambda: "Waiting for a worker to create the topic" in process.log(), "its patience")
    assert (alone.request("/healthz").status, alone.request("/readyz").text) == (200, "waiting\n")

    with ExitStack() as stack:
        with suppress(OSError):  # then somebody else has it, which serves as well
            stack.enter_context(socket.create_server(("127.0.0.1", DEFAULT_PORT)))
        service.env = {"STRIKELINE_WEB_PORT": ""}
        worker = service.start()
    assert f"Port {DEFAULT_PORT} is in use, so this worker serves no dashboard" in worker.log

    junk = [
        {"key": key, "value": value} for key in ("terms", "ESX") for value in (b"\xff", b"[]", None)
    ]
    for topic in ("status", "series", "alerts"):
        service.send(junk, f"{service.prefix}.{topic}")
    service.send(whole_day(MONDAY, [4600]))
    assert alone.wait_for_contract(session="closed", skipped_records=18)["strikes"] == 121
    assert alone.request("/readyz").status == 200
    assert alone.metric("book_strikes", contract="ESX") == 121
    assert alone.metric("ticks_total") is None
    assert process.log().count("The dashboard skips") == 3
    assert end_process(process, signal.SIGINT) == 0


@pytest.mark.parametrize("command", ["run", "dashboard"])
def test_a_port_that_was_asked_for_must_be_free(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = refusal(command, "--brokers", f"127.0.0.1:{port}", "--web-port", port)
    assert line == f"strikeline: port {port} on 127.0.0.1 is in use; see --web-port"


def test_the_dashboard_alone_refuses_an_unreachable_broker():
    line = refusal("dashboard", "--brokers", f"127.0.0.1:{free_port()}", "--web-port", 0)
    assert line.endswith("connection refused")


async def test_readiness_waits_for_recovery_and_health_fails_on_a_stall():
    vitals, progress = Vitals(), Progress()
    follower = Follower(Connection(f"127.0.0.1:{free_port()}"), Topics(), vitals)
    async with TestClient(TestServer(Routes(follower, 120).application(is_local=True))) as client:

        async def statuses():
            return [(await client.get(path)).status for path in ("/healthz", "/readyz")]

        assert await statuses() == [200, 503]
        vitals.rebalancing_since, vitals.partitions[TopicPartition("ticks", 0)] = None, progress
        assert await statuses() == [200, 503]
        progress.is_recovered = True
        assert await statuses() == [200, 200]
        progress.stepped_at = time.monotonic() - 121
        assert await statuses() == [503, 200]
