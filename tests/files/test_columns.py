from decimal import Decimal

import pytest

from rules.errors import InputError
from streams.files.options import ReadOptions, parse_columns
from streams.ticks.batch import Bar

BAR = {"symbol": "UKX", "ts": "2020-01-13", "price": "2", "open": "3", "high": "4", "low": "1"}
VENDORS = {
    "Yahoo": "Date,Open,High,Low,Adj Close,Close,Volume\n2020-01-13,3,4,1,9,2,0",
    "Yahoo's page": "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\nJan 13, 2020\t3\t4\t1\t2\t9",
    "yfinance": "Price,Close,High,Low,Open\nTicker,UKX,UKX,UKX,UKX\nDate,,,,\n2020-01-13,2,4,1,3",
    "Investing.de": '"Datum","Zuletzt","Eröffn.","Hoch","Tief"\n"13.01.2020","2,0","3","4","1"',
    "Investing.fr": "Date,Dernier,Ouv., Plus Haut,Plus Bas\n13/01/2020,2,3,4,1",
    "Investing.es": "Fecha,Último,Apertura,Máximo,Mínimo\n13.01.2020,2,3,4,1",
    "Stooq": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie\n2020-01-13,3,4,1,2",
    "MetaStock": "<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>\nD,20200113,163000,3,4,1,2",
    "TradingView": "time,open,high,low,close\n1578873600,3,4,1,2",
    "Nasdaq": "Date,Close/Last,Volume,Open,High,Low\n01/13/2020,$2.00,5,$3.00,$4.00,$1.00",
    "Bloomberg": "Security,UKX Index\nStart Date,01/01/2020\nPeriod,D\n\n"
    "Dates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST\n13/01/2020,3,4,1,2",
    "Refinitiv": "Exchange Date,Close,Net,%Chg,Open,Low,High\n13-Jan-2020,2,0,0%,3,1,4",
    "quantmod": '"","FTSE.Open","FTSE.High","FTSE.Low","FTSE.Close","FTSE.Adjusted"\n'
    '"2020-01-13",3,4,1,2,9',
    "Alpha Vantage": "date,1. open,2. high,3. low,4. close,5. adjusted close\n2020-01-13,3,4,1,2,9",
    "units": "Trade Date,Open (p),High (p),Low (p),Close (adj.),Close (p)\n2020-01-13,3,4,1,9,2",
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_the_usual_names_need_no_option(read, vendor):
    found = read(VENDORS[vendor])
    assert (found.messages, found.rejects) == ([BAR], [])


def test_an_adjusted_close_is_taken_only_by_name_and_without_the_raw_high(read, refusal):
    content = "Date,High,Adj Close\n2020-01-13,4,9"
    assert '"Adj Close" is adjusted' in refusal(content)
    found = read(content, columns={"price": "adj close"})
    assert (found.prices, found.ticks[0].bar) == (["9"], None)


def test_unknown_names_are_listed_with_the_option_that_settles_them(read, refusal):
    content = "Cocoa\nWhen,London,New York\n2020-01-13,1,2"
    assert refusal(content) == (
        "prices.csv line 2: no column is known as the price; name it with --column price=NAME "
        '(the columns are "When", "London", "New York")'
    )
    assert read(content, columns={"price": "New York"}).prices == ["2"]
    assert 'did you mean "London"?' in refusal(content, columns={"price": "Londn"})


def test_with_no_header_columns_go_by_number(read, refusal):
    content = "2020.01.13,08:00,3,2\n2020.01.13,08:05,3,5"
    assert "give its number" in refusal(content)
    found = read(content, columns={"time": "2", "price": "4"}, zone="UTC")
    assert (found.prices, found.times[1].minute) == (["2", "5"], 5)


def test_two_closes_are_not_chosen_between(refusal):
    assert "--column price=2" in refusal("Date,Close (GBP),Close (USD)\n2020-01-13,1,2")


@pytest.mark.parametrize(
    "header", ["Price,Close,Close\nTicker,BP,VOD\nDate,,", "Ticker,BP,VOD\nPrice,Close,Close"]
)
def test_tickers_side_by_side_are_separate_symbols(read, header):
    found = read(f"{header}\n2020-01-13,1,2", symbol="X")
    assert sorted(zip(found.symbols, found.prices, strict=True)) == [("BP", "1"), ("VOD", "2")]


def test_several_prices_for_each_date_mean_a_column_was_missed(refusal):
    rows = "".join(f"2020-01-1{day},{n},{n}\n" for day in (3, 4, 5) for n in (1, 2))
    assert "--column time=NAME, symbol=NAME" in refusal("Date,Which,Close\n" + rows)


@pytest.mark.parametrize(
    "row", ["{0},2020-01-13T08:00:00Z,1\n", '{{"symbol":"{0}","ts":1578902400,"price":1}}\n']
)
def test_only_a_file_of_one_instrument_is_renamed(read, row):
    content = "symbol,ts,price\n" * (row[1] == "0") + row.format("^FTSE") * 9000
    assert set(read(content, symbol="UKX").symbols) == {"UKX"}
    for last in ("VOD", "^FTSE2"):
        assert set(read(content + row.format(last), symbol="UKX").symbols) == {"^FTSE", last}


def test_a_footer_is_no_second_instrument(read):
    assert read("Ticker,Date,Close\n^FTSE,2020-01-13,1\nTotal,,1", symbol="X").symbols == ["X"]


def test_a_default_symbol_does_not_rename(read):
    assert read("Ticker,Date,Close\n^FTSE,2020-01-13,1").symbols == ["^FTSE"]


def test_a_file_that_names_no_instrument_needs_the_symbol_option(refusal):
    assert "--symbol" in refusal("Date,Close\n2020-01-13,1", default_symbol=None)


def test_bid_and_ask_give_the_exact_mid(read):
    found = read("ts,bid,ask,last\n1578902400,0.1,0.2,\n1578902401,6158.3,6158.705,0")
    assert [tick.price for tick in found.ticks] == [Decimal("0.15"), Decimal("6158.5025")]


def test_an_unreadable_high_is_left_out_and_a_zero_low_is_kept(read):
    tick = read("Date,Open,High,Low,Close\n2020-01-13,,n/a,0,2").ticks[0]
    assert (tick.price, tick.bar) == (2, Bar(None, None, Decimal(0)))


@pytest.mark.parametrize("month", ["2020-03", "202003", "Mar20", "MAR 2020", "03/2020", "H20"])
def test_a_delivery_month_is_optional_in_each_row(read, month):
    found = read(f"Date,Month,Settle\n2020-01-13,{month},1\n2020-01-14,,1\n2020-01-15,soon,1")
    assert [tick.month for tick in found.ticks] == ["2020-03", None]
    assert found.rejects == [(4, "bad_month", 'month "soon" is not a month such as 2010-04')]


@pytest.mark.parametrize(
    ("row", "reason", "detail"),
    [
        ("2020-01-14,n/a,5", "bad_price", 'close "n/a" is not a number'),
        ("2020-01-14,0,5", "bad_price", 'close "0" is not above zero'),
        ("2020-01-14,NaN,5", "bad_price", 'close "NaN" is not a number'),
        ("2020-01-14,1_0,5", "bad_price", 'close "1_0" is not a number'),
        ("2020-02-30,1,5", "bad_time", 'date "2020-02-30" is not a date or a time'),
        ("2020-01-14,7,622.35,5", "bad_row", "the row has 4 cells, but the header has 3"),
        ("2020-01-14,76", "bad_row", "the row has 2 cells, but the header has 3"),
        ('2020-01-14,"7,5', "bad_row", '"2020-01-14,"7,5" is not a row of 3 values'),
    ],
)
def test_a_bad_row_is_rejected_and_its_neighbours_count(read, row, reason, detail):
    found = read(f"Date,Close,Volume\n2020-01-13,1,5\n{row}\n2020-01-15,2,5\n")
    assert (found.prices, found.rejects) == (["1", "2"], [(3, reason, detail)])


def test_line_numbers_hold_where_a_cell_runs_across_batches(read):
    found = read("ts,price,note\n1578902400,1,\n" + '1578902400,1,"a\nb"\n' * 3000)
    assert [tick.place for tick in found.ticks] == [2, *range(3, 6003, 2)]


def test_column_options_accept_ts_and_close():
    assert parse_columns(["ts=When", "Close=A=B"]) == {"time": "When", "price": "A=B"}


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [(["price"], "not of the form"), (["prise=A"], '"price"?'), (["price=A", "close=B"], "twice")],
)
def test_a_bad_column_option_is_explained(pairs, cause):
    with pytest.raises(InputError) as caught:
        parse_columns(pairs)
    assert cause in str(caught.value)


@pytest.mark.parametrize("option", ["zone", "date_order", "decimal_mark", "encoding"])
def test_a_bad_option_names_its_flag(option):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        ReadOptions(**{option: "../nonsense"})


def test_a_column_that_bears_the_symbol_is_the_price_if_no_other_is(read):
    assert read("Date,^GSPC,^FTSE\n2020-01-13,1,2", symbol="^FTSE").prices == ["2"]
    assert read("Date,UKX,Close\n2020-01-13,1,2", symbol="UKX").prices == ["2"]
