"""The edges of each ruling's check, and of the prices as ruled. All prices are synthetic."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from rules.errors import InputError
from rules.prices.references import DayPrices, LastReference
from rules.prices.ruled_prices import GivenPrices, ruled_prices
from rules.rulings.kinds import read_ruling
from rules.rulings.ruling import Effects
from rules.rulings.typo_checks import Outlook
from tests.listing.exchange import Exchange, contracts_of, strikes_in

MON, TUE, WED, THU, FRI, SAT = (f"2008-02-{day:02}" for day in range(4, 10))
FEB, MAR = "2008-02", "2008-03"
AT = datetime(2008, 2, 5, 16, 30, tzinfo=UTC)


def ruling(kind, **fields):
    heading = {"id": "r", "contract": "X", "author": "Desk", "reason": "Test"}
    return read_ruling({"kind": kind, **heading, **fields})


@pytest.fixture
def share():
    exchange = Exchange("equity", keys="max_lifetime = 3", restarts=False)
    exchange.close(MON, "247")
    return exchange


def detail(exchange, kind, **fields):
    return exchange.rule(kind, **fields)[0].detail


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


def test_an_import_may_hold_only_adjusted_series_and_takes_each_once(share):
    old = {"expiry": FEB, "strike": "301.5", "lot_size": "1010"}
    first, *_ = share.rule("import", id="first", adjusted=[old | {"version": 2}, old])
    second, *_ = share.rule("import", adjusted=[old])
    assert [kept.version for kept in first.series[FEB].adjusted] == [1]
    assert (
        second.imported,
        strikes_in(share.rule("revoke", revokes="first"), "withdrawn", FEB),
    ) == (0, "")


def test_an_import_has_an_expiry_until_its_last_trading_day(share):
    for day, count in (("2008-02-18", 0), ("2008-02-15", 1)):
        assert share.rule("import", date=day, series={FEB: ["7"]})[0].imported == count


def test_an_import_whose_answer_would_not_fit_in_a_record_is_refused():
    exchange = Exchange("equity", restarts=False)
    strikes = [f"{10**11 + number}.12345678" for number in range(15_000)]
    assert exchange.refusal("import", series={FEB: strikes}) == "too_many"


def ruled(feed, *rulings):
    def numbers(figures):
        return {key: Decimal(price) for key, price in figures.items()}

    high, low, references, doubts = feed
    prices = DayPrices(Decimal(high), Decimal(low), numbers(references), AT, numbers(doubts))
    given = [GivenPrices(numbers(named), numbers(extremes)) for named, extremes in rulings]
    previous = dict.fromkeys(references, LastReference(Decimal(6000), date(2008, 2, 4)))
    return ruled_prices(contracts_of("ftse100")["X"], prices, given, previous)


DOUBTED = (6010, 5990, {"spot": 6000}, {"spot": 5400, "low": 5300})


@pytest.mark.parametrize(
    ("given", "figures", "dropped"),
    [
        ({}, (6010, 5300, 5400, AT), []),
        ({"spot": 5410}, (6010, 5300, 5410, None), []),
        ({"spot": 6005}, (6010, 5990, 6005, None), ["the doubted low of 5300"]),
        ({"spot": 5410, MAR: 6000}, (5410, 5410, 5410, None), None),
    ],
)
def test_doubted_figures_count_only_if_the_desks_price_agrees_with_them(given, figures, dropped):
    prices, is_confirmed, _, named = ruled(DOUBTED, (given, {}))
    assert (prices.high, prices.low, prices.references["spot"], prices.reference_at) == figures
    assert (is_confirmed, prices.unconfirmed, dropped in (None, named)) == (True, {}, True)


def test_a_low_alone_settles_its_own_doubt_and_no_other():
    prices, is_confirmed, *_ = ruled(DOUBTED, ({}, {"low": 5900}))
    assert (prices.low, prices.unconfirmed, is_confirmed) == (5900, {"spot": 5400}, False)
    assert ruled(DOUBTED, ({"spot": 6000}, {"low": 5900})).is_confirmed


def test_a_price_drops_another_months_wrong_price_and_keeps_a_sound_one():
    feed = (6010, 5990, {FEB: 6000, MAR: 60, "2008-06": 6050}, {})
    prices, _, _, dropped = ruled(feed, ({FEB: 6001}, {}))
    assert (list(prices.references), dropped) == ([FEB, "2008-06"], [f"the {MAR} reference of 60"])


@pytest.mark.parametrize(("price", "low"), [(6310, 5990), (6311, 6311)])
def test_a_range_is_kept_up_to_the_spike_threshold_above_it(price, low):
    assert ruled((6010, 5990, {"spot": 6000}, {}), ({"spot": price}, {})).prices.low == low


def test_the_answer_names_each_expiry_that_a_futures_price_does_not_centre():
    bund = Exchange("bond", restarts=False)
    bund.close(MON, "116")
    assert (
        detail(bund, "price", month="2008-06", price="117") == "the price does not centre 2008-03"
    )
    assert "centre 2008-04, 2008-05, 2008-06;" in detail(bund, "price", price="116.1")
    assert "centre" not in detail(bund, "price", high="116.2")


def test_a_price_is_for_the_last_session_only(share):
    share.close(TUE, "247")
    assert share.refusal("price", date=MON, price="240") == "too_late"
    assert share.rule("price", date=TUE, price="240")[-1].reference == 240


def test_a_price_cannot_close_a_suspended_contract():
    suspended = Exchange("equity", keys=f"suspended_from = {TUE}")
    assert suspended.refusal("price", date=MON, price="247") == "suspended"
    suspended.close(MON, "247")
    assert suspended.refusal("price", price="247") == "suspended"


def test_only_a_business_day_that_has_opened_and_had_no_tick_can_be_launched():
    new = Exchange("equity")
    assert new.refusal("price", date=SAT, price="247") == "not_business_day"
    assert new.refusal("price", date=TUE, price="247", at=f"{TUE}T07:59:59Z") == "too_early"
    new.open(TUE)
    assert new.refusal("price", date=TUE, price="247") == "not_held"
    assert detail(new, "price", date=MON, price="247") is None


def test_a_launch_can_be_corrected():
    new = Exchange("equity")
    new.rule("price", date=MON, price="247")
    assert new.rule("price", date=MON, price="250")[-1].revision == 1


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


def outlook(share, listed=(), is_held=False):
    return Outlook(share.ledger.book, [Decimal(247)], listed, date(2008, 2, 5), is_held)


@pytest.mark.parametrize(
    ("kind", "fields", "doubt"),
    [
        ("adjust", {"date": MON, "ratio": "0.5"}, "has opened already"),
        ("adjust", {"date": TUE, "ratio": "0.5"}, None),
        ("adjust", {"date": TUE, "dividend": "124"}, "over half"),
        ("adjust", {"date": TUE, "ratio": "0.5", "price": "2.47"}, "--price 2.47 is far"),
        ("price", {"price": "2.47"}, "--price 2.47 is far"),
        ("price", {"price": "300"}, None),
        ("price", {"high": "300"}, "it would list 1000"),
        ("request", {"expiry": FEB, "strikes": ["2400"], "decision": "grant"}, "--strike 2400"),
        ("request", {"expiry": FEB, "strikes": ["2400"], "decision": "refuse"}, None),
        ("import", {"series": {FEB: ["2.4"]}}, "the book of X"),
    ],
)
def test_what_looks_like_a_typing_mistake(share, kind, fields, doubt):
    found = ruling(kind, **fields).doubt(outlook(share, [Decimal(1000)]))
    assert doubt in found if doubt else found is None


def test_a_past_ex_date_is_no_mistake_while_a_close_is_held(share):
    assert ruling("adjust", date=MON, ratio="0.5").doubt(outlook(share, is_held=True)) is None


def test_a_price_lapses_when_a_later_one_of_its_month_stands_or_its_day_has_gone(share):
    def lapse(name, is_dated=False):
        effects = Effects(date(2008, 2, 5), (), ())
        return ruling("price", id=name, price="1").lapse(share.ledger, effects, is_dated=is_dated)

    for name in ("first", "second"):
        share.rule("price", id=name, price="240")
    assert (lapse("first"), lapse("second")) == ("was superseded", None)
    share.close(TUE, "240")
    assert (lapse("second"), lapse("second", is_dated=True)) == (f"was for {TUE}", None)


def test_a_ruling_must_name_its_kind():
    with pytest.raises(InputError, match='"kind" is missing'):
        read_ruling({"id": "r"})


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


@pytest.mark.parametrize("fields", [{"date": WED}, {"date": TUE}], ids=["ahead", "of the day"])
def test_an_import_during_the_session_comes_before_its_close(fields):
    index = Exchange("ftse100", restarts=False)
    index.open(TUE)
    index.rule("import", series={FEB: ["5975", "6025", "6075"]}, **fields)
    assert strikes_in(index.close(TUE, "6025"), "listed", FEB) == ""


def test_a_delist_before_the_adjusting_close_is_not_repeated_after_it(share):
    share.open(TUE)
    share.rule("delist", expiry=MAR)
    share.rule("adjust", date=WED, old="1", new="2")
    assert strikes_in(share.close(TUE, "247"), "listed", MAR)


def test_a_ruling_is_for_the_session_that_is_open_though_earlier_ones_never_closed(share):
    share.open(THU)
    applied, withdrawn = share.rule("delist", expiry=FEB, strikes=["220"])
    assert {str(applied.effective_date), str(withdrawn.effective_date)} == {THU}


def test_a_launch_with_no_date_is_of_the_session_that_had_opened():
    launch = Exchange("equity").rule("price", price="247", at=f"{TUE}T09:00:00Z")
    assert str(launch[-1].session_date) == TUE


def test_a_launch_cannot_go_back_or_be_given_again_after_the_open():
    new = Exchange("equity")
    new.rule("price", date=TUE, price="247")
    assert new.refusal("price", date=MON, price="247") == "too_late"
    assert new.refusal("price", date=TUE, price="250", at=f"{WED}T09:00:00Z") == "too_late"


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
