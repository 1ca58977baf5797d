"""Replays of files of synthetic prices."""

import csv
import io
import json

import pytest

from tests.support.command import of_type, refusal, replay_events, replay_lines, strikeline
from tests.support.ticks import whole_day, write_ticks

BARS = """Date,High,Low,Close
2008-10-13,4650.5,4600.5,4625.5
2008-10-14,4630.25,4380.5,4400.5
2008-10-15,4450.5,4390.5,4440.5
"""


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def bars(save):
    return (save("bars.csv", BARS), "--contract", "ESX")


def sessions(events):
    return [event["session_date"] for event in of_type(events, "session.closed")]


def listed(events, day):
    chosen = (e for e in of_type(events, "series.listed") if e["effective_date"] == day)
    return [(event["expiry"], event["strike"], event["reason"]) for event in chosen]


def test_the_table_has_a_row_for_each_expiry_and_the_counts_go_to_standard_error(bars):
    done = strikeline("replay", *bars)
    assert "2008-10-15  ESX       2008-10  breach_low   4325" in done.stdout.splitlines()
    assert done.stderr.splitlines()[0] == "3 rows used, 0 skipped"


def test_the_same_prices_in_any_dress_give_the_same_events(save, bars):
    expected = replay_lines(*bars)
    continental = BARS.replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n")
    for day in ("13", "14", "15"):
        continental = continental.replace(f"2008-10-{day}", f"{day}.10.2008")
    for content in (
        BARS.encode("utf-8-sig"),
        BARS.encode("utf-16"),
        f"Kurse in £\r\n\r\n{continental}".encode("cp1252"),
    ):
        assert replay_lines(save("other.csv", content), "--contract", "ESX") == expected
    assert replay_lines("-", "--contract", "ESX", stdin=BARS) == expected


def test_from_and_to_bound_the_sessions_and_the_book_starts_empty(bars):
    events = replay_events(*bars, "--from", "2008-10-14", "--to", "2008-10-14")
    assert sessions(events) == ["2008-10-14"]
    assert {reason for *_, reason in listed(events, "2008-10-15")} == {"new_expiry"}


def test_a_policy_can_be_applied_outside_its_dates(bars):
    closes = of_type(replay_events(*bars, "--policy", "2010"), "session.closed")
    assert {event["policy"] for event in closes} == {"2010"}


def test_an_imported_book_gets_only_what_it_lacks(save, bars):
    book = save("book.csv", "expiry,strike\n2008-10,4525\n2008-10,4575\n2008-10,4625\n")
    events = replay_events(*bars, "--book", book, "--to", "2008-10-13")
    assert (events[0]["kind"], events[0]["imported"]) == ("import", 3)
    assert [row for row in listed(events, "2008-10-14") if row[0] == "2008-10"] == [
        ("2008-10", "4675", "breach_high"),
        ("2008-10", "4725", "breach_high"),
    ]


def test_rulings_come_from_a_file_in_time_for_their_dates(save, bars):
    rulings = save(
        "rulings.csv",
        "kind,contract,date,at,expiry,strikes,decision,author,reason\n"
        "veto,ESX,2008-10-15,,2008-10,,,Desk,thin\n"
        "request,ESX,2008-10-14,,2008-12,5025 5075,grant,Desk,asked\n"
        "veto,ESX,2008-10-15,2008-10-14T19:00:00Z,2008-11,,,Desk,afterwards\n"
        "veto,VOD,2008-10-15,,,,,Desk,not in this replay\n",
    )
    events = replay_events(*bars, "--rulings", rulings)
    assert listed(events, "2008-10-14")[-2:] == [
        ("2008-12", s, "request") for s in ("5025", "5075")
    ]
    assert [expiry for expiry, *_ in listed(events, "2008-10-15")][:2] == ["2008-11", "2008-12"]
    assert [event["expiry"] for event in of_type(events, "series.withdrawn")] == ["2008-11"]
    assert of_type(events, "ruling.refused") == []


def test_how_symbols_interleave_does_not_change_the_events(tmp_path):
    days = ("2008-10-06", "2008-10-07")
    index = [each for day in days for each in whole_day(day, [4600, 4500, 4400])]
    share = [each for day in days for each in whole_day(day, [120, 115, 110], "VOD")]
    in_time = sorted(index + share, key=lambda each: each["ts"])
    first, *others = (
        replay_lines(write_ticks(tmp_path / "ticks.jsonl", ticks))
        for ticks in (in_time, index + share, share + index)
    )
    assert others == [first, first]
    assert {json.loads(line)["contract"] for line in first} == {"ESX", "VOD"}


def test_a_name_that_looks_like_a_formula_is_text_in_csv(bars):
    done = strikeline(
        "replay", bars[0], "--contract", "=1+1", "--product", "index", "--format", "csv"
    )
    assert {row["contract"] for row in csv.DictReader(io.StringIO(done.stdout))} == {"'=1+1"}


def test_a_jump_is_held_and_the_replay_names_the_flag_that_accepts_it(save):
    prices = save("pounds.csv", BARS + "2008-10-16,44.5,43.5,44.1\n")
    assert "--accept-jumps" in strikeline("replay", prices, "--contract", "ESX").stderr


def test_an_option_can_come_from_its_variable(bars):
    events = replay_events(
        bars[0], env={"STRIKELINE_CONTRACT": "ESX", "STRIKELINE_TO": "2008-10-13"}
    )
    assert sessions(events) == ["2008-10-13"]


def test_prices_that_no_contract_follows_are_an_error_and_not_an_empty_result(tmp_path):
    path = write_ticks(tmp_path / "ticks.jsonl", whole_day("2008-10-06", [100], "NOPE"))
    done = strikeline("replay", path, status=2)
    assert "the prices are of NOPE, but the contracts follow" in done.stderr.splitlines()[-1]


def test_symbol_picks_a_contracts_instrument_from_a_file_of_many(save):
    prices = save("shares.csv", "Date,Company,Close\n2008-10-13,VOD.L,120\n2008-10-13,VOD,18\n")
    events = replay_events(prices, "--contract", "VOD", "--symbol", "VOD.L")
    assert events[-1]["reference"] == "120"


def test_columns_that_are_not_read_are_named(save):
    prices = save("odd.csv", "Date,Session Hi,Session Lo,Close,52w High\n2008-10-13,9,7,8,99\n")
    said = strikeline("replay", prices, "--contract", "VOD").stderr
    assert 'high="Session Hi", low="Session Lo", price="Close"; not "52w High"' in said


def test_a_futures_contract_column_is_its_month(save):
    prices = save("bund.csv", "Date,Contract,Settle\n2020-01-13,H20,171\n2020-01-13,M20,168.5\n")
    closed = replay_events(prices, "--contract", "BUND")[-1]
    assert closed["prices"] == {"2020-03": "171", "2020-06": "168.5"}


def test_two_instruments_are_not_merged_in_silence(save, bars):
    rows = "".join(f"2008-10-{day},{kind},{kind}0\n" for day in (13, 14) for kind in (1, 2))
    one_file = save("mixed.csv", "Date,Kind,Close\n" + rows)
    assert "each date has several prices" in refusal("replay", one_file, "--contract", "VOD")
    other = save("other.csv", "Date,Close\n2008-10-14,4444\n")
    assert "1 daily bar with another close" in strikeline("replay", other, *bars).stderr


def test_end_of_day_rows_stamped_after_hours_are_read_with_daily(save):
    given = ("replay", save("eod.csv", "Time,Close\n2008-10-13 17:00,4625\n"), "--contract", "ESX")
    said = strikeline(*given, "--zone", "Europe/London", status=2).stderr
    assert "sessions run from 08:00 to 16:40 in London" in said
    assert "new_expiry" in strikeline(*given, "--daily").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--contract", "EXS"), '--contract "EXS" is unknown; did you mean "ESX"?'),
        (("--product", "equty"), '--product "equty" is unknown; did you mean "equity"?'),
        (("--policy", "2011"), '--policy "2011" is unknown'),
        (("--to", "30/12/2011"), '--to "30/12/2011" is not a date such as'),
        (("--from", "2009-01-01", "--to", "2008-01-01"), "--from 2009-01-01 is after --to"),
        (("--zone", "BST"), "give a place, such as Europe/London"),
        (("--format", "xml"), "'xml' is not one of"),
        (("--contracts", "absent.toml"), "absent.toml: No such file"),
        (("--output-topic", "what-if"), "--output-topic needs --brokers"),
        (("--to-offset", "5"), "bound a topic"),
    ],
)
def test_bad_usage_gives_one_line_that_names_the_cause(bars, arguments, cause):
    assert cause in refusal("replay", bars[0], *arguments)


def test_a_bad_ruling_names_its_line(save, bars):
    rulings = save("rulings.jsonl", '{"kind": "veto", "contract": "ESX", "author": "Desk"}\n')
    line = refusal("replay", *bars, "--rulings", rulings)
    assert line.endswith('rulings.jsonl line 1: the key "reason" is missing')


def test_csv_is_utf_8_even_in_an_ascii_locale(bars):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert (
        "§"
        in strikeline("replay", *bars, "--policy", "2010", "--format", "csv", env=ascii_only).stdout
    )


def test_a_refusal_names_every_instrument_that_stands_side_by_side(save):
    prices = save("two.csv", "Price,Close,Close\nTicker,^A,^B\nDate,,\n2008-10-13,1,2\n")
    assert "are of ^A, ^B" in strikeline("replay", prices, "--contract", "ESX", status=2).stderr


def test_the_book_and_the_rulings_have_options_of_their_own(save, bars):
    book = save("book.csv", "expiry,level,listed\n2008-10,4525,11/09/2008\n")
    header = "kind,contract,date,author,reason\n"
    rulings = save("rulings.csv", header + "veto,ESX,11/03/2008,Desk,thin\n")
    given = (*bars, "--book", book, "--book-column", "strike=level", "--rulings", rulings)
    orders = ("--book-date-order", "dmy", "--rulings-date-order", "mdy")
    applied = of_type(replay_events(*given, *orders), "ruling.applied")
    assert [(one["kind"], one["effective_date"]) for one in applied] == [
        ("import", "2008-10-13"),
        ("veto", "2008-11-03"),
    ]
