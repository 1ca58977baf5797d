"""Gaps, doubted extremes of bars, and fixed-point feeds. All prices are synthetic."""

from decimal import Decimal

import pytest

from rules.prices.guards import looks_fixed_point
from tests.machines.harness import (
    BUND,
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
    statuses,
    through_json,
    tick,
)


def after_monday(contract=VOD, price="280", symbol="VOD"):
    desk = Desk(contract)
    desk.close(bar(MON, price, symbol))
    return desk


def share(prices):
    return minutes(TUE, *prices.split(), symbol="VOD")


@pytest.mark.parametrize(
    ("prices", "step"),
    [
        ("280 140 141 140", "280 to 140"),
        ("280 290 560 561 560", "290 to 560"),
        ("280 199.9 199 199", "280 to 199.9"),
        ("280 200 199 199", None),
        ("190 195 210 195", "280 to 190"),
        ("280 140 141 140 165 195 205", None),
        ("280 140 141 140 165 195", "280 to 140"),
        ("280 140 275 235 200 170", None),
        ("280 400 401 400 340 290 250 215 185", None),
    ],
    ids=[
        "a split after one old print",
        "a consolidation",
        "just beyond the factor",
        "at the factor",
        "overnight, though the day's high is nearer",
        "the reference is back within the factor",
        "the reference is not back",
        "the step was to a rejected print",
        "the step was the other way",
    ],
)
def test_a_far_reference_is_a_gap_if_prices_crossed_the_distance_in_one_step(prices, step):
    cause, detail = closed(after_monday().close(*share(prices)), "held_because", "detail")
    assert cause == (step and "gap")
    assert step is None or f"from {step}, with no trading in between" in detail


@pytest.mark.parametrize(("high", "cause"), [("199", "gap"), ("200", None)])
def test_between_bars_the_whole_range_must_be_that_far(high, cause):
    first = tick(TUE, "09:00", "280", "VOD", high="281", low="279")
    second = tick(TUE, "09:05", "140", "VOD", high=high, low="139")
    assert closed(after_monday().close(first, second), "held_because") == cause


def test_each_month_has_its_own_steps():
    desk, near, far = Desk(BUND), *({"symbol": "BUND", "month": f"2008-0{n}"} for n in (3, 6))
    desk.close(bar(MON, "116", **near), bar(MON, "115", **far))
    day = [*minutes(TUE, "116", *["100"] * 3, **near), *minutes(TUE, "115", "115", **far)]
    assert "2008-03 price went from 116 to 100" in closed(desk.close(*day), "detail")


def test_a_step_survives_a_restart_and_holds_until_the_split_is_ruled():
    desk, day = after_monday(), share("280 140 141 140 141 140")
    desk.send(*day[:5])
    saved, desk.tracker = through_json(desk.tracker.snapshot()), Desk(VOD).tracker
    desk.tracker.restore(saved)
    assert closed(desk.close(*day[5:]), "held_because") == "gap"
    assert closed(desk.rule("price", contract="VOD", high="280"), "held_because") == "gap"
    assert closed(desk.rule("adjust", contract="VOD", date=TUE, old=1, new=2), "status") == "ok"


@pytest.mark.parametrize(
    ("extreme", "doubted"),
    [
        ({"low": "4300"}, {"low": "4300"}),
        ({"high": "7600"}, {"high": "7600"}),
        ({"low": "3867"}, {"low": "3867"}),
        ({"low": "3866"}, None),
        ({"low": "0"}, None),
        ({"open": "4300"}, None),
    ],
)
def test_a_bars_extreme_within_the_jump_factor_that_would_list_strikes_holds(extreme, doubted):
    desk = after_monday(MINI, "6000", "UKX")
    events = desk.close(bar(TUE, "5800", **{"high": "6000", "low": "5800"} | extreme))
    assert closed(events, "held_because", "unconfirmed") == (doubted and "unconfirmed", doubted)
    assert desk.rejected == [(1, "bar_outlier")]


def test_a_doubted_extreme_that_would_list_nothing_holds_nothing():
    events = after_monday().close(bar(TUE, "280", "VOD", low="150"))
    assert closed(events, "status", "low", "unconfirmed") == ("ok", "280", None)

    desk = after_monday(MINI, "6000", "UKX")
    for expiry in list(desk.lister.ledger("MINI").book):
        desk.rule("request", contract="MINI", expiry=expiry, strikes=[4000, 4100], decision="grant")
    assert closed(desk.close(bar(TUE, "6000", low="4300")), "status", "low") == ("ok", "6000")


@pytest.mark.parametrize(("ruled", "low"), [({}, "4300"), ({"low": "5790"}, "5790")])
def test_the_desk_confirms_a_doubted_extreme_or_gives_its_own(ruled, low):
    desk = after_monday(MINI, "6000", "UKX")
    desk.close(bar(TUE, "5800", high="6000", low="4300"))
    assert closed(desk.rule("price", contract="MINI", **ruled), "status", "low") == ("ok", low)


@pytest.mark.parametrize(
    ("prices", "verdict"),
    [
        (["62105000", "62107500.5"], True),
        (["62105000.25"], False),
        (["999999"], False),
        ([], False),
    ],
)
def test_prices_look_fixed_point_if_they_are_whole_millions(prices, verdict):
    assert looks_fixed_point(list(map(Decimal, prices))) is verdict


def test_a_fixed_point_feed_lists_nothing_until_its_scale_is_mended():
    desk = Desk(ESX)
    events = desk.close(*minutes(MON, "62105000", "62107500"), *minutes(TUE, "62110000"))
    assert statuses(events) == [(MON, "held"), (TUE, "held")]
    assert of_type(events, "series.listed") == []
    held = of_type(events, "session.closed")[0]
    assert (held["held_because"], "--price-scale" in held["detail"]) == ("fixed_point", True)
    assert statuses(desk.close(*minutes(WED, "6210.5", "6211"))) == [(WED, "ok")]


def test_vast_prices_stand_if_a_scale_was_given_or_once_the_desk_has_confirmed_them():
    day = minutes(MON, "2105000", "2107500")
    assert statuses(Desk(ESX, is_scale_known=True).close(*day)) == [(MON, "ok")]
    desk = Desk(ESX)
    desk.close(*day)
    assert statuses(desk.rule("price")) == [(MON, "ok")]
    assert statuses(desk.close(*minutes(TUE, "2105000"))) == [(TUE, "ok")]
