"""Replays of real closes, against the exchanges' own records of what they listed."""

import csv
import json
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from tests.support.command import of_type, replay_events
from tests.venues.support import example_files


@pytest.fixture
def etf50(shared_data, tmp_path):
    contracts = tmp_path / "contracts.toml"
    contracts.write_text(
        'contracts.ETF50 = { product = "sse-etf", underlying = "ETF50", first_expiry = "2015-03" }'
    )
    rulings = shared_data / "sse50etf_dividends.csv"
    prices = shared_data / "sse50etf_closes_2015_2022.csv"
    return prices, "--contracts", contracts, "--contract", "ETF50", "--rulings", rulings


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def audited(run):
    def one_contract(*arguments, status=0):
        (found,) = json.loads(run("audit", *arguments, "--format=json", status=status).out).values()
        return found

    return one_contract


def test_the_50etf_gives_shanghais_720_series_with_their_final_strikes_and_lots(etf50, shared_data):
    record = rows_of(shared_data / "sse50etf_listings_2015_2018.csv")
    events = replay_events(*etf50, "--from", "2015-02-06")
    final = {e["series_id"]: e for e in events if e["type"] in ("series.listed", "series.adjusted")}
    expiries = {row["expiry"] for row in record}
    ours = [
        (
            *(e["effective_date"], e["expiry"], e["last_trading_day"], Decimal(e["strike"])),
            *(Decimal(final[e["series_id"]][key]) for key in ("strike", "lot_size")),
        )
        for e in of_type(events, "series.listed")
        if e["expiry"] in expiries
    ]
    theirs = [
        (
            *(row["listed"], row["expiry"], row["last_trading_day"]),
            *(Decimal(row[key]) for key in ("strike", "final_strike", "final_unit")),
        )
        for row in record
    ]
    assert sorted(ours) == sorted(theirs)
    assert (len(ours), sum(lot != 10_000 for *_, lot in ours)) == (720, 87)
    assert {e["status"] for e in of_type(events, "session.closed")} == {"ok"}
    assert len({e["effective_date"] for e in of_type(events, "series.adjusted")}) == 6


def test_an_audit_finds_shanghais_record_the_same_and_its_book_whole(audited, etf50, shared_data):
    record = shared_data / "sse50etf_listings_2015_2018.csv"
    found = audited(*etf50, "--record", record)
    assert (found["series_matched"], found["series_adjusted"]) == (720, 87)
    assert set(found["details_compared"].values()) == {720}
    assert found["replayed_on_other_days"] == 0
    found = audited(*etf50, "--book", record)
    assert found["days_whole"] == found["days_judged"] > 900


def test_the_csi_300_gives_cffexs_123_strikes_on_their_days(audited, shared_data):
    found = audited(
        shared_data / "cffex_closes_2023_2024.csv",
        *("--contract", "IO", "--product", "cffex-index"),
        *("--record", shared_data / "cffex_io_listings_2024-09-30.csv", "--to", "2024-09-30"),
    )
    assert found["series_matched"] == found["details_compared"]["last_trading_day"] == 123
    assert (found["last_day"], found["differences"]) == ("2024-09-30", [])


@pytest.mark.parametrize(
    ("exchange", "prices", "record", "count"),
    [
        ("dalian", "dalian_settlements_2017.csv", "dalian_listings_2017.csv", 136),
        ("taifex", "taifex_closes_2013_2016.csv", "taifex_txo_listings_2014_2016.csv", 621),
    ],
)
def test_an_example_gives_its_whole_record(audited, shared_data, exchange, prices, record, count):
    found = audited(
        shared_data / prices, *example_files(exchange), "--record", shared_data / record
    )
    assert (found["series_matched"], found["differences"]) == (count, [])
    assert found["details_compared"]["last_trading_day"] > 0


@pytest.mark.parametrize(
    ("contract", "matched", "unmatched"), [("MINI", 3740, 0), ("NK225", 1769, 293)]
)
def test_osaka_gives_all_but_some_batches(audited, shared_data, contract, matched, unmatched):
    found = audited(
        *(shared_data / "osaka_closes_2026.csv", *example_files("osaka"), "--contract", contract),
        *("--book", shared_data / "osaka_book_2026-04-06.csv"),
        *("--from=2026-04-07", "--to=2026-07-24"),
        *("--record", shared_data / "osaka_listings_2026.csv"),
        status=int(unmatched > 0),
    )
    differences = found["differences"]
    assert (found["series_matched"], len(differences)) == (matched, unmatched)
    assert all(d["record"] < (d["replay"] or "9") for d in differences)
    assert len({d["record"] for d in differences}) == (11 if unmatched else 0)


def plain_txo(closes):
    """TAIFEX's rules written out plainly, with the days of the closes as its calendar."""

    def scale(interval):
        return [*range(interval, 10_000, interval), *range(10_000, 20_000, 2 * interval)]

    def cover(interval, price, percent):
        bottom = max(k for k in scale(interval) if 100 * k <= price * (100 - percent))
        top = min(k for k in scale(interval) if 100 * k >= price * (100 + percent))
        return [k for k in scale(interval) if bottom <= k <= top]

    days, book = sorted(closes), {}
    starts = [date(year, month, 15) for year in range(2013, 2019) for month in range(1, 13)]
    wednesdays = [day + timedelta((2 - day.weekday()) % 7) for day in starts]
    for eve, day in pairwise(days):
        trading, price = [third for third in wednesdays if third > eve], closes[eve]
        far = [third for third in trading[3:] if third.month % 3 == 0][:2]
        for third in trading[:3] + far:
            own = book.setdefault(f"{third:%Y-%m}", {})
            strikes = cover(200, price, 20) if third in far else cover(100, price, 15)
            if own and third not in far:
                ends = min(own), max(own)
                strikes += [k for k in scale(100) if ends[0] < k < ends[1]]
            if day >= third - timedelta(7):
                strikes += [k for k in scale(50) if 100 * abs(k - price) <= 3 * price]
            for strike in strikes:
                own.setdefault(strike, str(day))
    return {(expiry, k, day) for expiry, own in book.items() for k, day in own.items()}


def test_taifexs_serial_months_too_follow_a_plain_reading_of_its_rules(run, shared_data):
    prices = shared_data / "taifex_closes_2013_2016.csv"
    closes = {date.fromisoformat(row["date"]): Decimal(row["close"]) for row in rows_of(prices)}
    lines = run("replay", prices, *example_files("taifex"), "--format=jsonl").out.splitlines()
    events = of_type(map(json.loads, lines), "series.listed")
    ours = {(e["expiry"], int(e["strike"]), e["effective_date"]) for e in events}
    assert {series for series in ours if series[2] <= str(max(closes))} == plain_txo(closes)


def test_eurexs_rounding_gives_its_163_adjusted_strikes_and_lots(run, write, shared_data):
    """Each notice is a contract with a synthetic price and dates."""
    rows = rows_of(shared_data / "eurex_adjustments.csv")
    ratios = {row["notice"]: row["ratio"] for row in rows}
    prices = {row["notice"]: row["old_strike"] for row in rows}
    rounding = "{ ratio_places = 8, lot_places = 4, strike_places = 2 }"
    rulebook = f"products.equity = {{ lot_size = 100, adjustment = {rounding} }}"
    contracts = (f'contracts."{n}" = {{ product = "equity", underlying = "{n}" }}' for n in ratios)
    book = (f"{row['notice']},2020-06,{row['old_strike']}" for row in rows)
    heading = {"kind": "adjust", "date": "2020-06-02", "author": "Ann", "reason": "a notice"}
    rulings = ({**heading, "id": n, "contract": n, "ratio": ratio} for n, ratio in ratios.items())
    done = run(
        "replay",
        write(
            "prices.csv", "date,symbol,close", *(f"2020-06-01,{n},{p}" for n, p in prices.items())
        ),
        *("--rulebook", write("rulebook.toml", rulebook)),
        *("--contracts", write("contracts.toml", *contracts)),
        *("--book", write("book.csv", "contract,expiry,strike", *book)),
        *("--rulings", write("rulings.jsonl", *rulings), "--format=jsonl"),
    )
    ours = [
        (e["contract"], *(Decimal(e[key]) for key in ("previous_strike", "strike", "lot_size")))
        for e in of_type(map(json.loads, done.out.splitlines()), "series.adjusted")
    ]
    theirs = [
        (
            row["notice"],
            *(Decimal(row[key]) for key in ("old_strike", "new_strike", "new_lot_size")),
        )
        for row in rows
    ]
    assert (sorted(ours), len(ours)) == (sorted(theirs), 163)
