"""Ladders that combine, and their shapes. All prices here are synthetic."""

import json
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from rules.strikes.required import required_series
from rules.values.book import Book
from tests.rules.support import ladder, terms_of
from tests.venues.support import example_files, example_terms

TXO = example_terms("taifex", "taiex")
NIKKEI = example_terms("osaka", "nikkei225")


def listed(terms, day, expiry, price, book=(), fresh_centre=None):
    """The strikes that one close requires, by the ladder that asks for them."""
    day, strikes = date.fromisoformat(day), Book()
    schedule = terms.schedule(day)
    for strike in book:
        strikes.add(expiry, Decimal(strike), terms.last_trading_day(expiry))
    prices = ({expiry: Decimal(price)}, None, None, fresh_centre)
    found = {}
    for new in required_series(schedule, strikes, [schedule.expiry(expiry)], *prices, day):
        found.setdefault(new.why.get("ladder"), []).append(new.strike)
    return found


def index_with(keys):
    return terms_of("index", f"[products.index.policies.2007]\n{keys}")


@pytest.mark.parametrize(
    ("shape", "price", "strikes"),
    [
        ("band = { fraction = 0.05", "1000", "950 975 [1000] 1025 1050"),
        ("band = { fraction = 0.05", "999", "950 975 [1000] 1025"),
        ("band = { fraction = 0.001", "1010", ""),
        ("cover = { fraction = 0.05", "999", "925 950 975 [1000] 1025 1050"),
        # The limit is 33.99 or 33, and the width 50.985 or 49. Rounding only once would give 50.
        ("cover = { fraction = 0.05, times = 1.5", "679.8", "625 650 [675] 700 725 750"),
        (
            "cover = { fraction = 0.05, times = 1.5, round_down_to = 1",
            "675.5",
            "625 650 [675] 700 725",
        ),
        ("cover = { fraction = 0.9, times = 2", "30", "[25] 50 75 100"),
    ],
)
def test_a_band_stays_within_its_width_and_a_cover_reaches_it(shape, price, strikes):
    terms = index_with(f'ladders = [{{ {shape}, scale = "25" }} }}]')
    assert ladder(terms, date(2020, 1, 2), "2020-01", price) == strikes


def test_a_month_that_comes_near_is_filled_in_between_its_lowest_and_highest_strikes():
    book = [*range(6400, 10_000, 200), 10_000, 10_400]
    assert listed(TXO, "2014-09-17", "2014-12", "8000", book) == {}
    assert listed(TXO, "2014-09-18", "2014-12", "8000", book) == {
        "main": [*range(6900, 9200, 200)],
        "filled in": [6500, 6700, 9300, 9500, 9700, 9900, 10_200],
    }


@pytest.mark.parametrize(
    ("expiry", "eve", "first"),
    [
        ("2014-04", "2014-04-08", "2014-04-09"),
        ("2013-08", "2013-08-13", "2013-08-14"),  # a typhoon moved the last day to the 22nd
        ("2015-02", "2015-02-10", "2015-02-11"),  # the New Year moved it to the 24th
        ("2016-02", "2016-02-03", "2016-02-15"),  # the Wednesday before was closed
    ],
)
def test_a_span_is_counted_from_the_last_day_before_a_closure_moves_it(expiry, eve, first):
    book = range(6800, 9300, 100)
    assert listed(TXO, eve, expiry, "8000", book) == {}
    assert listed(TXO, first, expiry, "8000", book) == {"last week": [7850, 7950, 8050, 8150]}


def test_a_first_day_ladder_is_listed_as_its_expiry_opens_and_never_again():
    opening = listed(NIKKEI, "2026-04-10", "2027-04", "56000")
    assert opening["main"] == [*range(52_000, 60_001, 250)]
    assert opening["new month"] == [*range(41_000, 52_000, 1000), *range(61_000, 71_001, 1000)]
    assert list(listed(NIKKEI, "2026-04-13", "2027-04", "58000", opening["main"])) == ["main"]
    assert list(listed(NIKKEI, "2026-04-13", "2027-04", "28000", [1], Decimal(28_000))) == ["main"]


def test_an_extra_ladder_keeps_its_span_in_a_policy_with_no_top_up():
    terms = index_with('extra_ladders = [{ name = "x", days_before_end = 1, steps = [[1, "50"]] }]')
    assert listed(terms, "2020-01-15", "2020-01", "1000", [1000]) == {}
    assert listed(terms, "2020-01-16", "2020-01", "1000", [1000]) == {"x": [950, 1050]}


def test_a_policy_with_one_ladder_names_none():
    assert list(listed(terms_of("index"), "2020-01-15", "2020-01", "1000")) == [None]


def test_the_ladder_command_shows_each_ladder_and_its_json_their_union(run):
    given = ("ladder", *example_files("taifex"), "--contract=TXO", "--date=2014-04-09")
    lines = [" ".join(line.split()) for line in run(*given, "--price=8000").out.splitlines()]
    assert lines[2:4] == [
        "2014-04 2014-04-16 1 filled in none for this price alone",
        "2014-04 2014-04-16 1 last week 7800 7850 7900 7950 [8000] 8050 8100 8150 8200",
    ]
    strikes = json.loads(run(*given, "--price=8000", "--format=json").out)["2014-04"]
    assert [*map(int, strikes)] == sorted({*range(6800, 9201, 100), *range(7800, 8201, 50)})


@pytest.fixture
def last_week(write):
    return write("prices.csv", "date,close", "2014-04-07,8000", "2014-04-08,8000")


def test_explain_names_the_ladder_that_asked_and_those_that_did_not(run, last_week):
    def explained(*question):
        given = (last_week, *example_files("taifex"), "--contract=TXO", "--expiry=2014-04")
        return " ".join(run("explain", *given, *question).out.split())

    assert 'In the ladder "last week"' in explained("--strike=8050")
    assert 'The ladder "last week" ran from 7800 to 8200' in explained("--strike=8250")
    early = explained("--strike=8050", "--date=2014-04-08")
    assert 'The ladder "last week" applies from 2014-04-09' in early


def test_compare_counts_what_each_ladder_asked_for(run, write, last_week):
    _, rulebook, *contracts = example_files("taifex")
    wider = write("wider.toml", rulebook.read_text(encoding="utf-8").replace("0.03", "0.04"))
    sides = ("--rulebook", rulebook, "--rulebook", wider)
    found = json.loads(run("compare", last_week, *contracts, *sides, "--format=json").out)
    figures = found["contracts"]["TXO"]
    assert figures["series_listed_by_ladder:last week"] == [4, 6]
    assert figures["series_listed_by_ladder:main"][0] == figures["series_listed"][0] - 4
    assert "by the ladder &quot;last week&quot;" in Path("compare.html").read_text(encoding="utf-8")


def test_a_book_owes_a_fill_from_the_day_after_a_far_strike(run, write):
    prices = write("prices.csv", "date,close", "2014-04-01,8000", "2014-04-02,8000")
    rows = [f"2014-05,{strike},2014-02-20" for strike in range(6800, 9201, 100)]
    book = write("book.csv", "expiry,strike,listed", *rows, "2014-05,9400,2014-04-02")
    out = run("audit", prices, *example_files("taifex"), "--book", book, status=1).out
    assert "TXO 2014-05 9300 2014-04-03 2014-04-03 1 never" in " ".join(out.split())
    assert 'in the ladder "filled in"' in out
