import json
import signal

from tests.support.command import of_type, replay_lines
from tests.support.ticks import evening, tick, walk, whole_day, write_ticks

FRIDAY, MONDAY, TUESDAY = "2016-11-25", "2016-11-28", "2016-11-29"
CONTRACTS = """
[contracts]
ESX = { product = "ftse100", underlying = "UKX" }
ETF50 = { product = "sse-etf", underlying = "510050" }
"""
DIVIDEND = {
    "version": 1,
    "type": "ruling",
    "id": "dividend",
    "kind": "adjust",
    "contract": "ETF50",
    "date": TUESDAY,
    "dividend": "0.053",
    "author": "Desk",
    "reason": "synthetic",
    "at": f"{MONDAY}T09:00:00Z",
}


def shanghai(day, prices, start):
    """Times are in UTC, in which Shanghai trades from 01:30 to 07:00."""
    return walk(day, prices, "510050", start)


def shanghai_evening(day, price):
    return [tick(f"{day}T08:00:00", price, "510050")]


def test_london_and_shanghai_equal_their_replay_through_an_adjustment_and_a_kill(service, tmp_path):
    (contracts := tmp_path / "contracts.toml").write_text(CONTRACTS)
    parts = [
        shanghai(FRIDAY, ["2.41", "2.42", "2.42"], "06:57")
        + walk(MONDAY, [6800, 6810, 6805], start="08:00")
        + shanghai(MONDAY, ["2.45", "2.47", "2.46"], "06:57")
        + shanghai_evening(MONDAY, "2.46"),
        walk(MONDAY, [6790], start="16:29")
        + evening(MONDAY, 6790)
        + shanghai(TUESDAY, ["2.41", "2.43"], "02:00"),
        shanghai(TUESDAY, ["2.47"], "06:59")
        + shanghai_evening(TUESDAY, "2.47")
        + whole_day(TUESDAY, [6790, 6700, 6650]),
    ]
    worker = service.start("--contracts", contracts)
    service.send(parts[0])
    service.wait_for_close(MONDAY, "ETF50")
    assert [event for event in service.events() if event["contract"] == "ESX"] == []
    service.send([{"key": "ETF50", "value": json.dumps(DIVIDEND)}], f"{service.prefix}.journal")
    service.send(parts[1])
    service.wait_for_event(type="series.adjusted")
    worker.stop(signal.SIGKILL)
    service.send(parts[2])
    service.start("--contracts", contracts)
    for contract in ("ESX", "ETF50"):
        service.wait_for_close(TUESDAY, contract)

    ticks = write_ticks(tmp_path / "ticks.jsonl", [each for part in parts for each in part])
    rulings = write_ticks(tmp_path / "rulings.jsonl", [DIVIDEND])
    replayed = replay_lines(ticks, "--rulings", rulings, "--contracts", contracts)

    def contract_of(value):
        return json.loads(value)["contract"]

    assert sorted(service.values(), key=contract_of) == sorted(replayed, key=contract_of)
    assert {each["lot_size"] for each in of_type(service.events(), "series.adjusted")} == {"10220"}
