"""Corporate actions. A share at 247 has 220 230 240 245 250 260 280 in February."""

from datetime import date, timedelta
from decimal import Decimal

import orjson
import pytest

from streams.desk.evening import contract_evening
from strikeline import replay
from tests.listing.exchange import Exchange, strikes_in
from tests.support.command import strikeline

MON, TUE, WED, THU, FRI = (f"2008-02-{day:02}" for day in range(4, 9))
FEB = "2008-02"
SPLIT = {"date": WED, "old": "1", "new": "2"}


@pytest.fixture
def share():
    exchange = Exchange("equity")
    exchange.close(MON, "247")
    return exchange


def terms_of(exchange, identity):
    (series,) = (one for one in exchange.ledger.book.series() if one.id == identity)
    return str(series.strike), str(series.lot_size), series.version


def without_dates(exchange):
    return [series[:6] for series in exchange.book()]


def test_a_split_adjusts_every_series_and_lists_a_fresh_ladder(share):
    count = len(share.book())
    share.rule("adjust", **SPLIT)
    events = share.close(TUE, "247")
    assert sum(event.type == "series.adjusted" for event in events) == count
    assert strikes_in(events, "adjusted", FEB) == "110 115 120 122.5 125 130 140"
    assert strikes_in(events, "listed", FEB) == "100 110 120 125 130 140 150"
    first = events[0]
    assert (first.previous_strike, first.lot_size, first.version) == (220, 2000, 1)
    assert (first.series_id, first.effective_date) == (f"X/{FEB}/220", date(2008, 2, 6))
    assert share.close(WED, "124")[-1].status == "ok"


def test_an_adjusted_strike_may_equal_a_standard_one(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    twins = [one for one in share.ledger.book.series(FEB) if one.strike == 120]
    assert [(one.id, one.lot_size) for one in twins] == [
        (f"X/{FEB}/120@{WED}", 1000),
        (f"X/{FEB}/240", 2000),
    ]
    _, standard = share.rule("delist", expiry=FEB, strikes=["120"])
    _, adjusted = share.rule("delist", expiry=FEB, strikes=["130"], series_version=1)
    assert (standard.version, adjusted.series_id) == (0, f"X/{FEB}/260")


def test_two_adjustments_of_one_series_keep_its_identity(share):
    share.rule("adjust", date=WED, old="1", new="3")
    share.rule("adjust", date=THU, dividend="8")
    share.close(TUE, "247")
    assert terms_of(share, f"X/{FEB}/220") == ("73.33", "3000", 1)
    share.close(WED, "80")
    assert terms_of(share, f"X/{FEB}/220") == ("66", "3333", 2)
    assert terms_of(share, f"X/{FEB}/80@{WED}") == ("72", "1111", 1)


def test_a_rights_issue_takes_its_ratio_from_the_last_reference(share):
    share.rule("adjust", date=WED, old="4", new="5", subscription_price="150")
    closed = share.close(TUE, "250")[-1]
    assert (closed.adjustments[0].ratio, closed.adjusted_prices) == (Decimal("0.92"), {"spot": 230})
    assert terms_of(share, f"X/{FEB}/245") == ("225.4", "1087", 1)


def test_halves_round_up(share):
    share.rule("adjust", date=WED, ratio="0.125")
    share.close(TUE, "247")
    assert terms_of(share, f"X/{FEB}/245") == ("30.63", "8000", 1)


def test_shanghai_takes_the_strike_from_the_lots():
    fund = Exchange("sse-etf")
    fund.close("2016-11-24", "2.15")
    fund.close("2016-11-25", "2.3")
    fund.rule("adjust", date="2016-11-29", dividend="0.053")
    fund.close("2016-11-28", "2.46")
    assert terms_of(fund, "X/2016-12/2.05") == ("2.006", "10220", 1)


def test_an_adjustment_after_the_close_gives_the_same_book_as_one_before_it(share):
    timely = Exchange("equity")
    timely.close(MON, "247")
    timely.rule("adjust", **SPLIT)
    for one in (share, timely):
        one.close(TUE, "290")
    share.rule("adjust", **SPLIT)
    assert share.book() == timely.book()


def test_a_corrected_price_changes_the_ratio_of_a_dividend(share):
    share.rule("adjust", date=WED, dividend="25")
    share.close(TUE, "200")
    share.rule("price", price="250")
    assert terms_of(share, f"X/{FEB}/220") == ("198", "1111", 1)


def test_a_revoked_adjustment_gives_each_series_its_old_terms_back(share):
    share.close(TUE, "247")
    before = share.book()
    share.rule("adjust", id="a", **SPLIT)
    events = share.rule("revoke", revokes="a")
    assert strikes_in(events, "adjusted", FEB) == "220 230 240 245 250 260 280"
    assert share.book() == before
    assert share.close(WED, "247")[-1].status == "ok"


@pytest.mark.parametrize("held_days", [[WED], [WED, THU]])
def test_an_adjustment_that_is_first_heard_of_as_a_hold_releases_it(share, held_days):
    timely = Exchange("equity")
    timely.close(MON, "247")
    timely.rule("adjust", **SPLIT)
    for one in (share, timely):
        one.close(TUE, "247")
        for day in held_days:
            one.close(day, "132")
    assert share.alerts[-1].suggestion.endswith(f"--contract X --date {WED} --old 1 --new 2")
    assert share.rule("adjust", **SPLIT)[-1].status == "ok"
    assert without_dates(share) == without_dates(timely)
    assert share.close(FRI, "131")[-1].status == "ok"


def test_terms_that_do_not_explain_a_held_move_are_refused(share):
    share.close(TUE, "60")
    assert share.refusal("adjust", date=TUE, old="4", new="1") == "adjustment"
    assert share.rule("adjust", date=TUE, old="1", new="4")[-1].status == "ok"


def test_a_split_that_was_sent_with_the_wrong_ex_date_is_not_applied_twice(share):
    share.close(TUE, "124")
    applied, closed = share.rule("adjust", id="wrong", **SPLIT)
    assert (closed.status, "its ex-date is wrong" in applied.detail) == ("held", True)
    first, *_ = contract_evening(
        share.ledger, share.lister.contracts["X"], date(2008, 2, 6)
    ).remedies
    assert first.command.endswith("revoke --contract X --revokes wrong")
    assert share.refusal("adjust", **SPLIT | {"date": TUE}) == "duplicate"
    share.rule("revoke", revokes="wrong")
    share.rule("adjust", **SPLIT | {"date": TUE})
    assert terms_of(share, f"X/{FEB}/220") == ("110", "2000", 1)


def test_a_split_that_does_not_happen_holds_the_ex_date(share):
    share.rule("adjust", **SPLIT)
    share.close(TUE, "247")
    assert share.close(WED, "247")[-1].status == "held"


def test_a_series_that_ends_before_the_ex_date_is_not_adjusted(share):
    share.rule("adjust", date="2008-02-18", ratio="0.5")
    events = share.close("2008-02-15", "247")
    assert strikes_in(events, "adjusted", FEB) == ""
    assert {e.reason for e in events if e.type == "series.listed"} == {"adjustment", "new_expiry"}


def test_a_book_imported_that_evening_is_adjusted_too(share):
    share.close(TUE, "247")
    old = {"expiry": FEB, "strike": "301.5", "lot_size": "1010", "version": 1}
    share.rule("import", series={FEB: ["300"]}, adjusted=[old])
    share.rule("adjust", **SPLIT)
    assert terms_of(share, f"X/{FEB}/300") == ("150", "2000", 1)
    assert terms_of(share, f"X/{FEB}/301.5x1010v1") == ("150.75", "2020", 2)


def test_an_ex_date_before_the_first_price_is_passed_over():
    share = Exchange("equity")
    share.rule("adjust", date="2007-06-01", dividend="5")
    closed = share.close(MON, "247")[-1]
    assert (closed.status, closed.adjustments) == ("ok", ())


def test_terms_that_cannot_work_are_refused(share):
    share.rule("adjust", **SPLIT)
    assert share.refusal("adjust", date=WED, ratio="0.9") == "duplicate"
    assert share.refusal("adjust", date=THU, dividend="247") == "adjustment"
    assert share.refusal("adjust", date=THU, ratio="5000") == "adjustment"
    assert share.refusal("adjust", date="2008-01-04", ratio="0.9") == "too_late"
    assert share.refusal("adjust", date=THU, ratio="0.5", dividend="1") == "malformed"
    assert Exchange("ftse100").refusal("adjust", **SPLIT) == "adjustment"


def test_a_dividend_that_the_price_falls_to_holds_the_close(share):
    share.rule("adjust", date=WED, dividend="240")
    assert share.close(TUE, "230")[-1].held_because == "adjustment"


def test_rbs_replays_with_no_hold_given_its_two_reorganisations(shared_data, tmp_path):
    rulings = tmp_path / "rulings.csv"
    rulings.write_text(
        "kind,contract,date,old,new,author,reason\n"
        "adjust,RBS,2007-05-08,1,3,Desk,Bonus issue\n"
        "adjust,RBS,2012-06-06,10,1,Desk,Consolidation\n"
    )
    prices = shared_data / "rbs_metastock_2016.txt"
    options = ("--contract", "RBS", "--product", "equity", "--format", "jsonl")
    done = strikeline("replay", prices, "--rulings", rulings, *options)
    closes = [e for e in map(orjson.loads, done.stdout.splitlines()) if "status" in e]
    assert "held" not in {close["status"] for close in closes}
    adjusted = [close["effective_date"] for close in closes if "adjustments" in close]
    assert adjusted == ["2007-05-08", "2012-06-06"]


@pytest.mark.filterwarnings("ignore:1 ruling refused")
@pytest.mark.parametrize(("sent", "answer"), [("03-04", "applied"), ("03-05", "refused")])
def test_a_replay_hears_a_missed_action_when_it_was_sent(tmp_path, sent, answer):
    days = (date(2008, 2, 4) + timedelta(days=count) for count in range(32))
    prices, rulings = tmp_path / "prices.csv", tmp_path / "rulings.csv"
    prices.write_text("Date,Close\n" + "".join(f"{d},247\n" for d in days if d.weekday() < 5))
    rulings.write_text(
        "kind,contract,date,at,dividend,author,reason\n"
        f"adjust,X,{TUE},2008-{sent}T18:00:00Z,10,Desk,Missed\n"
    )
    events = replay(prices, contract="X", product="equity", rulings=rulings)
    (event,) = (event for event in events if event.type.startswith("ruling."))
    assert event.type == f"ruling.{answer}"
    assert answer == "refused" or event.effective_date == date(2008, 3, 5)
