"""Prices that come after their session has closed. MINI is an index; all prices are synthetic."""

from random import Random

import pytest

from streams.events.journal import Summary
from tests.machines.harness import (
    ESX,
    MINI,
    MON,
    THU,
    TUE,
    WED,
    Desk,
    bar,
    closed,
    london,
    minutes,
    of_type,
    statuses,
    through_json,
    tick,
)
from tests.tracking.days import PREVIOUS, crash_day, messages, sound_day, with_faults

CONTRACT = MINI.replace(" }", ", max_lifetime = 1 }")
DAY = ("status", "high", "low", "reference")
BEFORE_CUT = minutes(TUE, "6000", "6010", "6000")
BACKLOG = minutes(TUE, *["6000"] * 3, "5900", "5800", "5760", "5780")[3:]
RESTARTS = pytest.mark.parametrize("how", [None, "snapshot", "journal"])


def after_monday(contract=CONTRACT, **options):
    desk = Desk(contract, **options)
    desk.close(bar(MON, str(PREVIOUS)))
    return desk


def closed_early(contract=CONTRACT):
    desk = after_monday(contract)
    desk.send(*BEFORE_CUT)
    assert closed(desk.clock(TUE, "16:42"), *DAY) == ("ok", "6010", "6000", "6000")
    return desk


def restart(desk, how, *unsaved):
    """From the journal alone, the ticks after the last summary are read again."""
    if how:
        before, desk.tracker = desk.tracker, Desk(CONTRACT).tracker
    if how == "snapshot":
        desk.tracker.restore(through_json(before.snapshot()))
    elif how == "journal":
        for record in desk.journal:
            desk.tracker.adopt(record)
        desk.offset -= len(unsaved)
        desk.send(*unsaved)


def book(desk):
    listed = desk.lister.ledger("MINI").book
    return {expiry: list(listed.strikes(expiry)) for expiry in listed}


def alerts(events):
    return [event["type"] for event in events if event["type"].startswith("alert.")]


@RESTARTS
def test_a_backlog_closes_the_session_again_with_an_alert_and_the_book_of_a_whole_feed(how):
    desk, whole = closed_early(), after_monday()
    restart(desk, how)
    assert desk.send(*BACKLOG[:2], now=london(TUE, "16:50")) == []
    restart(desk, how, *BACKLOG[:2])
    assert desk.send(*BACKLOG[2:], now=london(TUE, "16:50")) == []
    events = desk.clock(TUE, "16:51")
    assert closed(events, *DAY, "revision") == ("ok", "6010", "5760", "5780", 1)
    (alert,) = of_type(events, "alert.late_price")
    assert "the low from 6000 to 5760" in alert["detail"]
    whole.close(*BEFORE_CUT, *BACKLOG)
    assert book(desk) == book(whole) != book(closed_early())
    assert (desk.rejected, desk.ignored) == ([], {})

    restart(desk, how)
    assert desk.send(*BACKLOG) + desk.clock(TUE, "17:00") == []


def test_a_flood_among_evening_ticks_closes_again_once_when_it_has_stopped():
    desk = closed_early()
    for n in range(30):
        late, evening = tick(TUE, f"16:1{n // 10}:0{n % 10}", 5990 - n), tick(TUE, f"17:{n:02}", 1)
        assert desk.send(late, evening, now=london(TUE, f"17:{n:02}")) == []
        assert desk.clock(TUE, f"17:{n:02}:59") == []
    assert closed(desk.clock(TUE, "17:30", is_silent=False), "low", "revision") == ("5961", 1)


def test_a_poller_that_repeats_a_late_trade_does_not_put_off_the_close():
    desk = closed_early()
    for time in ("17:00:00", "17:00:30", "17:00:59"):
        desk.send(BACKLOG[0], now=london(TUE, time))
    assert closed(desk.clock(TUE, "17:01"), "low") == "5900"


@pytest.mark.parametrize(
    "late", [tick(TUE, "09:00", "6005"), tick(TUE, "16:20", "6000"), tick(TUE, "16:20", "60")]
)
def test_a_late_price_that_changes_no_figure_closes_nothing(late):
    desk = closed_early()
    assert desk.close(late) == []
    assert desk.rejected == ([(4, "spike")] if late["price"] == "60" else [])


def test_a_late_price_that_makes_an_old_reference_fresh_closes_again():
    desk = after_monday()
    assert statuses(desk.close(tick(TUE, "09:00", "6000"))) == [(TUE, "stale")]
    assert statuses(desk.close(tick(TUE, "16:30", "6000"))) == [(TUE, "ok")]


def test_an_evening_daily_bar_puts_right_a_day_of_ticks():
    events = closed_early().close(bar(TUE, "5950", high="6050", low="5700"))
    assert closed(events, *DAY) == ("ok", "6050", "5700", "5950")


def test_the_next_sessions_first_tick_is_judged_against_the_late_prices():
    desk = closed_early()
    events = desk.close(*BACKLOG, *minutes(WED, "5520", "5780"))
    assert statuses(events) == [(TUE, "ok"), (WED, "ok")]
    assert (of_type(events, "session.closed")[1]["low"], desk.rejected) == ("5520", [])


def test_wherever_a_feed_is_cut_and_restarted_it_ends_as_the_whole_feed_does():
    revised = 0
    for seed in range(60):
        random = Random(seed)
        day = messages(crash_day(random) if seed % 2 else with_faults(sound_day(random), random))
        cut = random.choice([random.randint(0, len(day)), max(len(day) - random.randint(1, 4), 0)])
        whole, desk = after_monday(is_checked=False), after_monday(is_checked=False)
        whole.close(*day)
        desk.send(*day[:cut])
        desk.clock(TUE, "16:42")
        restart(desk, random.choice([None, "snapshot", "journal"]))
        desk.close(*day[cut:])
        ours, theirs = (of_type(d.events, "session.closed")[-1] for d in (desk, whole))
        assert [ours.get(key) for key in DAY] == [theirs.get(key) for key in DAY], seed
        assert book(desk) == book(whole), seed
        revised += ours.get("revision", 0)
    assert revised > 30


def test_figures_that_the_desk_gave_stand():
    desk = closed_early()
    desk.rule("price", contract="MINI", price="5990", high="6020")
    assert closed(desk.close(*BACKLOG), *DAY) == ("ok", "6020", "5760", "5990")


def test_a_confirmation_does_not_cover_prices_that_came_after_it():
    desk = after_monday()
    assert closed(desk.close(*minutes(TUE, "4500", "4510", "4520")), "held_because") == "gap"
    assert closed(desk.rule("price", contract="MINI"), "status") == "ok"
    assert desk.close(tick(TUE, "16:10", "4520")) == []
    assert closed(desk.close(tick(TUE, "16:20", "4400")), "held_because") == "gap"


def test_late_prices_do_not_make_up_for_ticks_that_were_lost():
    desk = after_monday()
    desk.send(*BEFORE_CUT[:1])
    desk.lose(5)
    desk.close(*BEFORE_CUT[1:])
    assert closed(desk.close(*BACKLOG), "held_because", "low") == ("incomplete", "5760")


@RESTARTS
@pytest.mark.parametrize("opened_by", ["tick", "clock"])
def test_after_the_open_they_are_rejected_and_one_alert_says_that_the_close_was_wrong(
    opened_by, how
):
    desk = closed_early()
    before, now = book(desk), london(WED, "08:05") if opened_by == "clock" else None
    sent = [tick(WED, "08:00", "6000")] * (opened_by == "tick") + BACKLOG
    desk.send(*sent, now=now)
    assert [reason for _, reason in desk.rejected] == ["late"] * 4
    restart(desk, how if how == "snapshot" else None)
    (alert,) = desk.clock(WED, "08:06")
    assert (alert["type"], alert["session_date"]) == ("alert.wrong_close", TUE)
    assert "the low from 6000 to 5760" in alert["detail"]
    restart(desk, how)
    if how == "journal":
        desk.offset -= len(sent)
    assert desk.send(*sent, now=now) + desk.clock(WED, "08:10") == []
    assert book(desk) == before


def test_after_the_open_a_price_that_shows_nothing_wrong_raises_no_alert():
    desk = closed_early()
    desk.rule("price", contract="MINI", price="6000", high="6010", low="5900")
    late = [tick(TUE, "09:00", "5900"), tick(TUE, "16:20", "60")]
    assert alerts(desk.close(*minutes(WED, "6000"), *late)) == []
    assert desk.rejected == [(5, "late"), (6, "late")]


def test_a_price_from_just_before_the_open_counts_and_the_rest_of_its_flood_does_not():
    desk = closed_early()
    desk.send(*BACKLOG[:2], now=london(WED, "07:59:59"))
    assert closed(desk.send(*BACKLOG[2:], now=london(WED, "08:00:01")), "low") == "5800"
    assert alerts(desk.clock(WED, "08:02")) == ["alert.wrong_close"]


def test_a_worker_that_was_down_until_after_the_open_withdraws_nothing_that_trades():
    desk = closed_early()
    desk.send(*BACKLOG, now=london(TUE, "17:00"))
    restart(desk, "snapshot")
    assert [event["type"] for event in desk.clock(WED, "09:00")] == ["alert.wrong_close"]


def test_each_product_of_a_symbol_takes_the_late_prices_by_its_own_hours():
    desk = Desk(ESX + MINI)
    desk.close(*minutes(MON, "6000", "6000"))
    closes = of_type(desk.close(tick(MON, "16:35", "6010")), "session.closed")
    assert {close["contract"]: (close["high"], close["reference"]) for close in closes} == {
        "ESX": ("6010", "6000"),
        "MINI": ("6010", "6010"),
    }


def test_a_summary_without_its_guards_is_revised_from_its_figures():
    desk = closed_early()
    desk.tracker = Desk(CONTRACT).tracker
    for record in desk.journal:
        if isinstance(record, Summary):
            desk.tracker.adopt(record.model_copy(update={"guards": {}}))
    assert closed(desk.close(*BACKLOG), *DAY) == ("ok", "6010", "5760", "5780")


def test_an_empty_session_hands_on_what_the_late_prices_left():
    desk = closed_early()
    desk.close(*BACKLOG, tick(THU, "16:00", "5520"))
    assert desk.journal[-1].guards["spot"].opening == 5780
