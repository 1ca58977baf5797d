"""Tables in memory, with the column types that their libraries have."""

from datetime import UTC, date, datetime, timedelta

import pandas
import polars
import pyarrow
import pytest

from rules.errors import InputError

DAYS = [date(2008, 10, 6), date(2008, 10, 7)]
BARS = {"Date": DAYS, "Close": [4400.2, 4410.3]}
UNREAD = {"delay": [timedelta(seconds=1), None], "blob": [b"\xff\x00\r\n" * 50_000, b'"']}


@pytest.mark.parametrize(
    "frame",
    [
        polars.DataFrame(BARS | UNREAD),
        polars.DataFrame(BARS | {"thing": polars.Series([object()] * 2, dtype=polars.Object)}),
        polars.DataFrame(BARS, schema_overrides={"Close": polars.Float32}).lazy(),
        pyarrow.table(BARS | UNREAD),
        pyarrow.table(BARS | {"delay": pyarrow.array([1, 2], pyarrow.duration("ns"))}),
        pyarrow.table(BARS | {"id": pyarrow.array([b"\xff" * 16] * 2, pyarrow.uuid())}),
        *(
            pandas.DataFrame(BARS).astype({"Close": kind})
            for kind in ("float32[pyarrow]", "Float32", "float32", "double[pyarrow]")
        ),
        pandas.DataFrame({"^FTSE": BARS["Close"]}, pandas.Index(DAYS, name="Date")).rename_axis(
            columns="Ticker"
        ),
    ],
    ids=range(11),
)
def test_no_type_of_column_changes_a_price(read_files, frame):
    found = read_files(frame, symbol="UKX")
    assert (found.times, found.prices, set(found.symbols)) == (DAYS, ["4400.2", "4410.3"], {"UKX"})


def test_the_callers_frame_is_left_as_it_was(read_files):
    frame = pandas.DataFrame(BARS).astype({"Close": "float32[pyarrow]"})
    read_files(frame)
    assert frame["Close"].dtype == "float32[pyarrow]"


@pytest.mark.parametrize("dates", [lambda frame: frame, pandas.DataFrame.reset_index])
def test_the_closes_of_several_tickers_are_several_symbols(read_files, dates):
    closes = pandas.DataFrame({"BP": [480], "VOD": [150]}, pandas.DatetimeIndex(DAYS[:1]))
    found = read_files(dates(closes.rename_axis(index="Date", columns="Ticker")))
    assert dict(zip(found.symbols, found.prices, strict=True)) == {"BP": "480", "VOD": "150"}


@pytest.mark.parametrize("table", [polars.DataFrame, pyarrow.table, pandas.DataFrame])
def test_a_duration_may_be_the_time_of_day(read_files, table):
    frame = table({"date": DAYS[:1], "time": [timedelta(seconds=36_005)], "price": [1]})
    assert read_files(frame, zone="UTC").times == [datetime(2008, 10, 6, 10, 0, 5, tzinfo=UTC)]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (polars.Series("Close", [4400.2]), "no column is known as the date"),
        (pyarrow.chunked_array([[4400.2]]), "cannot be read as a table"),
        (polars.DataFrame(BARS).lazy().select("absent"), "cannot be read as a table"),
        (pandas.Index([4400.2]), "cannot be read"),
    ],
    ids=range(4),
)
def test_what_is_no_table_of_prices_raises_our_own_error(read_files, given, cause):
    with pytest.raises(InputError, match=cause):
        read_files(given)
