import json

from tests.faults.run import ROUND, differences, fault_run
from tests.support.broker import has_java
from tests.support.needs import require


def test_one_fault_of_each_kind_changes_nothing_that_subscribers_see(tmp_path):
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")
    outcome = fault_run(tmp_path, list(ROUND), seed=7)
    assert outcome.problems == []
    assert outcome.freezes_fenced == 1
    assert outcome.counts["rulings"] > 0


def test_the_comparison_counts_each_kind_of_damage():
    def event(name, seq, strike="1"):
        return json.dumps({"id": name, "seq": seq, "strike": strike}).encode()

    wanted = [event("a", 1), event("b", 2), event("c", 3)]
    found = [event("a", 1), event("a", 1), event("c", 3, "2")]
    assert differences(wanted, found) == {"lost": 1, "doubled": 1, "altered": 1, "breaks in seq": 2}
