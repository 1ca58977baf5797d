"""`strikeline doctor` on a plain broker. The tests of rights are with the secured one."""

import json
from datetime import datetime

import pytest
from confluent_kafka import Producer

from tests.support.broker import free_port
from tests.support.command import strikeline
from tests.support.ticks import walk

CONTRACTS = """
[contracts]
ESX = { product = "ftse100", underlying = "UKX" }
VOD = { product = "equity", underlying = "VOD" }
"""


def on_time(ticks, late_seconds=0, **placed):
    """Records that were written when their ticks were stamped."""
    return [
        {
            "key": each["symbol"],
            "value": json.dumps(each),
            "timestamp": int(datetime.fromisoformat(each["ts"]).timestamp() + late_seconds) * 1000,
            **placed,
        }
        for each in ticks
    ]


UKX, VOD = walk("2016-06-24", [6000, 6001.5] * 10), walk("2016-06-24", [210, 211], "VOD")


@pytest.fixture
def doctor(service):
    """Gives the details, by check and result."""
    service.create_topic(service.ticks, retention_ms=-1)
    (contracts := service.folder / "contracts.toml").write_text(CONTRACTS)

    def run(*options, status):
        given = ("--ticks", service.ticks, "--contracts", contracts, "--format", "jsonl", *options)
        found = {}
        for line in service.command("doctor", *given, status=status).stdout.splitlines():
            check, result, detail = json.loads(line).values()
            found[check, result] = found.get((check, result), "") + detail + "\n"
        return found

    return run


def test_a_sound_setup_has_no_problem_and_is_left_as_it_was(service, doctor):
    service.send(on_time(UKX + VOD))
    found = doctor(status=0)
    assert [key for key in found if key[1] != "ok"] == [("brokers", "warning")]
    assert "22 ticks for the contracts; last prices: UKX 6001.5, VOD 211" in found["feed", "ok"]
    topics = service.admin.list_topics().topics
    assert [name for name in topics if name.startswith(service.prefix)] == [service.ticks]
    groups = service.admin.list_consumer_groups().result(30).valid
    assert service.prefix not in [group.group_id for group in groups]
    assert len(service.records(service.ticks)) == 22


def test_a_feed_with_other_field_names_is_a_problem_until_it_is_mapped(service, doctor):
    service.send(r | {"value": r["value"].replace("price", "px")} for r in on_time(UKX + VOD))
    assert "price" in doctor(status=1)["feed", "problem"]
    assert ("feed", "ok") in doctor("--tick-field", "price=px", status=0)


def test_a_fixed_point_feed_is_a_problem_until_its_scale_is_given(service, doctor):
    service.send(on_time(walk("2016-06-24", [62_105_000, 62_110_000]) + VOD))
    assert "UKX such as 62110000 look fixed-point" in doctor(status=1)["feed", "problem"]
    assert "UKX 6211," in doctor("--price-scale", "1e-4", status=0)["feed", "ok"]


def test_each_fault_of_a_feed_is_named(service, doctor):
    night = walk("2016-06-24", [6000] * 20, start="01:00")
    service.send(on_time(night, 3600, partition=0) + on_time(night, 3600, partition=1))
    service.send([*on_time(walk("2016-06-24", [210], "VOD.L")), {"value": "{", "partition": 3}])
    found = doctor(status=1)
    assert "UKX is in partitions 0, 1" in found["feed", "problem"]
    for warning in (
        "1 of 42 messages would be rejected as not_json",
        'should underlying "VOD" be "VOD.L"?',
        "no tick of UKX is in trading hours (the last is at 2016-06-24 02:19 BST)",
        "about 3,600 s after their stamps",
    ):
        assert warning in found["feed", "warning"]


def test_each_fault_of_the_cluster_is_named(service, doctor):
    service.create_topic(f"{service.prefix}.journal", 4, retention_ms=-1, max_message_bytes=65536)
    service.create_topic(f"{service.prefix}.series", 2)
    closed = f"127.0.0.1:{free_port()}"
    service.brokers += f",{closed}"
    other = Producer(service.client | {"transactional.id": f"{service.prefix}-feed"})
    other.init_transactions(30)
    other.begin_transaction()
    other.produce(service.ticks, json.dumps(UKX[0]), partition=2)
    other.flush(30)
    found = doctor("--replication-factor", 2, status=1)
    other.abort_transaction(30)
    assert f"{closed}: connection refused" in found["brokers", "warning"]
    assert "max.message.bytes=65536" in found["topics", "warning"]
    assert "partition 2 offset 0: a transaction has been open" in found["feed", "warning"]
    for problem in (
        "series has retention.ms=604800000, so it would lose records",
        "series has 2 partitions, but needs as many as",
        "journal has a replication factor of 1, not 2",
        "alerts is missing or hidden from us, and Kafka will not create it",
    ):
        assert problem in found["topics", "problem"]


def test_brokers_out_of_reach_are_the_one_problem():
    report = strikeline("doctor", "--brokers", f"127.0.0.1:{free_port()}", status=1).stdout
    _, finding, total = report.splitlines()
    assert finding.split()[:2] == ["brokers", "problem"] and "connection refused" in finding
    assert total == "1 problem, 0 warnings"
