"""Other teams' topics, on Apache Kafka."""

import json
import signal
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from click.testing import CliRunner

from streams.cli.main import strikeline
from tests.support.command import of_type
from tests.support.ticks import write_ticks
from tests.ticks.wrappings import WRAPPINGS, Feed, synthetic_ticks

MONDAY, TUESDAY, WEDNESDAY = (datetime(2008, 10, day, 15, tzinfo=UTC) for day in (6, 7, 8))


def day_of_ticks(start, count=31):
    return synthetic_ticks(count, start, symbols=["UKX"])


def replayed(*arguments):
    done = CliRunner().invoke(strikeline, ["replay", *map(str, arguments), "--format", "jsonl"])
    assert done.exit_code == 0, (done.exception, done.stderr)
    return done.stdout_bytes.splitlines()


def replayed_plainly(ticks, folder):
    lines = replayed(write_ticks(folder / "plain.jsonl", [tick.message() for tick in ticks]))
    assert of_type(map(json.loads, lines), "series.listed")
    return lines


def send(service, records):
    service.send({"value": r.value, "key": r.key, "timestamp": r.written_ms} for r in records)


@pytest.fixture
def topic(service):
    service.create_topic(service.ticks, partitions=1, retention_ms="-1")
    return service.ticks


@pytest.mark.parametrize("name", WRAPPINGS)
def test_the_same_prices_in_each_wrapping_give_the_same_events(name, service, topic, registry):
    ticks, feed = day_of_ticks(MONDAY) + day_of_ticks(TUESDAY)[5:], Feed(name, registry)
    send(service, [one for start in range(0, 57, 4) for one in feed.records(ticks[start:][:4])])
    events = replayed(*service.where, "--ticks", topic, *feed.options)
    assert events == replayed_plainly(ticks, service.folder)


def test_a_topics_times_that_state_no_zone_are_in_the_one_given(service, topic):
    ticks = day_of_ticks(MONDAY)
    local = [{"ts": f"{tick.at + timedelta(hours=1):%F %T.%f}"} for tick in ticks]
    service.send(
        {"value": json.dumps(tick.message() | time)}
        for tick, time in zip(ticks, local, strict=True)
    )
    events = replayed(*service.where, "--ticks", topic, "--zone", "Europe/London")
    assert events == replayed_plainly(ticks, service.folder)


def test_a_worker_closes_nothing_while_the_registry_is_away_and_then_loses_nothing(
    service, topic, registry
):
    # Enough plain ticks to be read, and so make the session due, before any needs its schema.
    late = day_of_ticks(MONDAY)
    first = late[0]._replace(price=Decimal(4500))
    early = [first._replace(at=first.at - timedelta(seconds=n)) for n in range(4000, 0, -1)]
    feed = Feed("avro", registry)
    send(service, Feed("plain").records(early) + feed.records(late))
    registry.fault, registry.requests = "drop", []

    worker = service.start(*feed.options, "--close-grace", 1)
    service.wait_for(lambda: "waits: the schema registry" in worker.log, "the warning")
    tries = len(registry.requests)
    service.wait_for(lambda: len(registry.requests) > tries + 5, "several more tries")
    assert service.events("journal")
    assert service.events() == service.events("rejects") == []

    registry.fault = None
    service.wait_for_close("2008-10-06")
    assert service.values() == replayed_plainly(early + late, service.folder)
    assert service.events("rejects") == []


def test_a_restart_neither_loses_nor_doubles_the_ticks_of_a_message_that_closed_sessions(
    service, topic
):
    feed = Feed("packet")
    ticks = [tick for start in (MONDAY, TUESDAY, WEDNESDAY) for tick in day_of_ticks(start)]
    ticks[-20] = ticks[-20]._replace(price=Decimal(4700))  # Wednesday's high, in the long message
    send(service, feed.records(ticks[:-10]))
    worker = service.start(*feed.options)
    service.wait_for_close("2008-10-07")
    worker.stop(signal.SIGKILL)

    evening = ticks[-1]._replace(at=WEDNESDAY + timedelta(hours=3))
    send(service, feed.records([*ticks[-10:], evening]))
    service.start(*feed.options)
    assert service.wait_for_close("2008-10-08")["high"] == "4700"
    assert service.values() == replayed_plainly(ticks, service.folder)
    assert service.events("rejects") == []
