import csv
import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

ESX = ("--contract", "ESX")


@pytest.fixture
def audit(run):
    def findings(*arguments, status):
        return json.loads(run("audit", *arguments, "--format=json", status=status).out)["ESX"]

    return findings


@pytest.fixture
def own_book(run, write):
    """What the rules list from the prices, less the rows that hold some text."""

    def book(prices, *, without="\0"):
        lines = run("book", prices, *ESX, "--format", "csv").out.splitlines()
        return write("book.csv", *(line for line in lines if without not in line))

    return book


def missing(found):
    return [(gap["expiry"], gap["strike"], gap["days"]) for gap in found["missing"]]


def option_prices(path):
    with path.open() as file:
        strikes, _codes, *days = csv.reader(file)
    return {
        datetime.strptime(day, "%d/%m/%Y").date(): {
            Decimal(strike): Decimal(price)
            for strike, price in zip(strikes[1:], prices, strict=False)
            if price
        }
        for day, *prices in days
    }


def january_2019(shared_data):
    book = shared_data / "esx_jan19_first_priced.csv"
    return (*ESX, "--book", book, "--expiry", "2019-01", "--from", "2018-01-23")


def test_the_real_january_2019_strikes_are_whole_on_the_forward(audit, write, shared_data):
    calls = option_prices(shared_data / "esx_jan19_datastream_Calls.csv")
    puts = option_prices(shared_data / "esx_jan19_datastream_Puts.csv")
    lines = []
    for day in calls:
        gaps = {k: calls[day][k] - puts[day][k] for k in sorted(calls[day].keys() & puts[day])}
        if gaps:
            strike = min(gaps, key=lambda k: abs(gaps[k]))
            lines.append(f"{day},2019-01,{strike + gaps[strike]}")
    forwards = write("forwards.csv", "date,month,price", *lines)
    found = audit(forwards, *january_2019(shared_data), "--centre", "forward", status=0)
    assert (found["days_whole"], found["days_judged"], found["days_not_judged"]) == (251, 251, {})
    assert found["days_without_forward_by_expiry"] == {}


def test_the_real_january_2019_strikes_are_whole_on_232_days_on_the_index(audit, shared_data):
    index = (shared_data / "esx_jan19_datastream_FTSE.csv", "--column=date=1", "--column=price=2")
    found = audit(*index, *january_2019(shared_data), status=1)
    assert (found["days_whole"], found["days_judged"]) == (232, 251)


def test_the_expected_strikes_of_five_years_are_whole_under_both_policies(audit, shared_data):
    prices, book = (
        shared_data / f for f in ("ftse_yahoo_1984_2023.csv", "expected_esx_2007_2011.csv")
    )
    found = audit(prices, *ESX, "--book", book, "--to", "2012-01-03", status=0)
    assert found["days_whole"] == found["days_judged"] == 1251


def test_a_gap_counts_on_every_day_since_our_own_listing_is_not_carried(run, own_book, rally):
    done = run("audit", rally, "--book", own_book(rally, without="2010-04,5700"), status=1)
    assert "2010-04  5700    2010-03-23    2010-03-25  3     never      3260 §4: step 2" in done.out
    assert "ESX: whole on 0 of 3 days" in done.out


def test_a_strike_listed_late_is_missing_until_then(audit, own_book, rally):
    book = Path(own_book(rally))
    book.write_text(book.read_text().replace("04,5775,2010-03-24", "04,5775,2010-03-25"))
    (gap,) = audit(rally, "--book", book, status=1)["missing"]
    assert (gap["last_missing"], gap["listed_on"], gap["days"]) == ("2010-03-24", "2010-03-25", 1)


def test_a_breach_that_was_not_cleared_is_found(audit, own_book, crash):
    found = audit(crash, "--book", own_book(crash, without="2008-11,4275"), status=1)
    assert missing(found) == [("2008-11", "4275", 1)]
    assert found["missing"][0]["why"] == "the low of 4340 passed 4375"


@pytest.fixture
def roll(write):
    """February 2009 opens on 20 October, after a day whose high is beyond its ladder."""
    return write(
        "roll.csv", "date,high,low,close", "2008-10-16,4010,3990,4000", "2008-10-17,4400,4000,4063"
    )


def test_a_new_expiry_owes_its_ladder_and_no_breach(audit, own_book, roll):
    assert audit(roll, "--book", own_book(roll), status=0)["days_whole"] == 2
    found = audit(roll, "--book", own_book(roll, without="2009-02,4075"), status=1)
    assert missing(found) == [("2009-02", "4075", 1)]


def test_an_expiry_opened_late_is_missing_until_then(audit, own_book, roll):
    book = Path(own_book(roll))
    book.write_text(book.read_text().replace("2008-10-20,2009-02-20", "2008-10-21,2009-02-20"))
    assert len(audit(roll, "--book", book, status=1)["missing"]) == 11


def test_an_undated_book_is_judged_only_once_each_expiry_has_opened(audit, own_book, write, roll):
    lines = Path(own_book(roll)).read_text().splitlines()
    undated = write("undated.csv", *(",".join(line.split(",")[:3]) for line in lines))
    days = audit(roll, "--book", undated, status=0)["days_judged_by_expiry"]
    assert (days["2008-11"], days["2009-02"]) == (2, 1)


def test_an_expiry_that_the_book_lacks_is_named(run, own_book, rally):
    out = run("audit", rally, "--book", own_book(rally, without="ESX,2010-05")).out
    assert "not in the book, so not judged: 2010-05." in out


def test_a_vetoed_strike_is_not_missing_on_its_day(audit, own_book, write, rally, ruling):
    book = own_book(rally, without="2010-04,5775")
    rulings = write("r.jsonl", ruling("veto", "2010-03-24", strikes=[5775]))
    (gap,) = audit(rally, "--book", book, "--rulings", rulings, status=1)["missing"]
    assert (gap["first_missing"], gap["days"]) == ("2010-03-25", 1)


def test_days_that_are_held_or_have_no_price_are_counted_apart(run, own_book, write, rally):
    prices = write("p.csv", "date,close", "2010-03-22,5650", "2010-03-24,5650", "2010-03-25,56500")
    out = run("audit", prices, "--book", own_book(rally), "--to", "2010-03-29").out
    assert "whole on 2 of 2 days" in out
    assert "3 days could not be judged (2 no price, 1 held)" in out


def test_nothing_checked_is_never_whole(run, refused, own_book, write, crash, rally):
    book = own_book(crash, without="ESX,2010")
    assert "ESX: nothing was checked" in refused("audit", rally, "--book", book)
    assert "nothing was checked" in refused("audit", crash, "--book", book, "--from=2008-11-03")

    both = write("both.csv", Path(own_book(rally)).read_text() + "VOD,2010-04,150,,,,")
    prices = write("p.csv", "symbol,date,close", "UKX,2010-03-22,5650")
    assert "VOD: nothing was checked" in run("audit", prices, "--book", both, status=2).out


def test_a_forward_that_is_not_given_is_reported(run, own_book, rally):
    out = run("audit", rally, "--book", own_book(rally), "--expiry=2010-04", "--centre=forward").out
    assert "Centred on the index for want of a forward: 2010-04, on up to 3 days" in out


@pytest.mark.parametrize("centre", ["spot", "forward"])
def test_expiries_that_the_book_lists_years_later_hold_up_no_day(
    audit, own_book, write, rally, centre
):
    later = (f"ESX,{year}-06,90000,{year}-01-10,,," for year in range(2020, 2060))
    book = write("long.csv", Path(own_book(rally)).read_text(), *later)
    found = audit(rally, "--book", book, "--centre", centre, status=0)
    assert (found["days_whole"], found["days_not_judged"]) == (3, {})


def test_each_future_is_judged_on_its_own_price_even_outside_the_cycle(run, write):
    prices = write("p.csv", "date,month,close", "2020-01-06,2020-03,170", "2020-01-06,2021-06,160")
    rows = (f"2021-06,{158 + step / 2}" for step in range(8))
    book = write("book.csv", "expiry,strike", *rows)
    done = run("audit", prices, "--contract", "BUND", "--book", book, "--format", "csv", status=1)
    assert [row["strike"] for row in csv.DictReader(done.out.splitlines())] == ["162"]


def test_a_far_strike_that_leaves_none_near_the_money_fails_the_audit(run, write):
    prices = write("p.csv", "date,close", "2020-01-06,17000", "2020-01-07,18000")
    strikes = (*range(16900, 17101, 25), 20000, 20025)
    book = write("book.csv", "expiry,strike", *(f"2020-02,{strike}" for strike in strikes))
    out = run("audit", prices, "--contract", "MCX", "--book", book, status=1).out
    assert "no strike between 17100 and 20000, at 18000" in out
    assert "whole on 1 of 2 days" in out


def test_a_revoked_veto_excuses_nothing(audit, own_book, write, rally, ruling):
    book = own_book(rally, without="2010-04,5775")
    veto = ruling("veto", "2010-03-24", strikes=[5775])
    rulings = write("r.jsonl", veto, ruling("revoke", "2010-03-24", revokes=veto["id"]))
    (gap,) = audit(rally, "--book", book, "--rulings", rulings, status=1)["missing"]
    assert gap["first_missing"] == "2010-03-24"
