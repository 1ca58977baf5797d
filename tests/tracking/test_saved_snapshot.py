"""The guards' findings are saved by position, so this sample must open for good. Never change it.

It holds synthetic prices of Tuesday. ESX has a low of 5990, a rejected print, and a run of two
ticks from 5500. VOD closed with no price, and so may close again.
"""

import json
from pathlib import Path

from tests.machines.harness import ESX, MON, TUE, VOD, Desk, bar, closed, tick


def test_a_version_2_snapshot_carries_on_with_its_open_run_and_its_late_price():
    desk = Desk(ESX + VOD)
    desk.close(bar(MON, "6000"), bar(MON, "170", "VOD"))
    desk.tracker = Desk(ESX + VOD).tracker
    desk.tracker.restore(json.loads((Path(__file__).parent / "saved/version-2.json").read_text()))
    events = desk.close(tick(TUE, "16:10", "5520"))
    assert closed(events, "status", "high", "low", "reference") == ("ok", "6010", "5480", "5520")

    desk.close(bar(TUE, "171", "VOD"))
    assert (desk.journal[-1].session_date.isoformat(), desk.journal[-1].revision) == (TUE, 1)
