"""Runs the cases in cases/. Their expected values come from the notices, not from the code."""

from decimal import Decimal

from rules.prices.references import SPOT, centres
from rules.rulebook.loading import load_rulebook
from rules.strikes.required import required_series
from rules.values.book import Book
from rules.values.decimals import plain
from tests.rules.support import each_case, ladder, read_cases, terms_in


@each_case("ladders")
def test_ladder(case):
    terms = terms_in(case)
    assert case["expiry"] in terms.schedule(case["date"]).open_expiries
    found = ladder(terms, case["date"], case["expiry"], case["price"])
    assert found.split() == case["strikes"].split()


@each_case("expiries")
def test_open_expiries(case):
    assert terms_in(case).schedule(case["date"]).open_expiries == case["open"].split()


@each_case("last_trading_days")
def test_last_trading_day(case):
    assert terms_in(case).last_trading_day(case["expiry"]) == case["last_trading_day"]


@each_case("centres")
def test_centre(case):
    terms = terms_in(case)
    expiries = list(map(terms.schedule(case["date"]).expiry, case["centres"]))
    prices = {key: Decimal(price) for key, price in case["prices"].items()}
    found = centres(terms, expiries, terms.calendar.before(case["date"]), prices, {})
    assert {month: plain(price) for month, price in found.by_expiry.items()} == case["centres"]


@each_case("closes")
def test_close(case):
    terms = terms_in(case)
    schedule = terms.schedule(case["date"])
    expiry, book = schedule.expiry(case["expiry"]), Book()
    for strike in case["book"].split():
        book.add(expiry.name, Decimal(strike), expiry.last_trading_day)
    day = {key: Decimal(price) for key, price in case["day"].items()}
    found = centres(terms, [expiry], case["date"], {SPOT: day["reference"]}, {})

    prices = (found.by_expiry, day["high"], day["low"], None)
    listing = required_series(schedule, book, [expiry], *prices, case["date"])

    listed = {}
    for new in listing:
        listed.setdefault(new.reason, []).append(plain(new.strike))
    assert listed == {reason: strikes.split() for reason, strikes in case["listed"].items()}
    assert len(book) == len(case["book"].split())


def test_every_product_has_a_ladder_case():
    covered = {case["product"] for case in read_cases("ladders").values()}
    assert covered == set(load_rulebook().products)
