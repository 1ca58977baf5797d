"""Closing by the clock, and closing again. All prices are synthetic."""

import pytest

from streams.events.journal import Summary
from streams.ticks.mapping import TickMapping
from tests.machines.harness import (
    BUND,
    ESX,
    FRI,
    MON,
    THU,
    TUE,
    VOD,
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
    ticks,
)


def book(desk, contract):
    listed = desk.lister.ledger(contract).book
    return {expiry: list(listed.strikes(expiry)) for expiry in listed}


def summaries(desk):
    return [record for record in desk.journal if isinstance(record, Summary)]


def share_after_an_empty_tuesday():
    desk = Desk(VOD)
    desk.close(bar(MON, "170", "VOD"))
    assert statuses(desk.clock(TUE, "16:42")) == [(TUE, "stale")]
    return desk


def test_only_a_stamp_that_advances_is_a_sign_of_life():
    desk = Desk()
    day = minutes(MON, "6000", "6010", "6005", "6006", "6007")
    for messages, alive in [
        (day[:4], {"UKX"}),
        (day[:4], set()),
        (day[3:4], set()),
        (day[4:], {"UKX"}),
        ([tick(MON, "16:40:30", "6007")], {"UKX"}),
        ([tick(MON, "16:40:30", "6007")], set()),
    ]:
        desk.send(*messages)
        assert desk.tracker.settle() == alive


def test_a_new_price_with_an_old_stamp_still_changes_the_status():
    desk = Desk()
    desk.send(*minutes(MON, "6000", "6010", "6005"))
    desk.tracker.settle(), desk.tracker.take_changed()
    desk.send(tick(MON, "16:02", "6006"))
    assert (desk.tracker.settle(), desk.tracker.take_changed()) == (set(), {"UKX"})


def test_a_daily_bar_sent_each_evening_closes_its_own_day():
    days = [f"2008-02-{day:02}" for day in (4, 5, 6, 7, 8, 11, 12, 13, 14, 15, 18)]
    bars = [bar(day, str(170 + 9 * n), "VOD") for n, day in enumerate(days)]
    live, replay = Desk(VOD), Desk(VOD)
    for day, message in zip(days, bars, strict=True):
        live.clock(day, "16:42")
        live.send(message, now=london(day, "17:30"))
        events = live.clock(day, "17:31")
        assert closed(events, "session_date", "status", "reference") == (
            day,
            "ok",
            message["price"],
        )
    replay.close(*bars)
    assert live.rejected == []
    assert book(live, "VOD") == book(replay, "VOD")


def test_settlements_that_come_one_by_one_each_close_the_day_again():
    desk = Desk(BUND)
    near, far = ({"symbol": "BUND", "month": month} for month in ("2008-03", "2008-06"))
    desk.close(bar(MON, "116", **near))
    desk.clock(TUE, "16:42")
    desk.send(bar(TUE, "117", **near))
    desk.clock(TUE, "17:31")
    desk.send(bar(TUE, "115", **far))
    assert closed(desk.clock(TUE, "18:00"), "prices") == {"2008-03": "117", "2008-06": "115"}
    assert [summary.revision for summary in summaries(desk)] == [0, 0, 1, 2]


@pytest.mark.parametrize("restart", [None, "snapshot", "journal"])
def test_a_late_price_that_comes_twice_closes_again_once(restart):
    desk, late = share_after_an_empty_tuesday(), bar(TUE, "190", "VOD")
    for expected in ([(TUE, "ok")], []):
        before, desk.tracker = desk.tracker, Desk(VOD).tracker if restart else desk.tracker
        if restart == "snapshot":
            desk.tracker.restore(through_json(before.snapshot()))
        for record in desk.journal if restart == "journal" else ():
            desk.tracker.adopt(record)
        desk.send(late)
        assert statuses(desk.clock(TUE, "17:31")) == expected
    assert len(summaries(desk)) == 3


def test_a_late_price_is_rejected_once_the_next_session_has_opened():
    by_clock, by_tick = share_after_an_empty_tuesday(), share_after_an_empty_tuesday()
    by_clock.send(bar(TUE, "190", "VOD"), now=london(WED, "08:00"))
    by_tick.send(tick(WED, "08:00", "171", "VOD"), bar(TUE, "190", "VOD"))
    assert (by_clock.rejected, by_tick.rejected) == ([(1, "late")], [(2, "late")])


def test_a_message_of_several_days_that_is_read_again_closes_none_of_them_twice():
    days = [*ticks(MON, "6025"), tick(TUE, "16:35", "6030"), *ticks(WED, "6035")]
    desk, restarted = (Desk(mapping=TickMapping.parse(fields=(), list_path="all")) for _ in "12")
    assert statuses(desk.send({"all": days})) == [(MON, "ok"), (TUE, "stale")]
    for record in desk.journal:
        restarted.tracker.adopt(record)
    restarted.send({"all": days})
    assert summaries(restarted) == []


def test_a_contract_whose_prices_come_late_waits_for_them():
    desk = Desk(VOD.replace(" }", ", prices_by = 18:00:00 }"))
    desk.close(bar(MON, "170", "VOD"))
    assert desk.clock(TUE, "17:00") == []
    assert desk.send(tick(TUE, "17:10", "1", "VOD"), bar(TUE, "190", "VOD")) == []
    assert statuses(desk.clock(TUE, "18:00:01")) == [(TUE, "ok")]


def test_a_live_share_with_no_ticks_closes_every_evening_that_the_workers_missed():
    desk = Desk(VOD)
    desk.send(bar(MON, "170", "VOD"), now=london(MON, "17:30"))
    desk.clock(MON, "17:31")
    saved, desk.tracker = through_json(desk.tracker.snapshot()), Desk(VOD).tracker
    desk.tracker.restore(saved)
    assert statuses(desk.clock(THU, "09:00")) == [(TUE, "stale"), (WED, "stale")]
    assert len(statuses(desk.clock("2008-02-29", "09:00"))) == 16


def test_recent_history_can_be_fed_a_day_at_a_time_until_todays_own_close():
    desk = Desk(VOD)
    for day in (MON, TUE):
        desk.send(bar(day, "170", "VOD"), now=london(FRI, "09:00"))
        assert statuses(desk.clock(FRI, "09:01")) == [(day, "ok")]
    assert statuses(desk.clock(FRI, "16:42")) == [(WED, "stale"), (THU, "stale"), (FRI, "stale")]


def test_an_empty_session_closes_until_the_next_open_whatever_its_feed():
    desk = Desk(VOD)
    desk.close(bar(MON, "170", "VOD"))
    assert statuses(desk.clock(WED, "07:59")) == [(TUE, "stale")]


def test_a_front_month_with_no_price_raises_an_alert_each_day():
    desk = Desk(BUND)
    near, far = ({"symbol": "BUND", "month": month} for month in ("2008-03", "2008-06"))
    desk.close(bar(MON, "116", **near), bar(MON, "115", **far))
    for day, kind in [(TUE, "stale"), (FRI, "stale"), ("2008-02-12", "no_price")]:
        desk.send(bar(day, "115", **far))
        (alert,) = of_type(desk.close(), f"alert.{kind}")
        assert alert["expiries"] == ["2008-03"]


@pytest.mark.parametrize(("is_compacted", "alerts"), [(False, 3), (True, 1)])
def test_the_holes_of_a_compacted_topic_are_reported_once_a_session(is_compacted, alerts):
    desk = Desk()
    for message in minutes(MON, "6000", "6010", "6005"):
        desk.send(message)
        desk.lose(1, is_compacted=is_compacted)
    assert len(of_type(desk.events, "alert.ticks_lost")) == alerts
    assert closed(desk.close(), "held_because") == "incomplete"


def test_a_hole_before_a_symbols_first_tick_holds_its_first_session():
    desk = Desk(ESX)
    desk.lose(5, is_compacted=True)
    saved, desk.tracker = through_json(desk.tracker.snapshot()), Desk(ESX).tracker
    desk.tracker.restore(saved)
    events = desk.close(*ticks(MON, "6000"), *ticks(TUE, "6000"))
    assert statuses(events) == [(MON, "held"), (TUE, "ok")]
