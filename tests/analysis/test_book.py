import csv
import gzip
import json
from pathlib import Path

import pytest

from tests.support.command import strikeline

ESX = ("--contract", "ESX")


def rows_of(done):
    return list(csv.DictReader(done.out.splitlines()))


def strikes(run, *arguments, expiry="2008-10"):
    done = run("book", *arguments, "--expiry", expiry, "--format", "csv")
    return [int(row["strike"]) for row in rows_of(done)]


def test_a_strike_is_in_the_book_from_its_effective_date_to_its_last_trading_day(run, crash):
    def on(day):
        return strikes(run, crash, *ESX, "--date", day)

    assert on("2008-10-06") == []
    assert on("2008-10-07") == list(range(4375, 4876, 50))
    assert on("2008-10-08") == on("2008-10-17") == list(range(4275, 4876, 50))
    assert on("2008-10-18") == []


def test_the_table_marks_the_strikes_that_are_new_that_day(run, crash):
    done = run("book", crash, *ESX, "--date", "2008-10-08")
    assert "ESX       2008-10  2008-10-17  13     4275* 4325* 4375 4425" in done.out
    assert "in 11 expiries on 2008-10-08" in done.err


def test_a_date_past_the_last_close_says_that_more_may_come(run, crash):
    assert "lists only for 2008-10-09" in run("book", crash, *ESX, "--date", "2008-10-15").err


def test_the_real_book_of_a_day_is_the_expected_strikes_that_trade_on_it(run, shared_data):
    with (shared_data / "expected_esx_2007_2011.csv").open() as file:
        expected = {
            (row["expiry"], row["strike"])
            for row in csv.DictReader(file)
            if row["effective_date"] <= "2008-10-20" and row["expiry"] > "2008-10"
        }
    prices = (shared_data / "ftse_yahoo_1984_2023.csv", *ESX, "--to", "2008-12-31")
    rows = rows_of(run("book", *prices, "--date", "2008-10-20", "--format", "csv"))
    assert expected and {(row["expiry"], row["strike"]) for row in rows} == expected


def test_a_withdrawn_strike_is_out_and_a_granted_one_is_in_at_once(run, rally, write, ruling):
    april = {"expiry": "2010-04"}
    veto = ruling("veto", "2010-03-23", at="2010-03-22T19:00:00Z", strikes=[6400], **april)
    grant = ruling("request", "2010-03-23", strikes=[5025], decision="grant", **april)
    rulings = ("--rulings", write("rulings.jsonl", veto, grant))
    listed = strikes(run, rally, *ESX, *rulings, "--date", "2010-03-23", **april)
    assert (listed[:3], listed[-1]) == ([5000, 5025, 5100], 6200)


def test_saved_events_give_the_book_of_their_replay_however_they_are_stored(run, crash):
    events = run("replay", crash, *ESX, "--format", "jsonl").out
    expected = run("book", crash, *ESX, "--format", "jsonl").out
    assert json.loads(expected.splitlines()[0])["rule"] == "Lo.3.4(b)"
    for data in (events.encode(), gzip.compress(events.encode()), events.encode("utf-16")):
        Path("events").write_bytes(data)
        assert run("book", "events", "--format", "jsonl").out == expected
    assert run("book", "--events", "events", "--format", "jsonl").out == expected
    assert strikeline("book", "-", "--format", "jsonl", stdin=events).stdout == expected


def test_the_csv_starts_a_replay_that_lists_only_what_is_missing(run, crash):
    Path("book.csv").write_text(run("book", crash, *ESX, "--to", "2008-10-06", "--format=csv").out)
    rest = (crash, *ESX, "--from", "2008-10-07", "--book", "book.csv")
    listed = rows_of(run("replay", *rest, "--format", "csv"))
    assert {row["reason"] for row in listed} == {"breach_low"}
    assert strikes(run, *rest) == strikes(run, crash, *ESX)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda lines: lines[1:], "line 1: ESX has seq 2 where 1 is due"),
        (lambda lines: lines[:2] + lines[1:], "line 3: ESX has seq 2 where 3 is due"),
        (lambda lines: [lines[0], "{}"], "line 2: this is not a series event"),
        (
            lambda lines: [lines[0].replace('"strike"', '"x"')],
            "series.listed event: Object missing required field strike",
        ),
        (
            lambda lines: [lines[0].replace('"4375"', '"NaN"')],
            "series.listed event: NaN is not a price",
        ),
    ],
)
def test_saved_events_that_cannot_give_the_true_book_are_refused(
    run, refused, write, crash, damage, cause
):
    lines = run("replay", crash, *ESX, "--format", "jsonl").out.splitlines()
    assert cause in refused("book", write("events.jsonl", *damage(lines)))


def test_an_option_that_would_have_no_effect_is_refused(run, refused, write, crash):
    events = write("events.jsonl", run("replay", crash, *ESX, "--format", "jsonl").out)
    assert "give --date" in refused("book", events, "--to", "2008-10-07")
    assert "--policy applies only to a replay" in refused("book", events, "--policy", "2010")
    assert 'did you mean "ESX"' in refused("book", events, "--contract", "esx")
    assert "or give --brokers" in refused("book")
