import json
import signal

import pytest
from confluent_kafka.admin import ConfigResource

from tests.support.broker import free_port
from tests.support.command import of_type, refusal, replay_lines
from tests.support.ticks import evening, tick, timely_day, walk, whole_day, write_ticks

MONDAY, TUESDAY, WEDNESDAY = "2008-10-06", "2008-10-07", "2008-10-08"


def test_the_referendum_ticks_give_the_same_bytes_live_and_in_replay(service, shared_data):
    files = sorted(shared_data.glob("uk100_dukascopy_ticks_*.csv"))
    assert "145,218 rows used" in service.feed(*files, "--symbol", "UKX").stderr
    service.start("--close-grace", 2)
    service.wait_for_close("2016-06-24")

    assert service.values() == replay_lines(*files, "--contract", "ESX")
    closes = of_type(service.events(), "session.closed")
    assert [(c["high"], c["low"], c["reference"]) for c in closes] == [
        ("6383.51", "6271.51", "6336.49"),
        ("6231.2375", "5746.02", "6158.5025"),
    ]
    from_topic = replay_lines(*service.where, "--ticks", service.ticks)
    assert from_topic == service.values()


def test_a_session_closes_on_a_silent_feed_and_again_on_a_late_tick_until_the_next_opens(service):
    service.start("--close-grace", 1)
    service.send(walk(MONDAY, [4600, 4610, 4605]))
    closed = service.wait_for_close(MONDAY)
    assert (closed["high"], closed["low"], closed["reference"]) == ("4610", "4600", "4605")

    service.send([tick(f"{MONDAY}T10:00:00", 4700)])
    assert service.wait_for_event(type="session.closed", high="4700")["session_date"] == MONDAY

    service.send([*walk(TUESDAY, [4700]), tick(f"{MONDAY}T11:00:00", 4750)])
    assert service.wait_for_event("rejects", reason="late")["symbol"] == "UKX"
    assert "4750" not in [close["high"] for close in of_type(service.events(), "session.closed")]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_worker_restarted_in_mid_session_publishes_the_same_events(service, tmp_path, how):
    morning = whole_day(MONDAY, [4600, 4610]) + walk(TUESDAY, [4600, 4500, 4400, 4300])
    rest = walk(TUESDAY, [4350, 4420], start="13:00") + whole_day(WEDNESDAY, [4420, 4400])
    worker = service.start()
    service.send(morning)
    service.wait_for_event("alerts", type="alert.breach")
    assert worker.stop(how) == (0 if how == signal.SIGTERM else -how)

    service.send(rest)
    service.start()
    service.wait_for_close(WEDNESDAY)
    assert service.values() == replay_lines(write_ticks(tmp_path / "all.jsonl", morning + rest))
    alerts = [alert["id"] for alert in of_type(service.events("alerts"), "alert.breach")]
    assert len(alerts) == len(set(alerts))


def test_the_first_crossing_raises_one_alert_for_each_expiry_before_the_close(service):
    service.start()
    service.send(timely_day(MONDAY, [4600, 4625]))
    service.send(walk(TUESDAY, [4620, 4425, 4424, 4410], start="15:00"))
    first = service.wait_for_event("alerts", expiry="2008-10")
    assert (first["side"], first["extreme"], first["threshold"]) == ("low", "4424", "4425")
    assert [c["session_date"] for c in of_type(service.events(), "session.closed")] == [MONDAY]

    service.send(evening(TUESDAY, 4410))
    service.wait_for_close(TUESDAY)
    expiries = [alert["expiry"] for alert in of_type(service.events("alerts"), "alert.breach")]
    assert expiries == ["2008-10", "2008-11", "2008-12", "2009-01"]


def test_a_bad_tick_goes_to_rejects_with_its_origin_and_the_worker_carries_on(service):
    service.start()
    bad = {"key": "UKX", "value": json.dumps(tick(f"{MONDAY}T09:30:00", "n/a"))}
    junk = {"key": "UKX", "value": b"\xff not json"}
    service.send([*walk(MONDAY, [4600]), bad, junk, *whole_day(MONDAY, [4600, 4610])])
    assert service.wait_for_close(MONDAY)["high"] == "4610"

    price, unreadable = service.events("rejects")
    assert (price["reason"], price["detail"]) == ("bad_price", 'price "n/a" is not a number')
    assert (price["topic"], price["offset"], price["original"]) == (service.ticks, 1, bad["value"])
    assert (unreadable["reason"], unreadable["offset"]) == ("not_json", 2)


def test_events_are_keyed_by_contract_and_carry_cloudevents_headers(service):
    service.start()
    service.send(whole_day(MONDAY, [4600]))
    service.wait_for_close(MONDAY)
    for record in service.records("series"):
        event, headers = json.loads(record.value()), dict(record.headers())
        assert record.key() == b"ESX"
        assert headers["ce_specversion"] == b"1.0"
        assert (headers["ce_id"].decode(), headers["ce_type"].decode()) == (
            event["id"],
            event["type"],
        )


def test_contracts_that_share_an_underlying_each_get_their_own_events(service, tmp_path):
    contracts = tmp_path / "contracts.toml"
    contracts.write_text(
        '[contracts]\nESX = { product = "ftse100", underlying = "UKX" }\n'
        'MINI = { product = "index", underlying = "UKX" }\n'
        'VOD = { product = "equity", underlying = "VOD" }\n'
    )
    ticks = [
        *whole_day(MONDAY, [4600, 4610]),
        *whole_day(MONDAY, [120, 121], "VOD"),
        *whole_day(TUESDAY, [4600, 4450, 4300]),
    ]
    service.start("--contracts", contracts)
    service.send(ticks)
    for name, day in (("ESX", TUESDAY), ("MINI", TUESDAY), ("VOD", MONDAY)):
        service.wait_for_close(day, name)
    replayed = replay_lines(write_ticks(tmp_path / "t.jsonl", ticks), "--contracts", contracts)

    def by_contract(values):
        return sorted(values, key=lambda value: json.loads(value)["contract"])

    assert by_contract(service.values()) == by_contract(replayed)


def test_topics_are_created_with_their_retention_and_compaction(service):
    service.start()

    def setting(name, key):
        resource = ConfigResource("topic", f"{service.prefix}.{name}")
        return service.admin.describe_configs([resource])[resource].result(30)[key].value

    assert setting("journal", "retention.ms") == setting("series", "retention.ms") == "-1"
    assert setting("status", "cleanup.policy") == "compact"
    assert setting("track-snapshots", "cleanup.policy") == "compact"


def test_a_series_topic_that_would_forget_is_refused(service):
    service.create_topic(f"{service.prefix}.series", retention_ms="86400000")
    service.create_topic(service.ticks)
    line = refusal("run", *service.where, "--ticks", service.ticks)
    assert "retention.ms=86400000, so it would lose records; set retention.ms=-1" in line


@pytest.mark.parametrize("command", ["run", "replay"])
def test_an_unreachable_broker_gives_one_line(command):
    address = f"127.0.0.1:{free_port()}"
    line = refusal(command, "--brokers", address)
    assert line == f"strikeline: cannot reach Kafka at {address}: connection refused"
