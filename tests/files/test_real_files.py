from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

COCOA = {"columns": {"price": "London futures (£ sterling/tonne)"}}
DATASTREAM = {"columns": {"price": "FTSE 100 - PRICE INDEX"}}


@pytest.mark.parametrize(
    ("name", "options", "count", "first", "close"),
    [
        ("ftse_yahoo_1984_2023.csv", {}, 10020, "1984-01-03", "997.5"),
        ("ftse_investing_2005_2024.csv", {}, 4816, "2005-02-14", "5041.80"),
        ("ftse_wsj_1990_2026.csv", {}, 9341, "1990-01-02", "2434.10"),
        ("ftse_metastock_2016.txt", {}, 8373, "1984-01-03", "997.5000"),
        ("rbs_metastock_2016.txt", {}, 7204, "1988-07-01", "315.8610"),
        ("vod_yahoo_1988_2023.csv", {}, 8947, "1988-10-25", "13.504500389099121"),
        ("bp_investing_2015_2018.csv", {}, 759, "2015-02-26", "448.00"),
        ("aet_yfinance_100x_error.csv", {}, 23, "2022-05-03", "0.14550000429153442"),
        ("bund_investing_2020_2022.csv", {}, 773, "2020-01-02", "171.26"),
        ("wheat_london_investing_2010_2020.csv", {}, 2828, "2010-01-01", "108.40"),
        ("cocoa_icco_1994_2024.csv", COCOA, 7662, "1994-10-03", "997.83"),
        ("esx_jan19_datastream_FTSE.csv", DATASTREAM, 275, "2018-01-01", "7687.77"),
    ],
)
def test_each_vendors_daily_bars_come_oldest_first(
    shared_data, read_files, name, options, count, first, close
):
    found = read_files(shared_data / name, **options)
    assert (len(found.ticks), found.ticks[0].price) == (count, Decimal(close))
    assert found.times[0] == date.fromisoformat(first)
    assert found.times == sorted(found.times)
    assert len(found.rejects) == name.startswith("bp_")  # its footer


def test_quote_files_named_backwards_give_the_known_extremes(shared_data, read_files):
    found = read_files(*(shared_data / f"uk100_dukascopy_ticks_2016-06-{d}.csv" for d in (24, 23)))
    assert len(found.ticks) == 145_218
    assert found.times == sorted(found.times)
    friday = [tick.price for tick in found.ticks if tick.at.day == 24]
    assert (max(friday), min(friday)) == (Decimal("6231.2375"), Decimal("5746.02"))


def test_metatrader_bars_follow_the_zones_summer_time(shared_data, read_files):
    found = read_files(shared_data / "uk100_mt5_m5_2019.csv", zone="Europe/Berlin")
    assert (len(found.ticks), found.rejects) == (59_370, [])
    assert found.times[0] == datetime(2019, 1, 2, 7, tzinfo=UTC)
    lines = (shared_data / "uk100_mt5_m5_2019.csv").read_text().splitlines()
    for tick in found.ticks[::97]:
        hours_ahead = 2 if date(2019, 3, 31) <= tick.at.date() < date(2019, 10, 27) else 1
        assert int(lines[tick.place - 1].split("\t")[1][:2]) == (tick.at.hour + hours_ahead) % 24
