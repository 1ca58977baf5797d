"""A symbol whose ticks move to another partition. All prices are synthetic."""

from itertools import permutations

import pytest

from streams.listing.lister import Lister
from tests.machines.harness import (
    MON,
    TUE,
    WED,
    Desk,
    bar,
    closed,
    minutes,
    of_type,
    statuses,
    through_json,
    tick,
)

DAY = ("status", "high", "low", "reference")
MORNING = minutes(TUE, "6025", "5850", "5700", "5900", hour=10)
AFTERNOON = minutes(TUE, "6000", "6100", "6050")


@pytest.fixture
def desk():
    desk = Desk()
    desk.close(bar(MON, "6025"))
    return desk


def last_close(events):
    return of_type(events, "session.closed")[-1:]


def with_backlog(desk, *ticks):
    desk.tracker.note_backlog(desk.offset + len(ticks))
    return desk.send(*ticks)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("order", ["".join(order) for order in sorted(set(permutations("oonn")))])
def test_in_whatever_order_it_is_read_the_day_ends_held_on_both_partitions_figures(
    desk, order, restarts
):
    """Each of the old and the new partition is first read, and then closed."""
    new, events = desk.second_partition(), []
    steps = {
        "o": [lambda: with_backlog(desk, *MORNING), lambda: desk.clock(TUE, "17:00")],
        "n": [lambda: with_backlog(new, *AFTERNOON), lambda: new.clock(TUE, "17:00")],
    }
    for partition in order:
        events += steps[partition].pop(0)()
        if restarts:
            saved, lister = through_json(desk.lister.snapshot()), Lister(desk.contracts)
            lister.restore(saved)
            desk.lister = new.lister = lister
    # Only in this order is nothing known of the new partition when the old one closes.
    assert any(status != "held" for _, status in statuses(events)) == (order == "oonn")
    held = last_close(events)
    assert closed(held, *DAY, "held_because") == ("held", "6100", "5700", "6050", "split_feed")
    assert "partition 0 has 5700 to 6025" in closed(held, "detail")
    assert "partition 1 has 6000 to 6100" in closed(held, "detail")

    whole = Desk()
    whole.close(bar(MON, "6025"), *MORNING, *AFTERNOON)
    assert closed(desk.rule("price"), *DAY) == ("ok", "6100", "5700", "6050")
    ours, theirs = (each.lister.ledger("ESX").book for each in (desk, whole))
    assert {e: list(ours.strikes(e)) for e in ours} == {e: list(theirs.strikes(e)) for e in theirs}


def test_half_a_day_cannot_be_confirmed_but_the_desk_may_give_the_whole_days_figures(desk):
    new = desk.second_partition()
    desk.send(*MORNING)
    assert "partition 0 has not closed" in closed(new.close(*AFTERNOON), "detail")
    for figures in ({}, {"price": "6050"}):
        (refused,) = desk.rule("price", **figures)
        assert (refused["type"], "partition 0" in refused["detail"]) == ("ruling.refused", True)
    given = {"price": "6060", "high": "6110", "low": "5690"}
    assert closed(desk.rule("price", **given), *DAY) == ("ok", "6110", "5690", "6060")
    assert (TUE, "held") not in statuses(desk.close())


@pytest.mark.parametrize("old_first", [False, True])
def test_a_move_overnight_closes_ok_once_the_old_partition_has_shown_no_ticks(desk, old_first):
    new = desk.second_partition()
    with_backlog(new, *AFTERNOON)
    events = [
        e for each in [new, desk][:: -1 if old_first else 1] for e in each.clock(TUE, "17:00")
    ]
    assert statuses(events) == [(TUE, "held")] * (not old_first) + [(TUE, "ok")]
    assert closed(last_close(events), "low") == "6000"
    assert of_type(events, "alert.late_price") == []


def test_a_backlog_that_starts_at_the_open_is_a_whole_day(desk):
    new = desk.second_partition()
    with_backlog(new, tick(TUE, "08:00", "6025"), *AFTERNOON)
    assert statuses(new.clock(TUE, "17:00")) == [(TUE, "ok")]


def test_a_part_that_is_read_before_the_days_ahead_of_it_is_kept_for_its_day(desk):
    desk.second_partition().close(*minutes(WED, "6000", "6100", "6050"))
    events = desk.close(*minutes(TUE, "6025"), *minutes(WED, "6025", "5850", hour=10))
    assert statuses(events) == [(TUE, "ok"), (WED, "held")]
    assert closed(last_close(events), *DAY) == ("held", "6100", "5850", "6050")


def test_an_evening_bar_in_a_new_partition_closes_the_empty_day_again(desk):
    assert statuses(desk.clock(TUE, "17:00")) == [(TUE, "stale")]
    assert statuses(desk.second_partition().close(bar(TUE, "6030"))) == [(TUE, "ok")]


def test_a_part_that_comes_after_the_next_open_raises_an_alert(desk):
    desk.close(*MORNING)
    desk.send(tick(WED, "08:00", "6000"))
    events = desk.second_partition().close(*AFTERNOON)
    assert [event["type"] for event in events] == ["alert.split_feed", "alert.wrong_close"]


def test_the_same_day_read_again_from_another_partition_changes_nothing(desk):
    desk.close(*AFTERNOON)
    assert statuses(desk.second_partition().close(*AFTERNOON)) == []
