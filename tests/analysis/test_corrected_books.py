"""`book` and `explain` after an adjustment, a correction and a closure, on synthetic prices."""

import json

import pytest

from streams.events.encoding import document
from tests.listing.exchange import Exchange

MON, TUE, WED = (f"2008-02-{day:02}" for day in (4, 5, 6))
FEB = "2008-02"


@pytest.fixture
def ask(run, write):
    def command(exchange, name, *options, product="equity"):
        events = write("events.jsonl", *map(document, exchange.events))
        chosen = ("--contract", "X", "--product", product, "--expiry", FEB, "--format", "jsonl")
        return list(map(json.loads, run(name, events, *chosen, *options).out.splitlines()))

    return command


@pytest.fixture
def split():
    share = Exchange("equity", restarts=False)
    share.close(MON, "247")
    share.rule("adjust", id="split", date=WED, old="1", new="2")
    share.close(TUE, "247")
    return share


def test_the_book_has_each_series_terms_as_of_its_date(ask, split):
    def rows(day):
        found = ask(split, "book", "--date", day)
        return {r["series_id"]: (r["strike"], r["lot_size"], r["version"]) for r in found}

    assert rows(TUE)[f"X/{FEB}/240"] == ("240", "1000", 0)
    assert rows(WED)[f"X/{FEB}/240"] == ("120", "2000", 1)
    assert (len(rows(TUE)), len(rows(WED))) == (7, 14)


def test_a_saved_book_with_adjusted_series_can_be_started_from(run, write, split):
    events = write("events.jsonl", *map(document, split.events))
    book = write("book.csv", run("book", events, "--format", "csv").out.strip())
    prices = write("prices.csv", "date,close", f"{WED},123.5")
    options = ("--contract", "X", "--product", "equity", "--book", book, "--format", "jsonl")
    rows = map(json.loads, run("book", prices, *options).out.splitlines())
    found = [(row["expiry"], row["strike"], row["lot_size"], row["version"]) for row in rows]
    wanted = [
        (s.expiry, str(s.strike), str(s.lot_size), s.version) for s in split.ledger.book.series()
    ]
    assert found == wanted


def test_explain_tells_both_series_of_a_strike_and_where_an_old_strike_went(ask, split):
    shared, gone = ask(split, "explain", "--strike", 120, "--strike", 240)
    assert (shared["listed"], shared["cause"]) == (True, "adjustment")
    assert (
        "strike went from 240 to 120, and its lot size from 1000 to 2000" in shared["sentences"][-1]
    )
    assert (gone["listed"], gone["cause"]) == (False, "adjusted")


def test_explain_names_the_ruling_that_corrected_a_strike_away(ask):
    share = Exchange("equity", restarts=False)
    share.close(MON, "220")
    share.close(TUE, "291.3")
    share.rule("price", id="official", price="219.3")
    (answer,) = ask(share, "explain", "--strike", 300)
    assert answer["cause"] == "withdrawn"
    assert "worked out again, in ruling official by Desk" in answer["sentences"][1]


def test_book_and_explain_carry_a_closure_over(ask):
    index = Exchange("ftse100", restarts=False)
    index.close(MON, "6025")
    index.change_terms(f'calendar.closures = {{ {TUE} = "A storm", 2008-02-15 = "Another" }}')
    rows = ask(index, "book", product="ftse100")
    assert {(row["listed_on"], row["last_trading_day"]) for row in rows} == {(WED, "2008-02-14")}
    (answer,) = ask(index, "explain", "--strike", 6025, product="ftse100")
    assert answer["sentences"][0].endswith(f"from {WED} to its last trading day, 2008-02-14.")
    assert f"what was announced for it took effect on {WED}." in answer["sentences"][-1]


@pytest.mark.parametrize("sent", [{}, {"date": MON}, {"date": TUE}, {"at": f"{MON}T19:00:00Z"}])
def test_in_a_replay_a_revocation_follows_its_ruling_however_it_is_dated(run, write, sent):
    heading = {"contract": "VOD", "author": "Desk", "reason": "Test"}
    wrong = {**heading, "id": "p", "kind": "price", "date": MON, "price": "291.3"}
    rulings = write("r.jsonl", wrong, {**heading, "kind": "revoke", "revokes": "p", **sent})
    prices = write("prices.csv", "date,close", f"{MON},219.3")
    sound = run("book", prices, "--contract", "VOD").out
    assert run("book", prices, "--contract", "VOD", "--rulings", rulings).out == sound
