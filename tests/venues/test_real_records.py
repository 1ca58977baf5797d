"""Replays of real closes, against the exchanges' own records of what they listed."""

import csv
import json
from decimal import Decimal

import pytest

from tests.support.command import of_type, replay_events, strikeline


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


def audited(*arguments):
    (found,) = json.loads(strikeline("audit", *arguments, "--format=json").stdout).values()
    return found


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


def test_an_audit_finds_shanghais_record_the_same_and_its_book_whole(etf50, shared_data):
    record = shared_data / "sse50etf_listings_2015_2018.csv"
    found = audited(*etf50, "--record", record)
    assert (found["series_matched"], found["series_adjusted"]) == (720, 87)
    assert set(found["details_compared"].values()) == {720}
    assert found["replayed_on_other_days"] == 0
    found = audited(*etf50, "--book", record)
    assert found["days_whole"] == found["days_judged"] > 900


def test_the_csi_300_gives_cffexs_123_strikes_on_their_days(shared_data):
    found = audited(
        shared_data / "cffex_closes_2023_2024.csv",
        *("--contract", "IO", "--product", "cffex-index"),
        *("--record", shared_data / "cffex_io_listings_2024-09-30.csv", "--to", "2024-09-30"),
    )
    assert found["series_matched"] == found["details_compared"]["last_trading_day"] == 123
    assert (found["last_day"], found["differences"]) == ("2024-09-30", [])
