from tests.faults.brokers import BrokerFaults
from tests.faults.plan import plan
from tests.faults.run import SAFEGUARDS
from tests.faults.workers import WorkerFaults
from tests.support.broker import ROOT


def test_a_seed_fixes_a_plan_that_has_every_kind_of_fault():
    bursts = plan(1, 300)
    assert bursts == plan(1, 300) != plan(2, 300)
    kinds = [fault.kind for burst in bursts for fault in burst.first_wave + burst.second_wave]
    methods = {name for kind in (WorkerFaults, BrokerFaults) for name in vars(kind)}
    methods -= {"close", "require_alive", "are_back", "times_logged"}
    of_feed = {"cut_feed", "fall_silent", "cut_feed_across_close"}
    assert len(kinds) >= 300
    assert set(kinds) == {name for name in methods if not name.startswith("_")} | of_feed


def test_each_safeguard_that_can_be_taken_out_is_still_there():
    for path, line, _ in SAFEGUARDS.values():
        assert (ROOT / path).read_text().count(line) == 1
