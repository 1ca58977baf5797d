"""Each cause for which a ruling is refused. Monday has closed, and Tuesday has not opened."""

import pytest

from tests.machines.harness import (
    FEB,
    MON,
    SAT,
    TUE,
    WED,
    Desk,
    bar,
    closed,
    london,
    of_type,
    tick,
    ticks,
)

GRANT = {"expiry": FEB, "decision": "grant"}

REFUSALS = [
    ("unknown_contract", "veto", {"contract": "WHO"}, '"WHO" is unknown'),
    ("off_grid", "add", {"strikes": ["6500"]}, "try 6475 or 6525"),
    ("off_grid", "request", {"strikes": ["6500"], **GRANT}, "6500 is off the grid"),
    ("unknown_expiry", "veto", {"expiry": "2008-07"}, f"2008-07 is not open on {TUE}"),
    ("duplicate", "request", {"strikes": ["6025.00"], **GRANT}, "6025 is already listed"),
    ("duplicate", "add", {"strikes": ["6025"]}, "6025 is already listed"),
    ("too_late", "veto", {"date": MON}, "has already opened"),
    ("too_late", "veto", {"date": TUE, "at": london(TUE, "08:00")}, "has already opened"),
    ("too_late", "request", {"date": MON, "strikes": ["6525"], **GRANT}, "at once"),
    ("too_early", "request", {"date": WED, "strikes": ["6525"], **GRANT}, "at once"),
    ("too_early", "price", {"date": TUE}, f"the last session to close is {MON}"),
    ("not_business_day", "add", {"date": SAT, "above": 1}, SAT),
    ("not_held", "price", {}, "closed with status ok"),
    ("too_many", "add", {"above": 200}, "2,000 strikes"),
    ("malformed", "vetoo", {}, "should be 'veto'"),
    ("malformed", "veto", {"author": " "}, "author: it may not be blank"),
    ("malformed", "veto", {"strike": "6025"}, 'did you mean "strikes"?'),
    ("malformed", "veto", {"price": "6025"}, 'takes no "price"'),
    ("malformed", "veto", {"version": 2}, "upgrade"),
    ("malformed", "add", {}, "needs strikes, or a count"),
    ("malformed", "request", {"strikes": ["6525"], "expiry": FEB}, "grant or refuse"),
    ("malformed", "import", {"series": {"1999-12": ["1"]}}, "not 1999"),
]


def cause(events):
    (event,) = events
    assert event["type"] == "ruling.refused"
    return event["cause"]


@pytest.mark.parametrize(("expected", "kind", "fields", "detail"), REFUSALS)
def test_a_refusal_names_its_cause_and_leaves_the_book_alone(desk, expected, kind, fields, detail):
    events = desk.rule(kind, **fields)
    assert cause(events) == expected
    assert detail in events[0]["detail"]
    assert events[0]["reason"] == "A test"
    assert closed(desk.close(bar(TUE, "6025")), "listed") == 0


def test_a_veto_is_too_late_once_the_day_has_had_a_tick(desk):
    desk.send(*ticks(TUE, "6025"))
    assert cause(desk.rule("veto", date=TUE)) == "too_late"


def test_a_veto_does_not_take_out_a_strike_of_an_earlier_day(desk):
    (ahead,) = desk.rule("veto", date=WED, expiry=FEB, strikes=["6025"])
    assert (ahead["type"], "only a delist" in ahead["detail"]) == ("ruling.applied", True)
    desk.close(bar(TUE, "6025"))
    assert cause(desk.rule("veto", date=WED, expiry=FEB, strikes=["6075"])) == "too_late"


def test_history_can_be_ruled_on_long_afterwards(desk):
    events = desk.rule("veto", date=TUE, at=london("2026-01-05", "10:00"))
    assert len(of_type(events, "series.withdrawn")) == 121


@pytest.mark.parametrize("kind", ["veto", "add"])
def test_the_same_order_under_a_new_id_is_a_duplicate(desk, kind):
    desk.rule(kind, date=WED, strikes=["7025"])
    assert cause(desk.rule(kind, date=WED, strikes=["7025"])) == "duplicate"


def test_an_id_cannot_be_used_for_another_ruling(desk):
    desk.rule("add", id="same", above=1)
    assert cause(desk.rule("add", id="same", above=2)) == "id_reused"


def test_a_vetoed_strike_cannot_be_added_or_granted(desk):
    desk.rule("veto", strikes=["7025"])
    assert cause(desk.rule("add", strikes=["7025"])) == "vetoed"
    assert cause(desk.rule("request", strikes=["7025"], **GRANT)) == "vetoed"


def test_the_adds_of_one_day_share_the_limit(desk):
    desk.rule("add", date=WED, above=100)
    assert cause(desk.rule("add", date=WED, above=100)) == "too_many"


def test_before_any_session_rulings_have_little_to_go_on():
    desk = Desk()
    assert cause(desk.rule("veto")) == "malformed"
    assert cause(desk.rule("veto", date="2007-01-19")) == "no_policy"
    assert cause(desk.rule("price", price="6025")) == "not_held"
    assert cause(desk.rule("request", date=MON, strikes=["6025"], **GRANT)) == "unknown_expiry"


def test_a_session_with_no_price_cannot_be_confirmed():
    desk = Desk()
    desk.close(tick(MON, "16:35", "6025"))
    assert cause(desk.rule("price")) == "no_price"


def test_a_price_for_a_month_that_centres_nothing_does_not_confirm_the_wrong_one(desk):
    desk.close(bar(TUE, "60.25"))
    assert cause(desk.rule("price", month="2008-03", price="6025")) == "unknown_expiry"


def test_a_confirmed_price_is_still_bound_by_the_limit_on_strikes(desk):
    desk.close(bar(TUE, "602500"))
    assert cause(desk.rule("price")) == "too_many"
