"""Where a corporate action meets an import, a hold or a closure, or is sent late."""

from datetime import date
from decimal import Decimal

import pytest

from tests.listing.exchange import Exchange
from tests.listing.monday import (
    FEB,
    MON,
    SPLIT,
    THU,
    TUE,
    WED,
    explained,
    monday,
    series,
    terms,
)


def test_an_import_is_adjusted_whichever_was_sent_first(share, other):
    for exchange in (share, other):
        exchange.close(TUE, "247")
    share.rule("adjust", id="wrong", date=WED, dividend="12")
    (applied,) = share.rule("import", series={FEB: ["300"]})
    share.rule("revoke", revokes="wrong")
    other.rule("import", series={FEB: ["300"]})
    for exchange in (share, other):
        exchange.rule("adjust", **SPLIT)
    assert (applied.series[FEB].adjusted[0].version, str(applied.book_date)) == (1, TUE)
    assert (terms(share, "300"), share.book()) == (("150", "2000", "1"), other.book())


def test_an_import_of_an_older_book_gets_the_adjustments_since(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    share.close(WED, "124")
    share.rule("import", date=TUE, series={FEB: ["300", "240"]})
    (applied,) = share.rule("import", date=WED, series={FEB: ["300"]})
    assert terms(share, "300") == ("150", "2000", "1")
    assert applied.series[FEB].series_ids == (f"X/{FEB}/300@{WED}",)


def test_an_import_of_the_ex_dates_own_book_is_not_adjusted_however_early_it_comes(share):
    share.open(TUE)
    share.rule("adjust", **SPLIT)
    share.rule("import", date=WED, series={FEB: ["170"]})
    share.close(TUE, "247")
    assert terms(share, f"170@{WED}") == ("170", "1000", "0")


@pytest.mark.parametrize("is_sent_first", [True, False])
def test_a_split_on_the_day_of_the_first_close_adjusts_the_imported_book(is_sent_first):
    exchange = Exchange("equity")
    book = {"date": TUE, "series": {FEB: ["240"]}}
    if is_sent_first:
        exchange.rule("import", **book)
    (applied,) = exchange.rule("adjust", **SPLIT)
    assert exchange.close(WED, "124")[-1].status == "ok"
    assert ("adjusts nothing" in (applied.detail or "")) != is_sent_first
    if not is_sent_first:
        exchange.rule("import", **book)
    assert terms(exchange, "240") == ("120", "2000", "1")


def test_an_adjustment_from_before_all_that_is_known_says_that_it_does_nothing(share):
    applied, closed = share.rule("adjust", date=MON, ratio="0.5")
    assert ("known from before the ex-date" in applied.detail, closed.adjustments) == (True, ())


def test_a_closure_moves_an_adjustment_to_the_next_day(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    events = share.change_terms(f'calendar.closures.{WED} = "A storm"', "max_lifetime = 3")
    own = [e for e in events if getattr(e, "series_id", "") == f"X/{FEB}/220"]
    assert [(str(e.effective_date), e.strike) for e in own] == [(WED, 220), (THU, 110)]
    assert f"From {THU} its strike went from 220 to 110" in explained(share, "110")


def test_a_missed_dividend_adjusts_all_but_what_was_listed_after_its_ex_date():
    share = monday(price="400")
    for day in (TUE, WED):
        share.close(day, "320")
    applied, *_, closed = share.rule("adjust", date=TUE, dividend="80")
    assert (str(applied.effective_date), closed.adjustments[0].ratio) == (THU, Decimal("0.8"))
    assert (terms(share, "400"), terms(share, "280")) == (
        ("320", "1250", "1"),
        ("280", "1000", "0"),
    )
    assert share.close(THU, "320")[-1].listed == 0


def test_an_action_that_is_sent_in_session_is_applied_by_the_next_close(share):
    share.close(TUE, "247")
    share.open(WED)
    (applied,) = share.rule("adjust", **SPLIT)
    closed = share.close(WED, "124")[-1]
    assert (str(applied.effective_date), closed.status) == (THU, "ok")
    assert terms(share, "220") == ("110", "2000", "1")


@pytest.mark.parametrize(("sessions", "answer"), [(20, "ruling.applied"), (21, "ruling.refused")])
def test_a_missed_action_can_be_sent_for_twenty_sessions(sessions, answer):
    share, day = monday(restarts=False), date(2008, 2, 4)
    for _ in range(sessions + 1):
        day = share.lister.contracts["X"].calendar.after(day)
        share.close(str(day), "247")
    assert share.rule("adjust", date=TUE, dividend="10")[0].type == answer


def test_an_ex_date_is_adjusted_for_only_once(share):
    share.rule("adjust", date=WED, dividend="10")
    for day in (TUE, WED, THU):
        share.close(day, "240")
    assert share.refusal("adjust", date=WED, dividend="11") == "duplicate"


def test_late_terms_that_would_hold_a_sound_close_are_refused(share):
    share.close(TUE, "247")
    assert share.refusal("adjust", **SPLIT | {"date": TUE}) == "adjustment"


@pytest.mark.parametrize("eve_price", ["2.5", None], ids=["held", "no price"])
def test_a_dividends_price_is_never_taken_from_an_older_session(share, eve_price):
    share.rule("adjust", id="a", date=WED, dividend="25")
    share.close(TUE, eve_price)
    assert share.close(WED, "225")[-1].held_because == "adjustment"
    assert share.refusal("price", price="225") == "adjustment"
    share.rule("revoke", revokes="a")
    assert share.refusal("adjust", date=WED, dividend="25") == "adjustment"
    assert share.rule("adjust", date=WED, dividend="25", price="250")[-1].status == "ok"
    assert terms(share, "220") == ("198", "1111", "1")


def test_the_ex_date_is_judged_against_the_price_that_the_desk_gave(share):
    share.close(TUE, "2")
    share.close(WED, "500")
    assert share.refusal("adjust", **SPLIT) == "adjustment"
    assert share.rule("adjust", price="1000", **SPLIT)[-1].status == "ok"
    assert series(share, f"500@{WED}").reason == "adjustment"


def test_rights_that_cost_as_much_as_the_share_are_refused(share):
    rights = {"old": "4", "new": "5", "subscription_price": "247"}
    assert {share.refusal("adjust", date=day, **rights) for day in (TUE, THU)} == {"adjustment"}


def test_the_ratio_the_lot_and_the_strike_are_each_rounded_to_their_places():
    share = monday(price="1500")
    places = "products.equity.adjustment = { ratio_places = 8, lot_places = 4, strike_places = 1 }"
    fine = monday(price="1500", rulebook=places)
    for exchange in (share, fine):
        exchange.rule("adjust", date=WED, dividend="100")
        exchange.close(TUE, "1500")
    assert terms(share, "1400") == ("1306.66", "1071", "1")
    assert terms(fine, "1400") == ("1306.7", "1071.4286", "1")


def test_a_missed_split_is_judged_against_the_ex_dates_own_close_once_that_was_accepted(share):
    share.close(TUE, "124")
    share.rule("price")
    share.close(WED, "124")
    closed = share.rule("adjust", price="247", **SPLIT | {"date": TUE})[-1]
    assert (closed.status, terms(share, "280")) == ("ok", ("140", "2000", "1"))
    assert share.close(THU, "124")[-1].adjusted_prices == {}


def test_the_desks_price_judges_a_first_close_on_the_ex_date():
    share = Exchange("equity")
    share.rule("import", date=TUE, series={FEB: ["240"]})
    share.rule("adjust", price="247", **SPLIT)
    assert share.close(WED, "247")[-1].status == "held"


def test_a_book_of_the_ex_date_itself_is_not_adjusted_by_the_first_close():
    share = Exchange("equity")
    share.rule("adjust", **SPLIT)
    share.rule("import", date=WED, series={FEB: ["120"]})
    assert (share.close(WED, "124")[-1].adjustments, terms(share, "120")[2]) == ((), "0")


def test_a_dividend_of_twenty_sessions_ago_still_has_its_price():
    share, day = monday(restarts=False), date(2008, 2, 4)
    for _ in range(21):
        day = share.lister.contracts["X"].calendar.after(day)
        share.close(str(day), "200")
    closed = share.rule("adjust", date=TUE, dividend="49.4")[-1]
    assert closed.adjustments[0].ratio == Decimal("0.8")


def test_explain_centres_the_eve_of_an_ex_date_on_the_adjusted_price(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    for strike in ("100", "200"):
        assert "the adjusted price was 123.5" in explained(share, strike)
