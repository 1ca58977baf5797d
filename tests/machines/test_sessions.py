from datetime import date, timedelta

import pytest

from tests.machines.harness import (
    ESX,
    FRI,
    MINI,
    MON,
    SAT,
    THU,
    TUE,
    VOD,
    WED,
    Desk,
    bar,
    closed,
    of_type,
    statuses,
    strikes,
    tick,
    ticks,
)

DAY = ("high", "low", "reference")


def test_a_tick_past_the_close_and_its_grace_closes_the_session():
    desk = Desk()
    assert desk.send(tick(MON, "10:00", "6025"), tick(MON, "16:41:00", "6030")) == []
    events = desk.send(tick(MON, "16:41:00.001", "6030"))
    assert closed(events, "session_date", "effective_date", "reference") == (MON, TUE, "6025")


def test_a_tick_that_is_delayed_within_the_grace_counts():
    events = Desk().close(
        *ticks(MON, "6025"), tick(MON, "16:40:59", "1"), tick(MON, "16:29", "6030")
    )
    assert closed(events, "reference") == "6030"


def test_the_next_session_closes_the_last_however_long_the_grace():
    desk = Desk(grace=timedelta(days=3))
    assert statuses(desk.send(*ticks(MON, "6025"), *ticks(TUE, "6030"))) == [(MON, "ok")]


def test_a_tick_closes_only_its_own_underlying():
    events = Desk(ESX + VOD).send(*ticks(MON, "6025"), *ticks(TUE, "170", symbol="VOD"))
    assert events == []


def test_the_wall_clock_closes_a_silent_feed_once_the_grace_has_passed():
    desk = Desk()
    desk.send(*ticks(MON, "6025", "6030", "6027"))
    assert desk.clock(MON, "16:41:00") == []
    assert desk.clock(MON, "16:41:01", is_silent=False) == []
    assert closed(desk.clock(MON, "16:41:01"), *DAY) == ("6030", "6025", "6027")
    assert desk.clock(MON, "16:41:02") == []


def test_the_wall_clock_closes_an_empty_session_on_the_day_itself(desk):
    assert statuses(desk.clock(TUE, "17:00")) == [(TUE, "stale")]


def test_an_empty_session_of_long_ago_waits_for_a_later_tick(desk):
    assert desk.clock("2008-02-13", "17:00") == []
    assert statuses(desk.send(*ticks(THU, "6025"))) == [(TUE, "stale"), (WED, "stale")]


def test_the_end_of_a_replay_closes_only_a_session_that_has_had_ticks(desk):
    assert desk.close() == []
    assert statuses(desk.close(*ticks(TUE, "6025"))) == [(TUE, "ok")]


def test_friday_lists_for_monday_and_the_weekend_is_ignored():
    desk = Desk()
    assert (
        closed(desk.close(*ticks(FRI, "6025"), *ticks(SAT, "1")), "effective_date") == "2008-02-11"
    )
    assert desk.ignored == {"closed_day": 1}


@pytest.mark.parametrize(
    ("day", "hour"),
    [(MON, 16), ("2008-07-01", 16), ("2007-12-24", 12)],
    ids=["winter", "summer", "half day"],
)
def test_both_ends_of_the_hours_count_and_the_ftse_reference_is_ten_minutes_earlier(day, hour):
    desk = Desk()
    events = desk.close(
        tick(day, "07:59:59.999999", "5990"),
        tick(day, "08:00", "6000"),
        tick(day, f"{hour}:30", "6010"),
        tick(day, f"{hour}:30:00.000001", "6020"),
        tick(day, f"{hour}:40", "6030"),
        tick(day, f"{hour}:40:00.000001", "6040"),
    )
    assert closed(events, *DAY) == ("6030", "6000", "6010")
    assert desk.ignored == {"out_of_hours": 2}


def test_a_notified_reference_time_and_a_closure_take_effect():
    rulebook = f"""
    calendar.closures.{TUE} = "A closure"
    products.ftse100.reference_times = [{{ from = {MON}, time = 12:00:00 }}]
    """
    day = (tick(MON, "12:00", "6000"), tick(MON, "12:01", "6010"), tick(TUE, "10:00", "6020"))
    assert closed(Desk(ESX, rulebook).close(*day), "reference", "effective_date") == ("6000", WED)


def test_of_equal_timestamps_the_later_in_the_input_is_the_reference():
    events = Desk().close(*(tick(MON, "16:00", price) for price in ("6000", "6020", "6010")))
    assert closed(events, "reference") == "6010"


def test_an_out_of_order_tick_counts_for_the_range_but_not_the_reference():
    events = Desk().close(tick(MON, "16:00", "6000"), tick(MON, "09:00", "6020"))
    assert closed(events, *DAY) == ("6020", "6000", "6000")


def test_ticks_only_after_the_reference_time_give_a_stale_close_that_can_breach(desk):
    events = desk.close(tick(TUE, "16:35", "6230"))
    assert closed(events, "status", "reference") == ("stale", "6025")
    assert strikes(events) == "6325"


def test_a_daily_bar_is_a_whole_session_from_its_greatest_price_to_its_least():
    events = Desk().close(bar(MON, "6050", open="5990", high="6040", low="6000"))
    assert closed(events, *DAY) == ("6050", "5990", "6050")


def test_the_1629_bar_gives_the_reference_and_the_1630_bar_does_not():
    events = Desk().close(
        tick(MON, "16:29", "6010", high="6015", low="6005"),
        tick(MON, "16:30", "6020", high="6025", low="6015"),
        tick(MON, "16:40", "6030", high="6035", low="6025"),
    )
    assert closed(events, *DAY) == ("6025", "6005", "6010")


def test_a_quote_gives_its_exact_mid():
    events = Desk().close(tick(MON, "10:00", None, bid="6000.01", ask=6000.02))
    assert closed(events, "reference") == "6000.015"


def test_sessions_before_the_first_policy_are_counted_and_skipped():
    desk = Desk()
    events = desk.close(
        bar("1984-01-03", "1000"), bar("2007-01-18", "6210"), bar("2007-01-19", "6237")
    )
    assert closed(events, "effective_date") == "2007-01-22"
    assert desk.ignored == {"no_policy": 2}


def test_a_replay_keeps_to_its_range_of_sessions():
    desk = Desk(days=(date.fromisoformat(TUE), date.fromisoformat(WED)))
    events = desk.close(*(bar(day, "6025") for day in (MON, TUE, WED, THU, FRI)))
    assert statuses(events) == [(TUE, "ok"), (WED, "ok")]


def test_contracts_on_one_underlying_each_have_their_own_reference_and_count():
    twin = ESX.replace("ESX", "TWIN")
    events = Desk(ESX + MINI + twin).close(tick(MON, "16:30", "6000"), tick(MON, "16:35", "6010"))
    closes = of_type(events, "session.closed")
    assert {e["contract"]: (e["reference"], e["seq"]) for e in closes} == {
        "ESX": ("6000", 11 * 11 + 1),
        "TWIN": ("6000", 11 * 11 + 1),
        "MINI": ("6010", 8 * 9 + 1),
    }
