import random
import tracemalloc
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from streams.files.options import ReadOptions
from streams.files.prices import ordering
from streams.files.prices.reading import read_prices

OPEN = datetime(2016, 6, 23, 8, tzinfo=UTC)


def ticks(seconds, symbol="UKX"):
    """Each tick's price is its row number."""
    rows = enumerate(OPEN + timedelta(seconds=each) for each in seconds)
    return "symbol,ts,price\n" + "".join(f"{symbol},{at},{row + 1}\n" for row, at in rows)


def days(*dates):
    return "Date,Close\n" + "".join(f"{day},{row}\n" for row, day in enumerate(dates, 1))


def test_newest_first_is_reversed_ties_included(read):
    assert read(ticks([2, 1, 1, 0])).prices == ["4", "3", "2", "1"]


def test_daily_bars_are_sorted_and_duplicates_keep_their_order(read):
    found = read(days("2020-01-13", "2020-01-15", "2020-01-14", "2020-01-14", "2020-01-16"))
    assert found.prices == ["1", "3", "4", "2", "5"]


def test_a_late_tick_stays_late(read):
    assert read(ticks([0, 1000, 2000, 5, 3000])).prices == ["1", "2", "3", "4", "5"]


@pytest.mark.long
@pytest.mark.parametrize("way", ["reversed", "shuffled", "halves swapped"])
def test_a_file_larger_than_memory_allows_is_still_sorted(read, monkeypatch, way):
    monkeypatch.setattr(ordering, "_RUN_BATCHES", 1)
    seconds = list(range(7000))
    if way == "shuffled":
        random.Random(1).shuffle(seconds)
    else:
        seconds = seconds[::-1] if way == "reversed" else seconds[3500:] + seconds[:3500]
    assert read(ticks(seconds)).times == [OPEN + timedelta(seconds=n) for n in range(7000)]


@pytest.mark.parametrize("row", range(5))
@pytest.mark.parametrize("year", ["2091", "1919"])
def test_a_lone_mistyped_year_is_skipped_wherever_it_is(read, row, year):
    dates = [f"2019-01-{day}" for day in range(14, 19)]
    dates[row] = dates[row].replace("2019", year)
    found = read(days(*dates))
    detail = f"the date {dates[row]} is far from those of its neighbours"
    assert (len(found.ticks), found.rejects) == (4, [(row + 2, "stray_date", detail)])


@pytest.mark.parametrize("row", [1000, 2047, 2048])
def test_a_tick_a_month_ahead_is_skipped_even_at_the_edge_of_a_batch(read, row):
    seconds = list(range(3000))
    seconds[row] += 30 * 86_400
    assert [each[:2] for each in read(ticks(seconds)).rejects] == [(row + 2, "stray_date")]


@pytest.mark.parametrize(
    "dates",
    [
        ("2008-10-09", "2008-10-10", "2016-06-23", "2016-06-24"),
        ("2008-10-09", "2008-10-10", "2010-03-19"),
        ("2000-12-29", "2005-12-30", "2010-12-31"),
    ],
)
def test_a_gap_in_the_history_is_no_typo(read, dates):
    assert len(read(days(*dates)).ticks) == len(dates)


def test_a_daily_bar_merges_as_the_end_of_its_day(save, read_files):
    paths = save(days("2016-06-22", "2016-06-23"), "a.csv"), save(ticks([0, 86_400]), "b.csv")
    expected = [date(2016, 6, 22), OPEN, date(2016, 6, 23), OPEN + timedelta(days=1)]
    assert read_files(*paths).times == expected


@pytest.mark.long
def test_a_file_grouped_by_symbol_merges_in_order_for_each(save, read_files):
    grouped = ticks(range(0, 6000, 2), "A") + ticks(range(0, 6000, 2), "B")
    found = read_files(save(grouped, "a.csv"), save(ticks(range(1, 6000, 2), "B"), "b.csv"))
    times = [tick.at for tick in found.ticks if tick.symbol == "B"]
    assert times == [OPEN + timedelta(seconds=n) for n in range(6000)]


@pytest.mark.long
@settings(derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(st.integers(0, 40), min_size=1, max_size=12), min_size=2, max_size=4))
def test_files_merge_by_time_in_whatever_order_they_are_named(save, read_files, files):
    paths = [
        save(ticks(sorted(10_007 * step for step in steps)), f"{index}.csv")
        for index, steps in enumerate(files)
    ]
    found = read_files(*paths)
    assert found.times == sorted(found.times) and len(found.ticks) == sum(map(len, files))
    assert read_files(*reversed(paths)).ticks == found.ticks


@pytest.mark.long
def test_memory_does_not_grow_with_a_file_in_time_order(save):
    def peak(rows):
        path = save(ticks(range(rows)))
        tracemalloc.start()
        try:
            assert sum(map(len, read_prices([path], ReadOptions()))) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(60_000) < 1.5 * peak(15_000)


def test_sorting_keeps_the_order_of_one_messages_ticks(read):
    line = '[{{"symbol": "A", "ts": {0}, "price": 2}}, {{"symbol": "A", "ts": {0}, "price": 1}}]\n'
    found = read(line.format(1578902401) + line.format(1578902400))
    assert [tick.price for tick in found.ticks] == [2, 1, 2, 1]
