"""The alert that an open session would be held if it closed now."""

import pytest

from streams.listing.lister import Lister
from tests.machines.harness import (
    BUND,
    MON,
    TUE,
    VOD,
    WED,
    Desk,
    closed,
    is_alert,
    minutes,
    of_type,
    through_json,
    typed,
)


def trade(desk, day, *prices, hour=10):
    events = desk.send(*minutes(day, *prices, hour=hour, symbol="VOD"))
    return of_type(events, "alert.would_be_held")


@pytest.fixture
def desk():
    desk = Desk(VOD)
    desk.close(*minutes(MON, 200, 200, 200, symbol="VOD"))
    return desk


@pytest.mark.parametrize(
    ("prices", "ending"),
    [
        ([100, 101, 100], "a 2-for-1 split would explain it"),
        ([2, 2.01, 2], "as if pence and pounds were mixed up"),
        ([200, 201, 26, 26.1, 26], "the reference went from 200 to 26"),
        ([200, 201, 100, 101, 100], "a 2-for-1 split would explain it"),
        ([201, 202, 203], None),
        ([100, 200, 201, 200], None),
        ([150, 151, 150], None),
    ],
)
def test_the_alert_comes_in_the_morning_just_where_the_close_is_then_held(desk, prices, ending):
    alerts = trade(desk, TUE, *prices)
    assert [alert["detail"].endswith(ending) for alert in alerts] == ([True] if ending else [])
    assert closed(desk.close(), "status") == ("held" if ending else "ok")


@pytest.mark.parametrize("restart", ["none", "snapshot", "events"])
def test_it_comes_once_a_session_whatever_restarts(desk, restart):
    assert len(trade(desk, TUE, 100, 101, 100)) == 1
    saved, fresh = through_json(desk.lister.snapshot()), Lister(desk.contracts)
    if restart == "snapshot":
        fresh.restore(saved)
    elif restart == "events":
        for event in sorted(desk.events, key=is_alert, reverse=True):
            fresh.adopt(typed(event))
    desk.lister = desk.lister if restart == "none" else fresh
    assert trade(desk, TUE, 50, 51, 50, hour=11) == []
    assert len(trade(desk, WED, 50, 51, 50)) == 1


@pytest.mark.parametrize(("price", "alerts"), [(100, 0), (200, 1)])
def test_an_ex_date_is_judged_against_the_adjusted_price(desk, price, alerts):
    desk.rule("adjust", contract="VOD", date=TUE, old="1", new="2")
    found = trade(desk, TUE, price, price + 1, price)
    assert len(found) == alerts
    assert not any("would explain" in alert["detail"] for alert in found)


def test_a_missed_adjustment_that_waits_for_the_close_is_allowed_for(desk):
    trade(desk, TUE, 100)
    desk.rule("adjust", contract="VOD", date=TUE, old="1", new="2")
    assert trade(desk, TUE, 100, 101, 100, hour=11) == []
    assert closed(desk.close(), "status") == "ok"


def test_one_month_of_a_future_is_enough():
    desk, month = Desk(BUND), {"symbol": "BUND", "month": "2008-06"}
    desk.close(*minutes(MON, 115, 115, 115, **month))
    (alert,) = desk.send(*minutes(TUE, 11.5, 11.51, 11.5, **month))
    assert alert["detail"].endswith("the 2008-06 reference went from 115 to 11.5")
