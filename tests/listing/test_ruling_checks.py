"""The edges of the checks on vetoes, adds, requests, delists, imports and revocations."""

import pytest

from rules.errors import InputError
from rules.rulings.kinds import read_ruling
from tests.listing.exchange import Exchange, strikes_in
from tests.listing.monday import FEB, MAR, MON, SAT, THU, TUE, WED, detail, ruling


@pytest.mark.parametrize(
    ("kind", "fields", "problem"),
    [
        ("adjust", {"ratio": "0.5"}, "the ex-date"),
        ("adjust", {"date": WED, "ratio": "1"}, "adjusts nothing"),
        ("adjust", {"date": WED, "old": "2", "new": "2"}, "adjusts nothing"),
        ("adjust", {"date": WED, "old": "5", "new": "4", "subscription_price": "1"}, "above"),
        ("price", {"month": MAR}, "a month needs a price"),
        ("price", {"price": "5", "high": "4"}, "rising order"),
        ("revoke", {}, "the id of the earlier ruling"),
        ("request", {"expiry": FEB, "decision": "grant"}, "a strike"),
        ("import", {}, "not 0"),
        ("import", {"series": {FEB: list(map(str, range(1, 15_002)))}}, "not 15,001"),
        ("veto", {"above": 1}, 'takes no "above"'),
    ],
)
def test_a_ruling_whose_keys_do_not_fit_its_kind_cannot_be_read(kind, fields, problem):
    with pytest.raises(InputError, match=problem):
        ruling(kind, **fields)


def test_another_kinds_empty_keys_are_passed_over():
    assert ruling("veto", above=0, price=None, series={}).digest == ruling("veto").digest


def test_an_import_has_an_expiry_until_its_last_trading_day(share):
    for day, count in (("2008-02-18", 0), ("2008-02-15", 1)):
        assert share.rule("import", date=day, series={FEB: ["7"]})[0].imported == count


def test_an_import_whose_answer_would_not_fit_in_a_record_is_refused():
    exchange = Exchange("equity", restarts=False)
    strikes = [f"{10**11 + number}.12345678" for number in range(15_000)]
    assert exchange.refusal("import", series={FEB: strikes}) == "too_many"


def test_with_no_session_a_ruling_is_for_the_day_that_its_time_shows():
    (veto,) = Exchange("equity").rule("veto", at=f"{SAT}T12:00:00Z")
    assert str(veto.effective_date) == "2008-02-11"


def test_the_clock_shows_that_a_day_has_opened_for_a_week(share):
    assert share.refusal("veto", date=TUE, at="2008-02-12T07:59:59Z") == "too_late"
    assert share.rule("veto", date=TUE, at="2008-02-12T08:00:00Z")[0].type == "ruling.applied"


def test_a_day_that_one_rulings_time_opened_stays_open(share):
    share.rule("delist", expiry=FEB, strikes=["220"], at=f"{TUE}T09:00:00Z")
    assert share.refusal("veto", date=TUE) == "too_late"


def test_adds_clash_only_on_one_day_in_one_expiry(share):
    for day, expiry in ((WED, FEB), (WED, MAR), (THU, FEB)):
        assert detail(share, "add", date=day, expiry=expiry, strikes=["400"]) is None


def test_the_limit_on_adds_counts_every_strike_of_every_expiry():
    limit = "products.equity.guards.max_strikes_per_close = 30"
    share = Exchange("equity", limit, "max_lifetime = 3", restarts=False)
    share.close(MON, "247")
    share.rule("add", above=5)
    share.rule("add", date=WED, above=4, below=4, strikes=["400"])
    assert share.rule("add", date=WED, expiry=FEB, above=3)[0].type == "ruling.applied"
    assert share.refusal("add", date=WED, expiry=FEB, above=1) == "too_many"


def test_an_add_stops_at_the_bottom_of_the_grid():
    share = Exchange("equity", restarts=False)
    share.close(MON, "5")
    share.rule("add", expiry=FEB, below=9)
    assert share.strikes(FEB).startswith("2 4 ")


def test_a_strike_is_a_duplicate_or_vetoed_only_if_it_is_so_in_every_expiry(share):
    share.rule("request", expiry=FEB, strikes=["400"], decision="grant")
    share.rule("veto", expiry="2008-04", strikes=["400"])
    assert strikes_in(share.rule("add", strikes=["400"]), "listed", MAR) == "400"


def test_a_veto_applies_if_the_strike_is_new_in_any_expiry(share):
    share.rule("add", expiry=FEB, strikes=["300"])
    share.close(TUE, "280")
    events = share.rule("veto", strikes=["300"])
    assert [strikes_in(events, "withdrawn", expiry) for expiry in (FEB, MAR)] == ["", "300"]


def test_a_refused_request_is_not_checked_and_a_vetoed_grant_is_no_part_of_the_close(share):
    assert detail(share, "request", expiry=FEB, strikes=["247"], decision="refuse") is None
    share.rule("request", expiry=FEB, strikes=["400"], decision="grant")
    share.rule("veto", strikes=["400"])
    assert share.rule("price", price="246")[-1].vetoed == ()


def test_a_delist_finds_the_version_that_it_names(share):
    share.rule("adjust", date=WED, old="1", new="2")
    share.close(TUE, "247")
    assert share.refusal("delist", expiry=FEB, series_version=2) == "not_listed"
    assert share.refusal("delist", expiry=FEB, strikes=["100", "7"]) == "not_listed"
    applied, *withdrawn = share.rule("delist", expiry=FEB, series_version=1)
    assert (applied.series_ids, {event.version for event in withdrawn}) == ((), {1})
    assert {event.version for event in share.rule("delist", expiry=MAR)[1:]} == {0, 1}


def test_revoking_what_holds_a_close_releases_it_even_after_the_open(share):
    share.rule("adjust", id="a", date=WED, dividend="240")
    share.close(TUE, "230")
    share.open(WED)
    assert share.rule("revoke", revokes="a")[-1].status == "ok"


def test_a_veto_of_a_held_close_cannot_be_revoked_after_the_open(share):
    share.rule("veto", id="v", date=WED)
    share.close(TUE, "2")
    share.open(WED)
    assert share.refusal("revoke", revokes="v") == "too_late"


def test_a_revoked_ruling_keeps_no_strike_for_another(share):
    for name in ("first", "second"):
        share.rule("import", id=name, series={FEB: ["300"]})
    share.close(TUE, "247")
    share.rule("revoke", revokes="first")
    assert strikes_in(share.rule("revoke", revokes="second"), "withdrawn", FEB) == "300"


def test_only_rulings_that_name_another_rulings_series_are_kept(share):
    share.rule("import", id="first", series={FEB: ["300", "240"]})
    share.rule("import", id="second", series={FEB: ["300"]})
    share.close(TUE, "247")
    assert ([s.ruling.id for s in share.ledger.settled], share.ledger.standing) == (["second"], [])


def test_a_ruling_must_name_its_kind():
    with pytest.raises(InputError, match='"kind" is missing'):
        read_ruling({"id": "r"})


@pytest.mark.parametrize("fields", [{"date": WED}, {"date": TUE}], ids=["ahead", "of the day"])
def test_an_import_during_the_session_comes_before_its_close(fields):
    index = Exchange("ftse100", restarts=False)
    index.open(TUE)
    index.rule("import", series={FEB: ["5975", "6025", "6075"]}, **fields)
    assert strikes_in(index.close(TUE, "6025"), "listed", FEB) == ""


def test_a_ruling_is_for_the_session_that_is_open_though_earlier_ones_never_closed(share):
    share.open(THU)
    applied, withdrawn = share.rule("delist", expiry=FEB, strikes=["220"])
    assert {str(applied.effective_date), str(withdrawn.effective_date)} == {THU}


def test_a_suspension_bars_nothing_before_its_day():
    share = Exchange("equity", keys=f"suspended_from = {WED}", restarts=False)
    share.close(MON, "247")
    assert detail(share, "add", above=1) is None


def test_a_refusal_names_the_expiries_that_there_are(share):
    names = "2008-02, 2008-03, 2008-04"
    assert detail(share, "veto", expiry="2008-07").endswith(f"open: {names}")
    assert detail(share, "delist", expiry="2008-07").endswith(f"it has: {names}")


def test_an_add_goes_on_below_and_may_be_repeated_once_its_strike_is_delisted(share):
    share.rule("add", expiry=FEB, below=3, strikes=["400"])
    assert share.strikes(FEB).startswith("190 200 210 220")
    share.rule("delist", expiry=FEB, strikes=["400"])
    assert strikes_in(share.rule("add", expiry=FEB, strikes=["400"]), "listed", FEB) == "400"


def test_only_an_import_since_the_close_keeps_a_strike_from_a_veto(share):
    share.open(TUE)
    share.rule("import", series={FEB: ["300"]})
    share.rule("delist", expiry=FEB, strikes=["300"])
    share.close(TUE, "280")
    share.rule("add", strikes=["400"])
    share.rule("veto")
    assert share.strikes(FEB).endswith("280")


def test_a_grant_of_an_expirys_last_day_ends_with_it(share):
    share.close("2008-02-14", "247")
    share.open("2008-02-15")
    share.rule("request", expiry=FEB, strikes=["400"], decision="grant")
    assert strikes_in(share.close("2008-02-15", "247"), "listed", FEB) == ""


def test_a_revocations_answer_says_whether_it_changes_a_series(share):
    share.rule("request", id="g", expiry=FEB, strikes=["400"], decision="grant")
    share.rule("veto", id="v", expiry=MAR, strikes=["400"])
    assert detail(share, "revoke", revokes="g") is None
    assert "nothing" in detail(share, "revoke", revokes="v")


def test_a_veto_for_a_day_that_has_opened_stays_though_no_close_has_run():
    new = Exchange("equity")
    new.rule("veto", id="v", date=TUE)
    new.open(TUE)
    assert new.refusal("revoke", revokes="v") == "too_late"


def test_an_add_that_a_veto_takes_out_says_so_though_a_delisted_import_had_named_it(share):
    share.rule("veto", strikes=["300"], expiry=FEB)
    share.rule("import", series={expiry: ["300"] for expiry in (FEB, MAR, "2008-04")})
    share.rule("delist", strikes=["300"], expiry=FEB)
    assert "nothing" in detail(share, "add", strikes=["300"])
