"""Until its effective date opens, a listing can be put right."""

from datetime import date

import pytest

from tests.listing.exchange import Exchange, strikes_in

MON, TUE, WED, THU = (f"2008-02-{day:02}" for day in range(4, 8))
FEB, MAR = "2008-02", "2008-03"


@pytest.fixture
def index():
    """Monday has closed at 6025, so February runs from 5775 to 6275."""
    exchange = Exchange("ftse100")
    exchange.close(MON, "6025")
    return exchange


@pytest.fixture
def share():
    exchange = Exchange("equity")
    exchange.close(MON, "220")
    return exchange


def test_a_wrong_price_is_replaced_and_only_the_difference_is_published(share):
    wrong = share.close(TUE, "291.3")
    events = share.rule("price", price="228")
    assert strikes_in(wrong, "listed", FEB) == "260 280 290 300 320 340"
    assert strikes_in(events, "withdrawn", FEB) == "280 290 300 320 340"
    assert strikes_in(events, "listed", FEB) == "235"
    closed = events[-1]
    assert (closed.status, closed.revision, closed.high, closed.reference) == ("ok", 1, 228, 228)


def test_the_next_close_is_judged_against_the_corrected_price(share):
    share.close(TUE, "300")
    share.rule("price", price="170")
    assert share.close(WED, "171")[-1].status == "ok"


def test_a_high_alone_can_be_corrected(index):
    index.close(TUE, "6025", high="6400")
    events = index.rule("price", high="6230")
    assert strikes_in(events, "withdrawn", FEB) == "6375 6425 6475"
    assert (events[-1].high, events[-1].reference) == (6230, 6025)


def test_a_price_keeps_the_days_real_extremes(index):
    index.close(TUE, "6025", high="6230", low="6000")
    events = index.rule("price", price="6030")
    assert (len(events), events[-1].high, events[-1].low) == (2, 6230, 6000)


def test_a_high_below_the_reference_is_refused(index):
    assert index.refusal("price", high="6000") == "malformed"


def test_a_revoked_confirmation_holds_the_close_again(index):
    index.close(TUE, "9500")
    listed = strikes_in(index.rule("price", id="p"), "listed", FEB)
    events = index.rule("revoke", revokes="p")
    assert strikes_in(events, "withdrawn", FEB) == listed != ""
    assert (events[-1].status, index.alerts[-1].type) == ("held", "alert.held")
    assert index.close(WED, "6025")[-1].status == "ok"


def test_a_held_session_can_be_priced_after_the_open_but_not_priced_twice(index):
    index.close(TUE, "60")
    index.open(WED)
    assert index.rule("price", price="6230")[-1].status == "ok"
    assert index.refusal("price", price="6025") == "too_late"


def test_a_revoked_veto_lists_again_what_it_withdrew(index):
    before = index.book()
    index.rule("veto", id="v")
    assert index.book() == []
    index.rule("revoke", revokes="v")
    assert index.book() == before


def test_a_grant_and_an_import_can_be_revoked_days_later(index):
    index.rule("request", id="g", expiry=FEB, strikes=["7125"], decision="grant")
    index.rule("import", id="i", series={MAR: ["60.25", "6025"]})
    index.close(TUE, "6025")
    index.open(WED)
    assert strikes_in(index.rule("revoke", revokes="g"), "withdrawn", FEB) == "7125"
    _, withdrawn = index.rule("revoke", revokes="i")
    assert (str(withdrawn.strike), withdrawn.effective_date) == ("60.25", date(2008, 2, 6))


def test_an_imported_strike_outlasts_the_close_that_had_just_listed_it(share):
    share.close(TUE, "291.3")
    share.rule("import", series={FEB: ["300"]})
    share.rule("price", price="220")
    assert share.strikes(FEB).endswith("240 300")
    assert share.book()[7][-2] == "import"


def test_a_delisted_strike_comes_back_only_if_a_later_close_requires_it(share):
    share.close(TUE, "220")
    assert strikes_in(share.rule("delist", strikes=["240"]), "withdrawn", MAR) == "240"
    assert strikes_in(share.rule("price", price="221"), "listed", FEB) == ""
    assert strikes_in(share.close(WED, "220"), "listed", FEB) == "240"


def test_a_whole_expiry_can_be_delisted_during_the_day(index):
    index.open(TUE)
    assert len(index.rule("delist", expiry=MAR)) == 12
    assert MAR not in index.ledger.book


def test_what_cannot_be_revoked_or_delisted_is_refused_with_the_cause(index):
    index.rule("veto", id="v", expiry=MAR)
    index.rule("revoke", id="r", revokes="v")
    index.rule("delist", id="d", strikes=["6275"])
    assert index.refusal("revoke", revokes="v") == "duplicate"
    assert index.refusal("revoke", revokes="r") == "not_revocable"
    index.rule("request", id="no", expiry=FEB, strikes=["7125"], decision="refuse")
    assert index.refusal("revoke", revokes="no") == "not_revocable"
    assert index.refusal("revoke", revokes="who") == "unknown_ruling"
    assert index.refusal("delist", expiry=FEB, strikes=["6275"]) == "not_listed"
    assert index.refusal("delist", expiry="2008-07") == "unknown_expiry"
    assert index.refusal("delist") == "malformed"


def test_a_late_price_closes_its_own_day_again():
    exchange, timely = Exchange("ftse100"), Exchange("ftse100")
    for one in (exchange, timely):
        one.close("2008-02-14", "6025")
    assert exchange.close("2008-02-15")[-1].status == "stale"
    closed = exchange.close("2008-02-15", "6300", revision=1)[-1]
    timely.close("2008-02-15", "6300")
    assert (closed.status, closed.revision, exchange.book()) == ("ok", 1, timely.book())


def test_a_late_price_is_still_guarded_and_the_desks_price_outranks_it(index):
    index.close(TUE)
    assert index.close(TUE, "60", revision=1)[-1].status == "held"
    index.close(WED)
    index.rule("price", id="p", price="6030")
    assert index.close(WED, "6040", revision=1)[-1].reference == 6030
    assert index.rule("revoke", revokes="p")[-1].reference == 6040


def test_a_price_launches_a_contract_that_has_had_no_tick():
    exchange = Exchange("equity")
    events = exchange.rule("price", price="247", at=f"{MON}T17:00:00Z")
    assert strikes_in(events, "listed", FEB) == "220 230 240 245 250 260 280"
    assert exchange.rule("price", price="247", date=TUE)[-1].effective_date == date(2008, 2, 6)
    assert exchange.close(WED, "248")[-1].status == "ok"
    assert exchange.refusal("price", price="247", date=THU) == "too_early"


def test_a_revoked_launch_leaves_no_strike():
    exchange = Exchange("equity")
    exchange.rule("price", id="p", price="2.47", date=MON)
    assert exchange.rule("revoke", revokes="p")[-1].status == "no_price"
    assert exchange.book() == []


@pytest.mark.parametrize("is_filled", [False, True])
def test_a_gap_behind_a_far_strike_is_alerted_or_filled(is_filled):
    exchange = Exchange(
        "index", "products.index.policies.2007.fill_gaps = true" * is_filled or None
    )
    exchange.close(MON, "17000")
    exchange.rule("request", expiry=FEB, strikes=["20000"], decision="grant")
    listed = strikes_in(exchange.close(TUE, "18000"), "listed", FEB).split()
    gaps = [alert.detail for alert in exchange.alerts if alert.type == "alert.gap"]
    if is_filled:
        assert (listed, gaps) == ([str(strike) for strike in range(17125, 18026, 25)], [])
    else:
        assert listed == ["20025"]
        assert gaps == [f"{FEB} has no strike between 17100 and 20000, and the price is 18000"]
