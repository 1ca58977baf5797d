"""The price ruling: its check, and the prices that it leaves."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from rules.prices.references import DayPrices, LastReference
from rules.prices.ruled_prices import GivenPrices, ruled_prices
from tests.listing.exchange import Exchange, contracts_of
from tests.listing.monday import FEB, MAR, MON, SAT, TUE, WED, detail

AT = datetime(2008, 2, 5, 16, 30, tzinfo=UTC)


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


def test_a_launch_with_no_date_is_of_the_session_that_had_opened():
    launch = Exchange("equity").rule("price", price="247", at=f"{TUE}T09:00:00Z")
    assert str(launch[-1].session_date) == TUE


def test_a_launch_cannot_go_back_or_be_given_again_after_the_open():
    new = Exchange("equity")
    new.rule("price", date=TUE, price="247")
    assert new.refusal("price", date=MON, price="247") == "too_late"
    assert new.refusal("price", date=TUE, price="250", at=f"{WED}T09:00:00Z") == "too_late"
