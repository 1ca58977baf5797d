import json

import pytest

SHARE = ("--contract", "X", "--product", "sse-etf", "--rulings", "rulings.jsonl")
HEADER = "listed,expiry,strike,last_trading_day,final_strike,final_lot_size"

# Synthetic. March's five strikes around 2.3, one more when the price rises, then a two-for-one.
RECORD = [
    "2016-03-02,2016-03,2.2,2016-03-23,1.1,20000",
    "2016-03-02,2016-03,2.25,2016-03-23,1.125,20000",
    "2016-03-02,2016-03,2.3,2016-03-23,1.15,20000",
    "2016-03-02,2016-03,2.35,2016-03-23,1.175,20000",
    "2016-03-02,2016-03,2.4,2016-03-23,1.2,20000",
    "2016-03-03,2016-03,2.45,2016-03-23,1.225,20000",
    *(f"2016-03-04,2016-03,{k},2016-03-23,{k},10000" for k in (1.1, 1.15, 1.2, 1.25, 1.3)),
]


@pytest.fixture
def audit(run, write, ruling):
    days = ("2016-03-01,2.3", "2016-03-02,2.35", "2016-03-03,2.36", "2016-03-04,1.25")
    prices = write("prices.csv", "date,close", *days)

    def command(rows, *arguments, status, flag="--record", rulings=()):
        split = ruling("adjust", "2016-03-04", old=1, new=2)
        write("rulings.jsonl", *(one | {"contract": "X"} for one in (split, *rulings)))
        record = write("record.csv", HEADER, *rows)
        return run("audit", prices, *SHARE, flag, record, *arguments, status=status)

    return command


def differences(done):
    keys = ("strike", "difference", "record", "replay")
    return [tuple(map(found.get, keys)) for found in json.loads(done.out)["X"]["differences"]]


def test_an_equal_record_is_matched_and_what_was_not_judged_is_said(audit):
    out = audit(RECORD, status=0).out
    assert "X: 11 of 11 recorded strikes matched, 2016-03-02 to 2016-03-04; 0 missing" in out
    assert "final lot size. 6 of the series were adjusted." in out
    assert "Listed by the replay on other days, so not judged: 1 strike." in out
    assert "so not judged: 2016-04, 2016-06, 2016-09." in out


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("2016-03-02,2016-03,2.45,,,", [("2.45", "listing_day", "2016-03-02", "2016-03-03")]),
        (
            "2016-03-03,2016-03,2.45,2016-03-24,,",
            [("2.45", "last_trading_day", "2016-03-24", "2016-03-23")],
        ),
        (
            "2016-03-03,2016-03,2.45,,1.23,20001",
            [
                ("2.45", "final_strike", "1.23", "1.225"),
                ("2.45", "final_lot_size", "20001", "20000"),
            ],
        ),
        (
            "2016-03-03,2016-03,2.5,,,",
            [("2.45", "extra", None, "2016-03-03"), ("2.5", "missing", "2016-03-03", None)],
        ),
    ],
)
def test_each_kind_of_difference_is_found(audit, row, expected):
    done = audit([*RECORD[:5], row, *RECORD[6:]], "--format=json", status=1)
    assert differences(done) == expected


def test_days_after_the_records_last_listing_are_judged_when_asked(audit):
    out = audit(RECORD, "--to=2016-03-07", status=1).out
    assert "X 2016-03 1.35 extra - 2016-03-07 ladder" in " ".join(out.split())


def test_an_expiry_that_the_record_skips_is_extra(audit):
    june = [row.replace(",2016-03,", ",2016-06,").replace("03-23", "06-22") for row in RECORD]
    found = json.loads(audit([*RECORD, *june], "--format=json", status=1).out)["X"]["differences"]
    assert [(one["expiry"], one["difference"]) for one in found] == [("2016-04", "extra")] * 11


def test_a_strike_that_was_withdrawn_before_it_traded_was_never_listed(audit, ruling):
    veto = ruling("veto", "2016-03-03", strikes=["2.45"], at="2016-03-02T20:00:00+08:00")
    audit([*RECORD[:5], *RECORD[6:]], rulings=[veto], status=0)


def test_a_series_whose_delist_was_revoked_was_listed_once(audit, ruling):
    named = {"expiry": "2016-03", "strikes": ["2.2"], "at": "2016-03-02T10:00:00+08:00"}
    delist = ruling("delist", "2016-03-02", **named)
    revoke = ruling("revoke", "2016-03-02", revokes="delist-1", at="2016-03-02T11:00:00+08:00")
    audit(RECORD, rulings=[delist], status=1)
    audit(RECORD, rulings=[delist, revoke], status=0)


def test_an_expiry_that_opened_before_the_prices_is_never_called_a_match(audit):
    said = audit(["2016-01-04,2016-03,2.1,,,", *RECORD], status=2).err
    assert "nothing was checked" in said
    assert "Opened before the prices start, so not judged: 2016-03." in said


def test_a_book_owes_a_fresh_ladder_on_the_ex_date_though_adjusted_strikes_equal_it(audit):
    audit(RECORD, "--to=2016-03-04", flag="--book", status=0)
    early = [*RECORD[:6], "2016-03-02,2016-03,1.2,,,", *RECORD[6:8], *RECORD[9:]]
    done = audit(early, "--to=2016-03-04", "--format=json", flag="--book", status=1)
    (missing,) = json.loads(done.out)["X"]["missing"]
    assert (missing["strike"], missing["first_missing"]) == ("1.2", "2016-03-04")


def test_an_audit_needs_a_book_or_a_record(refused, rally):
    assert "either --book or --record" in refused("audit", rally)


def test_a_record_is_replayed_from_an_opening_book(audit, write):
    book = write("book.csv", "expiry,strike", *(f"2016-03,{k}" for k in (2.1, 2.2, 2.25, 2.3)))
    earlier = ["2016-01-04,2016-03,2.1,,,", ",2016-03,2.2,,,"]
    out = audit([*earlier, *RECORD[3:]], "--book", book, status=0).out
    assert "X: 8 of 8 recorded strikes matched" in out
    assert "Recorded on other days, so not judged: 2 strikes." in out
    done = audit(RECORD[3:], "--format=json", status=1)
    assert [kind for _, kind, *_ in differences(done)] == ["extra"] * 3


def test_a_record_of_quarterlies_alone_does_not_judge_the_serials(run, write):
    prices = write("prices.csv", "date,close", "2020-03-02,1000")
    rows = [f"2020-03,{k}" for k in range(900, 1101, 25)]
    rows += [f"2020-06,{k}" for k in range(800, 1201, 50)]
    out = run(
        "audit", prices, "--contract=MCX", "--record", write("r.csv", "expiry,strike", *rows)
    ).out
    assert "no expiry of their kind, so not judged: 2020-04, 2020-05." in out


def test_a_book_of_adjusted_series_is_no_record(refused, write, rally):
    book = write("book.csv", "expiry,strike,lot_size,version", "2010-04,5000,20,1")
    said = refused("audit", rally, "--contract=ESX", "--record", book)
    assert "book.csv line 2: this is an adjusted series" in said
