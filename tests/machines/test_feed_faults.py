import tracemalloc

import pytest

from streams.ticks.messages import Messages, Record
from tests.machines.harness import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    Desk,
    bar,
    closed,
    encoded,
    london,
    of_type,
    statuses,
    tick,
    ticks,
)


def types(events):
    return [event["type"] for event in events]


def test_a_tick_that_comes_after_the_next_open_is_rejected_and_changes_no_close(desk):
    desk.send(tick(TUE, "08:00", "6025"), tick(MON, "16:00", "6300"))
    assert desk.rejected == [(2, "late")]
    assert closed(desk.close(), "session_date", "high", "listed") == (TUE, "6025", 0)


def test_a_day_delivered_twice_lists_the_same():
    day = ticks(MON, "6000", "6100", "5900", "6025")
    assert Desk().close(*day, *day) == Desk().close(*day)


@pytest.mark.parametrize(
    "early", [tick(TUE, "10:05:01", "6025"), tick(FRI, "10:00", "6025"), bar(WED, "6025")]
)
def test_a_tick_far_ahead_of_its_record_is_rejected_and_closes_nothing(desk, early):
    assert desk.send(tick(TUE, "10:05", "6030"), early, written=london(TUE, "10:00")) == []
    assert desk.rejected == [(2, "future")]
    assert closed(desk.close(), "session_date", "reference") == (TUE, "6030")


def test_a_tick_beyond_the_calendar_closes_nothing(desk):
    assert desk.send(bar("9999-12-31T23:59:59-23:00", "6025"), bar("2090-01-02", "6025")) == []
    assert desk.ignored == {"beyond_calendar": 2}


def test_tombstones_and_unknown_symbols_are_counted_and_not_rejected(desk):
    assert desk.send(None, tick(FRI, "10:00", "1", "WHO"), tick(FRI, "10:00", "n/a", "WHO")) == []
    assert (desk.ignored, desk.rejected) == ({"tombstone": 1, "unknown_symbol": 2}, [])


def test_a_flood_of_unknown_symbols_takes_no_memory(desk):
    def flood(first):
        values = [encoded(bar(f"{TUE}T10:00:00Z", "1", f"S{first + n}")) for n in range(5000)]
        messages = Messages("ticks", list(map(Record, range(5000), values)))
        desk.tracker.feed(desk.decoder.decode(messages))
        del messages
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        held = [flood(first) for first in range(0, 25_000, 5000)]
    finally:
        tracemalloc.stop()
    assert desk.ignored == {"unknown_symbol": 25_000}
    assert held[-1] - held[1] < 50_000


def test_a_flood_of_months_is_kept_only_for_the_next_twenty_years(desk):
    months = [f"{year}-{month:02}" for year in range(1900, 2200) for month in range(1, 13)]
    desk.send(*(tick(TUE, "10:00", "6025", month=month) for month in months))
    (sessions,) = desk.tracker.sessions()
    assert sorted(sessions.guards) == [m for m in months if "2008-01" <= m <= "2028-02"]


def test_a_symbol_in_two_partitions_is_held_until_a_price_ruling(desk):
    other = desk.second_partition()
    other.send(*ticks(TUE, "6300"))
    assert closed(desk.close(*ticks(TUE, "6030")), "status", "held_because") == (
        "held",
        "split_feed",
    )
    assert types(other.close()) == ["session.closed", "alert.held", "alert.split_feed"]
    assert closed(desk.rule("price"), "status", "high", "low") == ("ok", "6300", "6030")


def test_the_second_partitions_empty_days_close_nothing(desk):
    other = desk.second_partition()
    other.close(*ticks(MON, "6300"))
    assert other.clock(TUE, "17:00") == []
    assert statuses(desk.close(*ticks(TUE, "6030"))) == [(TUE, "ok")]


def test_one_stray_tick_of_a_later_day_does_not_close_the_days_before_it(desk):
    assert types(desk.second_partition().close(*ticks(THU, "6030"))) == ["alert.split_feed"]
    assert statuses(desk.close(*ticks(TUE, "6030"))) == [(TUE, "ok")]


def test_a_symbol_may_move_to_another_partition_overnight(desk):
    assert statuses(desk.second_partition().close(*ticks(TUE, "6030"))) == [(TUE, "ok")]
    assert desk.clock(TUE, "17:00") == []


def test_aged_out_ticks_raise_an_alert_and_hold_every_session_that_they_may_touch(desk):
    desk.send(*ticks(TUE, "6030"))
    (alert,) = desk.lose(100)
    assert alert["type"] == "alert.ticks_lost"
    assert "offsets 2 to 101" in alert["detail"]
    closes = of_type(desk.close(*ticks(WED, "6030"), *ticks(THU, "6030")), "session.closed")
    assert [e.get("held_because") for e in closes] == ["incomplete", "incomplete", None]


def test_ticks_that_age_out_after_their_session_was_published_are_no_loss():
    desk, restarted = Desk(), Desk()
    desk.send(*ticks(MON, "6025", "6025"), *ticks(TUE, "6030"))
    for record in desk.journal:
        restarted.tracker.adopt(record)
    assert restarted.lose(2) == []
    assert statuses(restarted.close(*ticks(TUE, "6030"))) == [(TUE, "ok")]
