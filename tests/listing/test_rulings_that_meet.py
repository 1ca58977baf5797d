"""Where a ruling meets another, a hold or a closure."""

from datetime import date
from decimal import Decimal

import pytest

from rules.tomorrow.difference import difference
from rules.values.book import Book
from rules.values.series import Origin, Series
from streams.subscribing.listing import DayListing
from tests.listing.exchange import Exchange, strikes_in
from tests.listing.monday import (
    FEB,
    FRI,
    GRANT,
    MAR,
    MON,
    NOTHING,
    SPLIT,
    THU,
    TUE,
    WED,
    explained,
    monday,
    series,
    terms,
)


def test_a_delisted_adjusted_series_stays_out_when_the_price_is_corrected(share):
    share.rule("adjust", date=WED, dividend="25")
    share.close(TUE, "200")
    (applied, _) = share.rule("delist", expiry=FEB, strikes=["192.5"])
    share.rule("price", price="250")
    assert (applied.series_ids, series(share, "220")) == ((f"X/{FEB}/220",), None)
    assert terms(share, "230") == ("207", "1111", "1")


def test_a_delist_takes_nothing_once_its_series_has_gone(share, other):
    for exchange in (share, other):
        exchange.close(TUE, "247")
    share.rule("adjust", id="wrong", date=WED, dividend="10")
    share.rule("delist", expiry=FEB, strikes=["230"])
    share.rule("revoke", revokes="wrong")
    assert share.book() == other.book()


def test_a_revoked_delist_restores_an_adjusted_series_as_it_was(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    share.open(WED)
    before = share.book()
    share.rule("delist", id="d", expiry=FEB, strikes=["122.5"])
    _, back = share.rule("revoke", revokes="d")
    assert (back.reason, back.version, str(back.effective_date)) == ("restored", 1, WED)
    assert share.book() == before


@pytest.mark.parametrize("is_in_session", [True, False])
def test_a_delist_can_be_revoked_until_the_next_day_opens(share, is_in_session):
    share.open(TUE) if is_in_session else share.close(TUE, "247")
    for name, strike in (("first", "220"), ("second", "230")):
        share.rule("delist", id=name, expiry=FEB, strikes=[strike])
    share.close(TUE, "247")
    assert share.rule("revoke", revokes="first")[-1].type == "session.closed"
    assert str(series(share, "220").listed_on) == TUE
    share.open(WED)
    assert share.refusal("revoke", revokes="second") == "too_late"


@pytest.mark.parametrize("days_later", [0, 2])
@pytest.mark.parametrize("kind", ["import", "add"])
def test_revoking_one_of_two_rulings_that_name_a_strike_leaves_it(share, kind, days_later):
    share.rule("import", id="wrong", series={FEB: ["3", "300"]})
    named = {"series": {FEB: ["300"]}} if kind == "import" else {"strikes": ["300"]}
    share.rule(kind, id="right", **named)
    for day in (TUE, WED)[:days_later]:
        share.close(day, "247")
    assert strikes_in(share.rule("revoke", revokes="wrong"), "withdrawn", FEB) == "3"
    assert series(share, "300").origin.ruling_id == "right"
    assert "ruling right" in explained(share, "300")


def test_a_ruling_from_before_a_delist_does_not_keep_what_a_later_one_brought(share):
    share.rule("import", series={FEB: ["300"]})
    share.rule("delist", expiry=FEB, strikes=["300"])
    share.rule("request", id="g", strikes=["300"], **GRANT)
    share.close(TUE, "247")
    share.close(WED, "247")
    _, withdrawn, _ = share.rule("revoke", revokes="g")
    assert (withdrawn.strike, withdrawn.reason) == (300, "revoke")


def test_a_revocation_after_the_open_takes_out_nothing_that_the_close_listed(index):
    index.rule("request", id="g", strikes=["6525"], **GRANT)
    assert strikes_in(index.close(TUE, "6400"), "listed", FEB) == "6575"
    index.open(WED)
    assert strikes_in(index.rule("revoke", revokes="g"), "withdrawn", FEB) == "6525"


def test_a_grant_that_trades_outlasts_the_import_of_its_expiry(share):
    share.open(TUE)
    share.rule("import", id="i", series={"2008-11": ["240"]})
    share.rule("request", expiry="2008-11", strikes=["300"], decision="grant")
    share.rule("revoke", revokes="i")
    assert share.strikes("2008-11") == "300"


@pytest.mark.parametrize("kind", ["request", "delist", "add"])
def test_a_ruling_during_a_hold_leaves_the_book_of_one_after_the_confirmation(index, kind):
    fields = {"request": {"strikes": ["4425"], **GRANT}, "add": {"below": 1}}
    confirmed = monday("ftse100", "6025")
    for exchange in (index, confirmed):
        assert exchange.close(TUE, "4600", low="4500")[-1].status == "held"
    confirmed.rule("price")
    for exchange in (index, confirmed):
        exchange.rule(kind, **fields.get(kind, {"expiry": MAR}))
    index.rule("price")
    assert index.book() == confirmed.book()


def test_a_new_expiry_gets_its_ladder_though_a_grant_came_first():
    index = Exchange("index", keys="max_lifetime = 3")
    index.close("2008-02-14", "9000")
    index.close("2008-02-15", "90000")
    index.rule("price", id="wrong", price="9900")
    index.rule("request", expiry="2008-05", strikes=["9500"], decision="grant")
    index.rule("revoke", revokes="wrong")
    assert index.strikes("2008-05") == ""
    index.rule("price", price="9000")
    assert index.strikes("2008-05") == "8900 8925 8950 8975 9000 9025 9050 9075 9100 9500"


def test_an_add_that_waited_can_be_revoked_until_its_strike_trades(share):
    share.close(TUE, "2.47")
    (waits,) = share.rule("add", id="a", expiry=FEB, strikes=["400"])
    share.rule("add", id="b", expiry=FEB, strikes=["420"])
    assert "waits for a close that lists" in waits.detail
    assert strikes_in(share.close(WED, "247"), "listed", FEB) == "400 420"
    assert strikes_in(share.rule("revoke", revokes="a"), "withdrawn", FEB) == "400"
    share.open(THU)
    assert share.refusal("revoke", revokes="b") == "too_late"


def test_a_ruling_for_a_later_day_changes_nothing_now_and_can_be_revoked_in_session(share):
    (applied,) = share.rule("veto", id="v", date=THU)
    share.open(TUE)
    (revoked,) = share.rule("revoke", revokes="v")
    assert (applied.detail, revoked.detail, revoked.session_date) == (None, None, None)
    assert (str(revoked.effective_date), share.ledger.pending()) == (THU, [])


@pytest.mark.parametrize("status", ["ok", "held"])
def test_a_veto_is_not_in_force_on_a_later_day(share, status):
    share.rule("veto", date=WED)
    assert share.close(TUE, "247" if status == "ok" else "2")[-1].status == status
    assert strikes_in(share.close(WED, "280"), "listed", FEB) == "270 290 300 320"


def test_a_veto_for_a_session_that_never_closed_is_not_in_force_later(share):
    share.rule("veto", date=WED)
    assert share.close(WED, "280")[-1].vetoed == ()


def test_a_veto_leaves_a_strike_that_the_exchanges_own_book_has(share):
    share.close(TUE, "280")
    (applied,) = share.rule("import", series={FEB: ["300"]})
    assert (applied.already_announced[FEB].strikes, NOTHING in applied.detail) == ((300,), True)
    assert strikes_in(share.rule("veto"), "withdrawn", FEB) == "270 290 320"
    assert series(share, "300").reason == "import"


def test_a_ruling_that_changes_nothing_says_so(share):
    share.close(TUE, "247")
    assert NOTHING in share.rule("veto")[0].detail
    assert NOTHING in share.rule("add", above=1)[0].detail
    assert share.rule("delist", strikes=["240"])[0].detail is None


def test_a_grant_is_not_listed_again_in_an_expiry_that_a_closure_has_ended():
    index = Exchange("ftse100")
    for day in ("2008-02-13", "2008-02-14"):
        index.close(day, "6025")
    index.rule("request", strikes=["7025"], **GRANT)
    events = index.change_terms('calendar.closures.2008-02-15 = "A storm"')
    events += index.close("2008-02-18", "6025")
    assert [event.type for event in events].count("expiry.ended") == 1
    assert (strikes_in(events, "listed", FEB), FEB in index.ledger.book) == ("", False)


def test_terms_that_changed_in_the_evening_are_published_with_the_next_ruling(share):
    share.close(TUE, "247")
    assert share.change_terms(keys="max_lifetime = 6") == []
    applied, *_, closed = share.rule("request", strikes=["300"], **GRANT)
    assert (str(applied.session_date), closed.revision, closed.listed > 1) == (TUE, 1, True)


def test_a_hold_lapses_only_when_prices_are_nearer_to_the_accepted_level(share):
    days = {TUE: "160", WED: "200", THU: "203.5", FRI: "204"}
    statuses = [share.close(day, price)[-1].status for day, price in days.items()]
    assert statuses == ["held", "held", "held", "ok"]
    assert share.close("2008-02-11", "165")[-1].status == "ok"


@pytest.mark.parametrize(
    ("price", "high", "low", "dropped"),
    [("6300", 6610, 6300, None), ("6200", 6200, 6200, "the high of 6610 and the low of 6590")],
)
def test_a_price_keeps_the_range_unless_it_lies_far_beyond_it(index, price, high, low, dropped):
    index.close(TUE, "6600", high="6610", low="6590")
    applied, *_, closed = index.rule("price", price=price)
    assert (closed.high, closed.low) == (high, low)
    assert dropped in applied.detail if dropped else "drops" not in applied.detail


def test_a_high_or_a_low_alone_confirms_no_doubted_reference(index):
    index.close(TUE, "4600")
    applied, closed = index.rule("price", high="6025")
    assert (closed.status, closed.high, "still held" in applied.detail) == ("held", 6025, True)
    assert index.rule("price")[-1].status == "ok"


def test_a_low_alone_settles_a_stray_low(index):
    assert index.close(TUE, "6025", low="60")[-1].status == "held"
    assert index.rule("price", low="6000")[-1].status == "ok"


def test_explain_tells_only_the_terms_that_now_stand(share):
    share.rule("adjust", id="wrong", date=WED, dividend="25")
    share.close(TUE, "200")
    share.rule("price", price="250")
    assert "went from 220 to 198" in explained(share, "198")
    assert "192.5" not in explained(share, "198")
    share.rule("revoke", revokes="wrong")
    assert "went from" not in explained(share, "220")


def test_explain_tells_the_corrected_reference_of_a_strike_that_stays(share):
    share.close(TUE, "281")
    events = share.rule("price", price="279")
    assert {event.type for event in events[1:-1]} == {"listing.restated"}
    assert ("279" in explained(share, "300"), "281" in explained(share, "300")) == (True, False)


def test_a_series_may_become_standard_at_a_strike_that_another_is_leaving():
    before, after = Book("X"), Book("X")
    lots, last, origin = (Decimal(1000), Decimal(2000)), date(2008, 2, 15), Origin()
    for book, changed in ((before, "a"), (after, "b")):
        for name in "ab":
            own = (Decimal(50), lots[1], 1) if name == changed else (Decimal(100), lots[0], 0)
            book.put(Series(f"X/{FEB}/100@{name}", FEB, *own, last, origin))
    assert [new.version for _, new in difference(before, after).adjusted] == [1, 0]


def test_a_correction_keeps_the_last_trading_day_that_a_closure_moved(share):
    share.close(TUE, "247")
    share.change_terms('calendar.closures.2008-02-15 = "A storm"', "max_lifetime = 3")
    listed = [e for e in share.rule("price", price="280") if e.type == "series.listed"]
    assert {event.last_trading_day.day for event in listed if event.expiry == FEB} == {14}


def test_an_expiry_that_has_ended_does_not_open_again_when_a_closure_is_lifted():
    storm = 'calendar.closures.2008-02-15 = "A storm"'
    share = monday(rulebook=storm)
    share.close("2008-02-14", "247")
    share.change_terms("products.equity.last_trading_day.day = 'fourth friday'", "max_lifetime = 3")
    assert strikes_in(share.close("2008-02-18", "247"), "listed", FEB) == ""


def test_a_grant_dates_from_its_session_and_a_waiting_add_from_the_close_that_lists_it(share):
    share.open(TUE)
    share.rule("request", strikes=["400"], **GRANT)
    share.rule("add", expiry=FEB, strikes=["420"])
    share.close(TUE, "2")
    share.close(WED, "247")
    assert [str(series(share, name).listed_on) for name in ("400", "420")] == [TUE, THU]
    assert share.ledger.pending() == []


def test_a_day_with_no_price_does_not_lift_a_hold_for_a_move(share):
    share.close(TUE, "124")
    closed = share.close(WED)[-1]
    assert (closed.status, closed.prices) == ("held", {"spot": 124})


def test_a_day_with_no_price_repeats_no_price_that_was_held_for_another_cause(share):
    share.rule("adjust", date=WED, dividend="240")
    share.close(TUE, "230")
    assert share.close(WED)[-1].prices == {}


def test_a_changed_lot_size_adjusts_no_standard_series(share):
    share.close(TUE, "280")
    share.change_terms(keys="max_lifetime = 3\nlot_size = 500")
    assert strikes_in(share.rule("price", price="280"), "adjusted", FEB) == ""


def listing_for(exchange, day):
    listing = DayListing({"X": date.fromisoformat(day)})
    for event in exchange.events:
        listing.take(event)
    return listing


def test_a_day_that_ends_held_has_no_file_so_the_next_one_has_its_changes(share):
    share.open(TUE)
    share.rule("delist", expiry=FEB, strikes=["260"])
    share.close(TUE, "200")
    assert share.close(TUE, "2", revision=1)[-1].status == "held"
    share.close(WED, "200")
    rows = {row.series_id: row.action for row in listing_for(share, THU).evening_rows()}
    assert rows[f"X/{FEB}/260"] == "delete"


def test_a_strike_that_only_a_revoked_import_kept_from_a_close_is_in_the_days_file(share):
    share.rule("import", id="i", series={FEB: ["300"]})
    share.close(TUE, "280")
    share.rule("revoke", revokes="i")
    assert f"X/{FEB}/300" in {row.series_id for row in listing_for(share, WED).rows()}


def test_a_restored_import_that_a_correction_lists_is_in_the_days_file(share):
    share.rule("import", date=MON, series={FEB: ["300"]})
    share.rule("delist", id="d", expiry=FEB, strikes=["300"])
    share.rule("revoke", revokes="d")
    share.rule("price", price="280")
    assert f"X/{FEB}/300" in {row.series_id for row in listing_for(share, TUE).rows()}
