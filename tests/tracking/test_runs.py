"""The run test, case by case. MINI is an index; all prices are synthetic."""

import pytest

from rules.prices.runs import KEPT_TICKS
from streams.ticks.mapping import TickMapping
from tests.machines.harness import (
    ESX,
    MINI,
    MON,
    TUE,
    VOD,
    WED,
    Desk,
    bar,
    closed,
    minutes,
    of_type,
    through_json,
    tick,
    ticks,
)

DAY = ("status", "high", "low", "reference")
STIR = 'contracts.STIR = { product = "stir", underlying = "STIR" }\n'
COCOA = 'contracts.COCOA = { product = "cocoa", underlying = "COCOA" }\n'


def after_monday(contract=MINI, price="6000", symbol="UKX", **options):
    desk = Desk(contract, **options)
    desk.close(bar(MON, price, symbol))
    return desk


def hourly(day, *prices, **fields):
    """The last is at 16:00."""
    first = 17 - len(prices)
    return [tick(day, f"{first + n:02}:00", price, **fields) for n, price in enumerate(prices)]


@pytest.mark.parametrize(("last", "counts"), [("16:01:00", True), ("16:00:59.999", False)])
def test_a_run_counts_whole_once_it_has_three_ticks_and_spans_a_minute(last, counts):
    run = [*ticks(TUE, "5500", "5480"), tick(TUE, last, "5490")]
    events = after_monday().close(*run, tick(TUE, "16:10", "6000"), tick(TUE, "16:20", "6000"))
    assert closed(events, *DAY) == ("ok", "6000", "5480" if counts else "6000", "6000")


@pytest.mark.parametrize(
    "day",
    [
        [*hourly(TUE, "6000", "6000"), *ticks(TUE, "4200", "4200", "4200", hour=15)],
        hourly(TUE, "6000", "6320", "6000", "6000", "6000"),
        hourly(TUE, "6320", "6000", "6320", "6000", "6320", "6000"),
        hourly(TUE, "6000", "4200", "4210", "6000"),
        hourly(TUE, "4200", "7800", "600000", "6000"),
        [tick(TUE, "15:00", "4200")] * 5 + hourly(TUE, "6000"),
    ],
    ids=["burst", "unmoved", "alternate", "two", "scattered", "repeated"],
)
def test_prints_that_do_not_last_are_rejected_once_prices_come_back(day):
    desk = after_monday()
    events = desk.close(*sorted(day, key=lambda message: message["ts"]))
    assert closed(events, *DAY, "listed") == ("ok", "6000", "6000", "6000", 0)
    assert [reason for _, reason in desk.rejected] == ["spike"] * sum(
        message["price"] != "6000" for message in day
    )


def test_a_wrong_first_tick_ever_is_rejected():
    desk = Desk(MINI)
    assert closed(desk.close(*hourly(MON, "4200", *["6000"] * 4)), *DAY) == ("ok", *["6000"] * 3)
    assert desk.rejected == [(0, "spike")]


def test_two_first_ticks_that_disagree_hold_the_close():
    assert closed(Desk(MINI).close(*hourly(MON, "600000", "6000")), "status") == "held"


def test_a_lone_print_far_from_both_is_rejected_and_does_not_end_a_run():
    desk = after_monday()
    events = desk.close(*minutes(TUE, "5480", "4200", "5500", "5510"))
    assert closed(events, *DAY) == ("ok", "5510", "5480", "5510")
    assert desk.rejected == [(2, "spike")]


def test_several_prints_that_agree_take_a_runs_place():
    events = after_monday().close(*minutes(TUE, "6000", "7000", "5500", "5490", "5510"))
    assert closed(events, *DAY) == ("ok", "6000", "5490", "5510")


def test_a_real_fall_and_recovery_over_minutes_counts():
    prices = ("6000", "5670", "5490", "5310", "5490", "5670", "5850", "5970")
    assert closed(after_monday().close(*minutes(TUE, *prices)), *DAY) == (
        "ok",
        "6000",
        "5310",
        "5970",
    )


def test_a_crash_too_steep_for_its_ticks_to_agree_is_held():
    events = after_monday().close(*minutes(TUE, "6000", "5600", "5200", "5600", "6000"))
    assert closed(events, "held_because", "unconfirmed") == ("unconfirmed", {"low": "5200"})


def test_a_gap_that_one_print_at_the_old_price_cut_short_is_held_if_its_start_matters():
    events = after_monday().close(*minutes(TUE, "5400", "6000", "5500", "5510", "5520"))
    assert closed(events, "held_because", "unconfirmed") == ("unconfirmed", {"low": "5400"})


@pytest.mark.parametrize("place", range(6))
@pytest.mark.parametrize(("spaced", "low"), [(ticks, "5940"), (minutes, "5570")])
def test_swapping_two_neighbours_changes_nothing(spaced, low, place):
    day = spaced(TUE, "6000", "5580", "5570", "5590", "5940", "5970", "5975")
    day[place : place + 2] = day[place + 1], day[place]
    assert closed(after_monday().close(*day), *DAY) == ("ok", "6000", low, "5975")


def test_an_old_print_that_comes_again_does_not_make_a_burst_last():
    old = tick(TUE, "09:00", "5500")
    calm = minutes(TUE, *["6000"] * 20, hour=10)
    events = after_monday().close(
        old, *calm, old, *ticks(TUE, "5500", "5501"), tick(TUE, "16:10", "6000")
    )
    assert closed(events, *DAY) == ("ok", "6000", "6000", "6000")


def test_a_crash_is_not_lost_behind_a_tick_that_is_stamped_hours_ahead():
    crash = minutes(TUE, "5500", "5400", "5450", hour=11)
    assert closed(after_monday().close(tick(TUE, "16:00", "6000"), *crash), "status") == "held"


def test_an_auction_far_from_the_day_is_held_until_the_desk_confirms_it():
    desk = after_monday(VOD, "247", "VOD")
    auction = [tick(TUE, "16:35", "180", "VOD", size=size) for size in range(50)]
    events = desk.close(*hourly(TUE, "247", "247", symbol="VOD"), *auction)
    assert closed(events, "held_because", "listed") == ("unconfirmed", 0)
    assert closed(events, "unconfirmed") == {"spot": "180", "low": "180"}
    assert desk.rejected == []
    assert closed(desk.rule("price", contract="VOD"), *DAY) == ("ok", "247", "180", "180")


def test_a_doubted_print_after_the_reference_time_doubts_only_the_range():
    events = after_monday(ESX).close(tick(TUE, "16:30", "6000"), tick(TUE, "16:35", "5500"))
    assert closed(events, "status", "unconfirmed") == ("held", {"low": "5500"})


def test_a_last_print_beyond_the_jump_factor_is_rejected():
    desk = after_monday()
    assert closed(desk.close(*minutes(TUE, "6000", "3999")), *DAY) == ("ok", *["6000"] * 3)
    assert desk.rejected == [(2, "spike")]


def test_a_share_that_prints_twice_a_day_moves():
    desk = after_monday(VOD, "247", "VOD")
    events = desk.close(*hourly(TUE, "247", "340", "341", symbol="VOD"))
    assert closed(events, *DAY) == ("ok", "341", "247", "341")
    events = desk.close(*hourly(WED, "420", "421", symbol="VOD"))
    assert closed(events, *DAY) == ("ok", "421", "420", "421")


def test_one_settlement_a_day_follows_a_trend():
    prices = ["3000", "3180", "3400", "3650", "3900"]
    days = [f"2008-02-0{day}" for day in range(4, 9)]
    settlements = [
        tick(day, "16:30", price, "COCOA", month="2008-05")
        for day, price in zip(days, prices, strict=True)
    ]
    closes = of_type(Desk(COCOA).close(*settlements), "session.closed")
    assert [(close["status"], close["reference"]) for close in closes] == [
        ("ok", p) for p in prices
    ]


@pytest.mark.parametrize(
    ("prices", "cause"), [(("96.10", "96.10", "91.60"), "unconfirmed"), (("91.60",), "gap")]
)
def test_swapped_digits_in_a_stir_price_hold_the_close(prices, cause):
    desk, month = Desk(STIR), {"symbol": "STIR", "month": "2008-03"}
    desk.close(bar(MON, "96.10", **month))
    assert closed(desk.close(*hourly(TUE, *prices, **month)), "held_because", "listed") == (
        cause,
        0,
    )


def test_doubt_about_a_month_that_no_expiry_uses_holds_nothing():
    near, far = ({"symbol": "COCOA", "month": month} for month in ("2008-05", "2020-05"))
    day = [
        *hourly(MON, "3000", "3000", **near),
        *hourly(MON, "3000", "3000", "3000", "3400", **far),
    ]
    assert closed(Desk(COCOA).close(*day), "status") == "ok"


@pytest.mark.parametrize(
    ("contract", "symbol", "price", "cause"),
    [
        (VOD, "VOD", "250", "gap"),
        (VOD, "VOD", "714", "gap"),
        (VOD, "VOD", "1400", None),
        (MINI, "UKX", "800", None),
        (MINI, "UKX", "1250.01", "gap"),
    ],
)
def test_a_whole_day_far_from_the_last_reference_is_held_as_a_gap(contract, symbol, price, cause):
    events = after_monday(contract, "1000", symbol).close(*hourly(TUE, *[price] * 4, symbol=symbol))
    assert closed(events, "held_because") == cause


def test_a_gap_is_held_even_if_it_gives_no_reference():
    events = after_monday(ESX).close(tick(TUE, "16:35", "4500"))
    assert closed(events, "held_because", "listed") == ("gap", 0)


def test_a_fall_with_trading_on_the_way_is_no_gap():
    day = hourly(TUE, "950", "800", "680", "560", "470", "400", symbol="VOD")
    assert closed(after_monday(VOD, "1000", "VOD").close(*day), *DAY) == ("ok", "950", "400", "400")


@pytest.mark.parametrize(("ask", "is_wide"), [("220", False), ("220.01", True)])
def test_a_quote_wider_than_the_spike_threshold_is_left_out(ask, is_wide):
    desk = after_monday(VOD, "210", "VOD")
    quotes = hourly(TUE, None, None, symbol="VOD", bid="209", ask="211")
    events = desk.close(*quotes, tick(TUE, "16:38", None, "VOD", bid="180", ask=ask))
    assert closed(events, "reference") == ("210" if is_wide else "200")
    assert desk.rejected == [(3, "wide_quote")] * is_wide


@pytest.mark.parametrize(
    ("unread", "high", "low"), [((), "6010", "5990"), (("high=", "low="), "6001", "6000")]
)
def test_a_price_outside_the_range_that_it_carries_faces_the_run_test(unread, high, low):
    desk = after_monday(mapping=TickMapping.parse(fields=unread))
    day = minutes(TUE, "6000", "4200", "6001", "6000", high="6010", low="5990")
    assert closed(desk.close(*day), *DAY) == ("ok", high, low, "6000")


def test_a_cancelled_trade_can_be_filtered_out():
    desk = Desk(VOD, mapping=TickMapping.parse(fields=(), where=["type=trade"]))
    trades = hourly(MON, "247", "248", symbol="VOD", type="trade")
    events = desk.close(*trades, tick(MON, "16:35", "225", "VOD", type="cancel"))
    assert closed(events, *DAY) == ("ok", "248", "247", "248")


@pytest.mark.parametrize(
    ("contract", "symbol", "time", "status"),
    [
        (ESX, "UKX", "08:01", "stale"),
        (ESX, "UKX", "15:29:59", "stale"),
        (ESX, "UKX", "15:30", "ok"),
        (VOD, "VOD", "08:01", "ok"),
    ],
)
def test_an_indexs_reference_that_is_over_an_hour_old_is_stale(contract, symbol, time, status):
    events = after_monday(contract, symbol=symbol).close(tick(TUE, time, "6010", symbol))
    assert closed(events, "status", "reference") == (status, "6010")


def test_a_long_run_takes_bounded_memory_and_survives_a_restart():
    def flood(second, count):
        return [tick(TUE, f"16:00:{second}.{n:06}", f"{5500 + n % 7}") for n in range(count)]

    desk = after_monday()
    desk.send(*flood(10, KEPT_TICKS + 10))
    size = len(str(desk.tracker.snapshot()))
    desk.send(tick(TUE, "16:00:15", "5400"), *flood(20, 3000))
    saved = through_json(desk.tracker.snapshot())
    assert len(str(saved)) < size + 50

    desk.tracker = Desk(MINI).tracker
    desk.tracker.restore(saved)
    events = desk.close(tick(TUE, "16:01:10", "5510"), *minutes(TUE, *["6000"] * 9)[5:])
    assert closed(events, *DAY) == ("ok", "6000", "5400", "6000")


def test_a_lunch_break_is_out_of_hours():
    desk = Desk('contracts.IO = { product = "cffex-index", underlying = "UKX", max_lifetime = 1 }')
    times = ["11:28:00", "11:29:00", "11:29:30", "11:30:00", "12:00:00", "13:00:00", "14:30:00"]
    prices = ["3500", "3500", "3500", "3510", "3520", "3490", "3500"]
    day = [
        {"symbol": "UKX", "ts": f"2024-03-05T{time}+08:00", "price": price}
        for time, price in zip(times, prices, strict=True)
    ]
    assert closed(desk.close(*day), *DAY) == ("ok", "3510", "3490", "3500")
    assert desk.ignored == {"out_of_hours": 1}
