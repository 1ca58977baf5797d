import json

from tests.faults.comparison import differences


def test_the_comparison_counts_each_kind_of_damage():
    def event(name, seq, strike="1"):
        return json.dumps({"id": name, "seq": seq, "strike": strike}).encode()

    wanted = [event("a", 1), event("b", 2), event("c", 3)]
    found = [event("a", 1), event("a", 1), event("c", 3, "2")]
    assert differences(wanted, found) == {"lost": 1, "doubled": 1, "altered": 1, "breaks in seq": 2}
