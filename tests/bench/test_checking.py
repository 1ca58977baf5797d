import json
import struct

from tests.bench.checking import Closes, changelog_faults, checksum_faults
from tests.bench.market import Market
from tests.bench.report import Section, Target, closing_tables
from tests.bench.rig import write_contracts
from tests.bench.shapes import write_file
from tests.support.command import of_type, replay_events

MARKET = Market(per_session=30, sessions=2, symbols=3)


def test_the_benchmark_passes_true_results_and_catches_a_wrong_high(tmp_path):
    ticks = write_file(MARKET, tmp_path / "ticks.jsonl")
    events = replay_events(ticks, "--contracts", write_contracts(MARKET, tmp_path))
    first, *others = of_type(events, "session.closed")

    def faults(*published):
        closes = Closes(MARKET.truth)
        for event in published:
            closes.take(json.dumps(event).encode())
        return closes.faults()

    assert faults(*events) == []
    assert faults(first | {"high": "9999.5"}, *others) == [
        f"IX0000 2024-01-15: high is 9999.5, not {first['high']}"
    ]
    assert faults(*others) == ["IX0000 2024-01-15: never closed"]
    assert faults(first, first, *others) == ["IX0000 2024-01-15: closed twice"]
    assert faults(first | {"status": "held"}, *others) == [
        "IX0000 2024-01-15: the status is held, not ok"
    ]


def test_a_bare_loop_that_misreads_one_price_by_a_hundredth_is_caught():
    cents = sum(sum(session.cents) for session in MARKET.session_ticks)
    latest_ms = MARKET.session_ticks[-1].epoch_ms[-1]
    assert not checksum_faults(f"Read them all: 63 {cents} {latest_ms}", MARKET)
    assert checksum_faults(f"Read them all: 63 {cents + 1} {latest_ms}", MARKET)


def test_a_rival_that_has_not_saved_its_last_price_is_caught():
    truth = {("IX", "2024-01-15"): (12, 10, 11)}
    assert not changelog_faults({b"IX": struct.pack(">q3d", 1, 12, 10, 11)}, truth)
    assert changelog_faults({b"IX": struct.pack(">q3d", 1, 12, 10, 12)}, truth)
    assert changelog_faults({}, truth)


def test_a_target_is_judged_on_its_median_and_only_when_the_results_were_right():
    def row(values, faults=()):
        target = Target("speed", values, "at least", 1)
        return closing_tables([Section("", {"": [{"faults": faults}]}, [], [target])])

    assert "| 1.10 (0.50 to 1.20) x | at least 1 x | met |" in row([0.5, 1.1, 1.2])
    assert "**missed**" in row([0.5, 0.9, 9])
    assert "**void**" in row([2], ["a wrong high"])
    assert "**not judged**" in row([])
