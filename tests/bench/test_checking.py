import json

from tests.bench.checking import Closes
from tests.bench.market import Market
from tests.bench.rig import write_contracts
from tests.support.command import of_type, replay_events


def test_the_benchmark_passes_true_results_and_catches_a_wrong_high(tmp_path):
    tape = Market(ticks=600, per_session=300, symbols=3).write(tmp_path / "ticks.jsonl")
    events = replay_events(tape.path, "--contracts", write_contracts(tape.market, tmp_path))
    first, *others = of_type(events, "session.closed")

    def faults(*published):
        closes = Closes(tape.truth)
        for event in published:
            closes.take(json.dumps(event).encode())
        return closes.faults()

    assert faults(*events) == []
    assert faults(first | {"high": "9999.5"}, *others) == [
        f"IX0000 2024-01-15: high is 9999.5, not {first['high']}"
    ]
    assert faults(*others) == ["IX0000 2024-01-15: never closed"]
    assert faults(first, first, *others) == ["IX0000 2024-01-15: closed twice"]
