"""Replays of the real prices in ../shared/data."""

import csv
import io
import json
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations
from operator import itemgetter

import pytest

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from tests.support.command import of_type, replay_events, replay_lines, strikeline

ESX = ("--contract", "ESX")
SHARE = ("--contract", "SHARE", "--product", "equity")
FTSE_FILES = (
    "ftse_yahoo_1984_2023.csv",
    "ftse_investing_2005_2024.csv",
    "ftse_wsj_1990_2026.csv",
    "ftse_metastock_2016.txt",
)


def test_the_ftse_to_2011_lists_exactly_the_expected_strikes(shared_data):
    def rows(lines):
        keys = ("effective_date", "expiry", "strike", "reason")
        return sorted(tuple(map(row.get, keys)) for row in csv.DictReader(lines))

    arguments = (shared_data / FTSE_FILES[0], *ESX, "--to", "2011-12-30", "--format", "csv")
    listed = rows(io.StringIO(strikeline("replay", *arguments).stdout))
    assert listed == rows((shared_data / "expected_esx_2007_2011.csv").read_text().splitlines())
    assert len(listed) == 2689


def test_the_four_ftse_files_list_the_same_wherever_their_prices_agree(shared_data):
    runs = {}
    for name in FTSE_FILES:
        events = replay_events(shared_data / name, *ESX, "--to", "2016-02-01")
        listed, prices = {}, {}
        for event in events:
            if event["type"] == "series.listed":
                listed[event["expiry"], event["strike"]] = event["session_date"]
            elif event["type"] == "session.closed":
                day = (event["high"], event["low"], event["reference"])
                prices[event["session_date"]] = [p and round(Decimal(p), 2) for p in day]
        runs[name] = (listed, prices)
    for (listed, prices), (other_listed, other_prices) in combinations(runs.values(), 2):
        for series in listed.keys() | other_listed.keys():
            days = {listed.get(series), other_listed.get(series)}
            if len(days) > 1:
                first = min(days - {None})
                assert prices[first] != other_prices[first], (series, days)


@pytest.mark.parametrize(
    ("contract", "name", "options"),
    [
        ("VOD", "vod_yahoo_1988_2023.csv", ()),
        ("BUND", "bund_investing_2020_2022.csv", ()),
        ("WHEAT", "wheat_london_investing_2010_2020.csv", ()),
        ("COCOA", "cocoa_icco_1994_2024.csv", ("--column", "price=2")),
    ],
)
def test_the_minimum_ladder_is_present_after_every_close(shared_data, contract, name, options):
    terms, book, closes = load_contracts(load_rulebook())[contract], defaultdict(set), 0
    for event in replay_events(shared_data / name, "--contract", contract, *options):
        if event["type"] == "series.listed":
            assert Decimal(event["strike"]) not in book[event["expiry"]]
            book[event["expiry"]].add(Decimal(event["strike"]))
        elif event["type"] == "session.closed":
            closes += 1
            schedule = terms.schedule(date.fromisoformat(event["effective_date"]))
            for month in schedule.open_expiries:
                ladder = schedule.expiry(month).shape.around(Decimal(event["reference"]))
                assert book[month] >= set(ladder.strikes), event
    assert closes > 750


@pytest.mark.parametrize(
    ("name", "options", "used"),
    [
        ("bp_investing_2015_2018.csv", SHARE, "759 rows used"),
        ("aet_yfinance_100x_error.csv", SHARE, "23 rows used"),
        ("uk100_mt5_m5_2019.csv", (*ESX, "--zone", "Europe/Berlin"), "26,214 rows used"),
        ("esx_jan19_datastream_FTSE.csv", (*ESX, "--column", "price=2"), "266 rows used"),
    ],
)
def test_the_other_files_need_at_most_a_zone_or_a_column(shared_data, name, options, used):
    assert used in strikeline("replay", shared_data / name, *options).stderr


def test_rbs_lists_after_its_crash_and_is_held_at_its_consolidation(shared_data, tmp_path):
    def closes(*options):
        events = replay_events(shared_data / "rbs_metastock_2016.txt", *SHARE, *options)
        return {event["session_date"]: event for event in of_type(events, "session.closed")}

    unruled = closes("--from", "2008-01-02", "--to", "2012-06-08")
    assert unruled["2009-01-19"]["status"] == "ok"
    assert unruled["2009-01-19"]["listed"] > 0
    assert [unruled[f"2012-06-0{day}"]["status"] for day in (1, 6, 7)] == ["ok", "held", "held"]

    rulings = tmp_path / "rulings.csv"
    rulings.write_text("kind,contract,date,author,reason\nprice,SHARE,2012-06-06,Desk,10 for 1\n")
    for way in (("--rulings", rulings), ("--accept-jumps",)):
        ruled = closes("--from", "2012-05-01", "--to", "2012-06-08", *way)
        assert [ruled[f"2012-06-0{day}"]["status"] for day in (6, 7)] == ["ok", "ok"]
        assert ruled["2012-06-06"]["listed"] > 0


def test_a_lone_wrong_print_lists_nothing_and_the_real_gap_counts(shared_data, tmp_path):
    thursday, friday = sorted(shared_data.glob("uk100_dukascopy_ticks_*.csv"))
    lines = friday.read_text().splitlines()
    middle = len(lines) // 2
    stamp, ask, bid, *rest = lines[middle].split(",")
    lines.insert(middle, ",".join([stamp, f"{float(ask) * 100}", f"{float(bid) * 100}", *rest]))
    (tmp_path / "friday.csv").write_text("\n".join(lines))

    done = strikeline("replay", thursday, tmp_path / "friday.csv", *ESX, "--format", "jsonl")
    assert f"1 spike: {tmp_path / 'friday.csv'} line {middle + 1}" in done.stderr
    assert done.stdout.encode().splitlines() == replay_lines(thursday, friday, *ESX)
    assert '"low":"5746.02"' in done.stdout.splitlines()[-1]


def test_ftse_closes_as_one_tick_a_day_list_what_they_list_as_daily_bars(shared_data, tmp_path):
    terms, bars, ticks = load_contracts(load_rulebook())["ESX"], ["date,close"], ["ts,price"]
    for row in csv.DictReader((shared_data / FTSE_FILES[0]).read_text().splitlines()):
        if row["Date"] >= "2007" and row["Close"] != "null":
            at = terms.session(date.fromisoformat(row["Date"])).reference_at - timedelta(seconds=1)
            bars.append(f"{row['Date']},{row['Close']}")
            ticks.append(f"{at.isoformat()},{row['Close']}")
    listed = []
    for name, lines in (("bars.csv", bars), ("ticks.csv", ticks)):
        (tmp_path / name).write_text("\n".join(lines))
        listed.append(strikeline("replay", tmp_path / name, *ESX, "--format", "csv").stdout)
    assert listed[0] == listed[1]
    assert listed[0].count("\n") > 10_000


@pytest.mark.parametrize(
    ("name", "product", "options", "held"),
    [
        ("ftse_wsj_1990_2026.csv", "ftse100", (), []),
        ("rbs_metastock_2016.txt", "equity", (), [("2007-05-08", "gap"), ("2012-06-06", "jump")]),
        ("vod_yahoo_1988_2023.csv", "equity", (), []),
        ("bp_investing_2015_2018.csv", "equity", (), []),
        ("bund_investing_2020_2022.csv", "bond", (), []),
        ("wheat_london_investing_2010_2020.csv", "wheat", (), []),
        ("cocoa_icco_1994_2024.csv", "cocoa", ("--column", "price=2"), []),
        ("sse50etf_closes_2015_2022.csv", "sse-etf", (), []),
        ("cffex_closes_2023_2024.csv", "cffex-index", (), []),
    ],
)
def test_of_the_real_daily_prices_only_rbss_reorganisations_are_held(
    shared_data, tmp_path, name, product, options, held
):
    symbols = ("IO", "HO", "MO") if product == "cffex-index" else ("ONE",)
    contracts = tmp_path / "contracts.toml"
    contracts.write_text(
        "".join(
            f'[contracts.{one}]\nproduct = "{product}"\nunderlying = "{one}"\nmax_lifetime = 3\n'
            for one in symbols
        )
    )
    if len(symbols) == 1:
        options = (*options, "--contract", "ONE")
    arguments = (shared_data / name, "--contracts", contracts, *options, "--accept-jumps")
    lines = strikeline("replay", *arguments, "--format", "jsonl").stdout.splitlines()
    closes = [json.loads(line) for line in lines if '"session.closed"' in line]
    assert len(closes) > 700
    assert [(e["session_date"], e["held_because"]) for e in closes if e["status"] == "held"] == held


def test_the_referendum_ticks_keep_their_highs_lows_and_references(shared_data):
    events = replay_events(*sorted(shared_data.glob("uk100_dukascopy_ticks_*.csv")), *ESX)
    figures = itemgetter("status", "high", "low", "reference")
    assert list(map(figures, of_type(events, "session.closed"))) == [
        ("ok", "6383.51", "6271.51", "6336.49"),
        ("ok", "6231.2375", "5746.02", "6158.5025"),
    ]
