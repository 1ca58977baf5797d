"""The edges of an adjustment's check."""

from decimal import Decimal

import pytest

from tests.listing.exchange import Exchange, strikes_in
from tests.listing.monday import FEB, FRI, MAR, MON, THU, TUE, WED, detail


def test_an_import_may_hold_only_adjusted_series_and_takes_each_once(share):
    old = {"expiry": FEB, "strike": "301.5", "lot_size": "1010"}
    first, *_ = share.rule("import", id="first", adjusted=[old | {"version": 2}, old])
    second, *_ = share.rule("import", adjusted=[old])
    assert [kept.version for kept in first.series[FEB].adjusted] == [1]
    assert (
        second.imported,
        strikes_in(share.rule("revoke", revokes="first"), "withdrawn", FEB),
    ) == (0, "")


def test_an_ex_date_must_be_a_business_day(share):
    assert share.refusal("adjust", date="2008-02-02", ratio="0.5") == "not_business_day"


def test_terms_are_tried_on_the_price_that_the_desk_gives(share):
    assert share.refusal("adjust", date=THU, dividend="100", price="90") == "adjustment"
    assert detail(share, "adjust", date=THU, dividend="300", price="900") is None


def test_an_adjustment_ahead_of_the_first_session_needs_no_price_yet():
    new = Exchange("equity")
    new.open(MON)
    assert detail(new, "adjust", date=TUE, dividend="10") is None
    assert new.refusal("adjust", date=WED, ratio="0.000001") == "adjustment"
    assert "adjusts nothing" in detail(new, "adjust", date=MON, dividend="10")


def test_the_same_terms_for_a_later_ex_date_do_not_bar_a_missed_action(share):
    share.rule("adjust", date=FRI, dividend="10")
    share.close(TUE, "240")
    assert share.rule("adjust", date=TUE, dividend="10")[-1].adjustments[0].ex_date.day == 5
    assert share.rule("adjust", date=WED, dividend="10")[-1].adjustments[1].ex_date.day == 6


def test_a_missed_action_before_a_later_one_centres_its_ladder_at_todays_level(share):
    share.close(TUE, "222")
    share.rule("adjust", date=THU, old="1", new="2")
    share.close(WED, "222")
    share.close(THU, "111")
    events = share.rule("adjust", date=TUE, ratio="0.8")
    assert {e.why["reference"] for e in events if e.type == "series.listed"} == {"98.8"}


def test_a_split_on_a_day_with_no_price_carries_the_last_one_over(share):
    share.rule("adjust", date=WED, old="1", new="2")
    closed = share.close(TUE)[-1]
    assert (closed.status, closed.adjusted_prices) == ("stale", {"spot": Decimal("123.5")})


def test_a_held_close_applies_no_ratio(share):
    share.rule("adjust", date=WED, old="1", new="2")
    share.close(TUE, "2")
    assert (share.close(WED, "2")[-1].adjustments, len(share.ledger.pending())) == ((), 1)


def test_a_product_with_no_method_is_never_adjusted():
    assert Exchange("ftse100").refusal("adjust", date=WED, dividend="5") == "adjustment"


def test_a_sound_adjustment_has_no_note_and_other_terms_are_no_duplicate(share):
    share.close(TUE, "240")
    assert detail(share, "adjust", date=WED, dividend="10") is None
    applied, *_, closed = share.rule("adjust", date=TUE, old="4", new="5", subscription_price="197")
    assert (applied.detail, [str(done.ex_date) for done in closed.adjustments]) == (
        None,
        [TUE, WED],
    )
    assert closed.adjustments[0].ratio == Decimal("0.95951")


def test_terms_that_cannot_work_are_refused_while_the_close_is_held_too(share):
    share.close(TUE, "2")
    assert "dividend of 300 is not below" in detail(share, "adjust", date=TUE, dividend="300")
    rights = {"old": "4", "new": "5", "subscription_price": "300"}
    assert "subscription price of 300" in detail(share, "adjust", date=TUE, **rights)


def test_a_dividend_with_no_price_for_its_eve_is_refused(share):
    share.close(TUE)
    assert share.refusal("adjust", date=WED, dividend="10") == "adjustment"


def test_the_strike_follows_the_rounded_lot_where_the_product_says_so():
    by_lots = 'products.equity.adjustment = { strike_by = "lots", strike_places = 4 }'
    fund = Exchange("equity", by_lots, restarts=False)
    fund.close(MON, "247")
    fund.rule("adjust", date=WED, ratio="0.7")
    assert strikes_in(fund.close(TUE, "247"), "adjusted", FEB).startswith("153.9538 ")


@pytest.mark.parametrize(("book_date", "version"), [(WED, 1), (THU, 0)])
def test_a_missed_action_applies_to_a_book_from_before_it_takes_effect(share, book_date, version):
    share.close(TUE, "247")
    share.rule("import", date=book_date, series={FEB: ["300"]})
    share.close(WED, "247")
    share.rule("adjust", date=TUE, dividend="10")
    (imported,) = (s for s in share.ledger.book.series() if s.reason == "import")
    assert imported.version == version


def test_a_delist_before_the_adjusting_close_is_not_repeated_after_it(share):
    share.open(TUE)
    share.rule("delist", expiry=MAR)
    share.rule("adjust", date=WED, old="1", new="2")
    assert strikes_in(share.close(TUE, "247"), "listed", MAR)


def test_a_grant_from_before_an_adjustment_keeps_its_series_for_a_revoked_import(share):
    share.rule("import", id="i", series={FEB: ["300"]})
    share.rule("add", strikes=["300"])
    share.rule("adjust", date=WED, old="1", new="2")
    share.close(TUE, "247")
    share.close(WED, "124")
    assert strikes_in(share.rule("revoke", revokes="i"), "withdrawn", FEB) == ""


def test_an_import_of_today_keeps_an_adjusted_series_of_a_revoked_one(share):
    share.rule("import", id="old", series={FEB: ["300"]})
    share.rule("adjust", date=WED, old="1", new="2")
    share.close(TUE, "247")
    share.open(WED)
    share.rule("import", adjusted=[{"expiry": FEB, "strike": "150", "lot_size": "2000"}])
    assert [event.type for event in share.rule("revoke", revokes="old")[1:]] == ["listing.restated"]
