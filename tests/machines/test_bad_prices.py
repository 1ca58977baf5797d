import pytest

from tests.machines.harness import (
    BUND,
    ESX,
    FRI,
    MINI,
    MON,
    THU,
    TUE,
    VOD,
    WED,
    Desk,
    bar,
    closed,
    minutes,
    of_type,
    statuses,
    strikes,
    tick,
    ticks,
)

DAY = ("high", "low", "reference")


def test_a_lone_wrong_print_is_rejected_and_lists_nothing(desk):
    events = desk.close(*ticks(TUE, "6020", "602500", "6030"))
    assert closed(events, *DAY, "listed") == ("6030", "6020", "6030", 0)
    assert of_type(events, "alert.breach") == []
    assert desk.rejected == [(2, "spike")]


def test_two_wrong_prints_in_a_row_are_not_enough(desk):
    events = desk.close(*ticks(TUE, "6020", "7000", "7001", "6030"))
    assert closed(events, "high") == "6030"
    assert desk.rejected == [(2, "spike"), (3, "spike")]


def test_a_wrong_print_that_is_delivered_three_times_does_not_confirm_itself(desk):
    events = desk.close(*ticks(TUE, "7000") * 3, tick(TUE, "16:10", "6030"))
    assert closed(events, "high") == "6030"


def test_a_gap_at_the_open_counts_once_two_more_ticks_stay_with_it(desk):
    assert desk.send(*ticks(TUE, "5540", "5560")) == []
    events = desk.close(tick(TUE, "16:10", "5550"))
    assert closed(events, *DAY) == ("5560", "5540", "5550")
    assert strikes(events) == "5475 5525 5575 5625 5675 5725"
    assert desk.rejected == []


@pytest.mark.parametrize(
    ("contract", "price", "counts"),
    [
        (ESX, "1050", True),
        (ESX, "1050.01", False),
        (ESX, "950", True),
        (ESX, "949.99", False),
        (VOD, "1200", True),
        (VOD, "1200.01", False),
    ],
)
def test_a_spike_is_more_than_5_percent_or_20_for_an_equity(contract, price, counts):
    symbol = "UKX" if contract == ESX else "VOD"
    events = Desk(contract).close(*ticks(MON, "1000", "1000", price, symbol=symbol))
    assert closed(events, "reference") == (price if counts else "1000")


def test_a_good_tick_that_waits_behind_a_spike_at_the_close_counts(desk):
    events = desk.close(*ticks(TUE, "6000", "6350", "6150"))
    assert closed(events, *DAY) == ("6150", "6000", "6150")
    assert desk.rejected == [(2, "spike")]


def test_a_gap_in_the_last_tick_is_left_out_but_helps_to_confirm_tomorrows(desk):
    assert closed(desk.close(*ticks(TUE, "6020", "5500")), "low") == "6020"
    assert closed(desk.close(*ticks(WED, "5510", "5520")), *DAY) == ("5520", "5510", "5520")


def test_a_wrong_print_is_rejected_even_as_the_first_tick_ever():
    desk = Desk()
    assert closed(desk.close(*ticks(MON, "602500", "6020", "6025", "6030")), "high") == "6030"
    assert desk.rejected == [(0, "spike")]


def test_a_spike_is_reported_once_though_two_products_find_it():
    desk = Desk(ESX + MINI)
    desk.close(*ticks(MON, "6020", "6020", "60", "6030"))
    assert desk.rejected == [(2, "spike")]


def test_months_of_one_future_are_no_spike_to_each_other():
    desk = Desk(BUND)
    near, far = ({"symbol": "BUND", "month": month} for month in ("2008-03", "2008-06"))
    events = desk.close(*ticks(MON, "116", **near), *ticks(MON, "100", **far))
    assert closed(events, "prices") == {"2008-03": "116", "2008-06": "100"}


@pytest.mark.parametrize(
    ("high", "low", "expected", "left_out"),
    [
        ("7531.25", "4500", ("7531.25", "4500"), 0),
        ("7531.26", "4499.99", ("6000", "6000"), 2),
        ("6010", "0", ("6010", "6000"), 1),
    ],
)
def test_a_bars_extreme_over_25_percent_beyond_close_and_last_reference_is_left_out(
    desk, high, low, expected, left_out
):
    events = desk.close(bar(TUE, "6000", high=high, low=low))
    assert closed(events, *DAY) == (*expected, "6000")
    assert desk.rejected == [(1, "bar_outlier")] * left_out


def test_a_bar_of_a_real_crash_keeps_its_open_and_skips_the_spike_test(desk):
    events = desk.close(bar(TUE, "4200", open="6020", high="6020", low="4100"))
    assert closed(events, *DAY, "status") == ("6020", "4100", "4200", "ok")


def test_five_days_close_stale_and_list_a_new_month_then_there_is_no_price():
    events = Desk().close(bar("2008-02-12", "6025"), bar("2008-02-22", "6030"))
    assert [status for _, status in statuses(events)] == [
        "ok",
        *["stale"] * 5,
        "no_price",
        "no_price",
        "ok",
    ]
    assert (len(of_type(events, "alert.stale")), len(of_type(events, "alert.no_price"))) == (5, 2)


def test_a_stale_day_opens_a_new_month_on_the_last_reference():
    desk = Desk()
    desk.close(bar("2008-03-19", "6025"))
    events = desk.clock("2008-03-20", "17:00")
    assert closed(events, "status", *DAY) == ("stale", None, None, "6025")
    assert strikes(events, "2008-07").split()[5] == "6025"


def test_with_no_price_a_new_month_waits_until_prices_return():
    events = Desk().close(bar("2008-03-10", "6025"), bar("2008-03-25", "6025"))
    july = {e["session_date"] for e in of_type(events, "series.listed") if e["expiry"] == "2008-07"}
    assert july == {"2008-03-25"}


@pytest.mark.parametrize(
    ("contract", "price", "status"),
    [
        (ESX, "900", "ok"),
        (ESX, "900.01", "held"),
        (ESX, "400", "ok"),
        (ESX, "399.99", "held"),
        (VOD, "200", "ok"),
        (VOD, "3000", "ok"),
        (VOD, "6000", "held"),
        (VOD, "6", "held"),
    ],
)
def test_a_reference_is_held_past_one_and_a_half_times_or_five_for_an_equity(
    contract, price, status
):
    desk, symbol = Desk(contract), "UKX" if contract == ESX else "VOD"
    desk.close(bar(MON, "600", symbol))
    events = desk.close(bar(TUE, price, symbol, open="600", high="600"))
    assert closed(events, "status") == status
    assert bool(of_type(events, "series.listed")) == (status == "ok")
    assert len(of_type(events, "alert.held")) == (status == "held")


def test_a_hold_lasts_through_wrong_and_empty_days_until_prices_return(desk):
    events = desk.close(bar(TUE, "60.25"), bar(WED, "60.30"), bar(FRI, "6230"))
    assert statuses(events) == [(TUE, "held"), (WED, "held"), (THU, "held"), (FRI, "ok")]
    assert strikes(events) == "6325"


def test_wrong_prints_that_last_a_minute_hold_the_close_if_they_are_a_jump(desk):
    events = desk.close(*minutes(TUE, "60", "61", "62", "6020", "6021", "6022"))
    assert closed(events, "status", "held_because", "listed") == ("held", "jump", 0)
    assert closed(desk.clock(WED, "17:00"), "status", "reference") == ("stale", "6025")


@pytest.mark.parametrize(("limit", "outcome"), [(121, (121, None)), (120, (0, "too_many"))])
def test_a_close_that_would_list_too_many_strikes_is_held(limit, outcome):
    desk = Desk(ESX, f"defaults.guards.max_strikes_per_close = {limit}")
    assert closed(desk.close(bar(MON, "6025")), "listed", "held_because") == outcome
