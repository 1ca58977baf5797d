"""Columns that would make the prices wrong if they were passed over, and others that would not."""

import json
import random
from decimal import Decimal

import pytest

from streams.ticks.mapping import TickMapping


def snapshots(header, row, days=2, each_day=4):
    """`{last}` moves all day, and `{before}` is the previous day's last."""
    lines, before = [header], 4620
    for day in range(13, 13 + days):
        for hour in range(9, 9 + each_day):
            last = 5000 - 20 * day - 3 * hour
            lines.append(row.format(at=f"2008-10-{day}T{hour:02}:00:05Z", last=last, before=before))
        before = last
    return "\n".join(lines)


@pytest.mark.parametrize(
    "content",
    [
        snapshots("time,last,close", "{at},{last},{before}"),
        snapshots("time,last,close", "{at},{last},{before}", days=1, each_day=2),
        snapshots("time,Last Price,Settle", "{at},{last},{before}"),
        snapshots("time,ltp,close", "{at},{last},{before}"),
        snapshots("time,last,close", "{at},{last},{before}", days=3, each_day=1),
        snapshots("date,last,close", "{at:.10},{last},{before}", days=3, each_day=1),
        snapshots("", '{{"time": "{at}", "last": {last}, "close": {before}}}'),
    ],
    ids=range(7),
)
def test_a_close_that_is_the_previous_days_is_not_read_as_the_price(refusal, content):
    assert "may be the previous day's; name the price with --column price=" in refusal(content)


def test_a_close_that_is_the_previous_days_is_noticed_beside_a_quote(read, refusal):
    content = snapshots("time,bid,ask,close", "{at},{last},{last}.5,{before}")
    assert "--column price=" in refusal(content)
    assert read(content, columns={"price": ""}).prices[0] == "4713.25"


@pytest.mark.parametrize("name", ["last", "close"])
def test_a_price_that_the_user_names_is_not_doubted(read, name):
    content = snapshots("time,last,close", "{at},{last},{before}")
    assert (
        read(content, columns={"price": name}).prices[0] == {"last": "4713", "close": "4620"}[name]
    )


@pytest.mark.parametrize(
    "content",
    [
        snapshots("time,close,last", "{at},{last},{last}.5"),
        snapshots("time,close,volume", "{at},4620,{last}00"),
        snapshots("time,price,bid,ask", "{at},4700,{last},{last}.5"),
        snapshots("date,settle,last", "{at:.10},{last},{last}.5", days=3, each_day=1),
    ],
    ids=range(4),
)
def test_a_close_of_the_same_day_and_a_quiet_market_are_read(read, content):
    assert not read(content).rejects


def two(name, values, gap=200, nested=False, count=6):
    rows = [
        {
            "time": f"2016-06-06T10:00:{n + 1:02}Z",
            name: values[n % 2],
            "price": 6200 + n + n % 2 * gap,
        }
        for n in range(count)
    ]
    if nested:
        return json.dumps({"data": rows})
    return "\n".join([f"time,{name},price", *(",".join(map(str, row.values())) for row in rows)])


IN_A_LIST = {"ticks": TickMapping.parse(["ts=time"], "data")}


@pytest.mark.parametrize("options", [{}, IN_A_LIST])
def test_a_column_of_any_name_that_has_the_users_symbol_is_the_symbol(read, options):
    content = two("k", ["UKX", "CAC"], nested=bool(options), count=2)
    assert read(content, symbol="UKX", **options).symbols == ["UKX", "CAC"]


@pytest.mark.parametrize("options", [{}, IN_A_LIST])
@pytest.mark.parametrize(
    ("name", "values", "gap"),
    [("eventSymbol", [".FTSE", ".FCHI"], 0), ("k", [".FTSE", ".FCHI"], 200), ("n", [17, 18], 50)],
)
def test_two_instruments_are_never_merged(read, refusal, name, values, gap, options):
    content = two(name, values, gap, nested=bool(options))
    assert f'"{name}" seems to tell instruments apart' in refusal(content, symbol="UKX", **options)
    assert len(set(read(content, columns={"symbol": name}, **options).symbols)) == 2
    assert set(read(content, columns={"symbol": ""}, **options).symbols) == {"UKX"}


@pytest.mark.parametrize("seed", range(5))
def test_a_side_a_venue_a_size_or_a_rolling_code_is_no_second_instrument(read, seed):
    rng, price, rows = random.Random(seed), 100, []
    for second in range(1, 400 * 600, 600):
        price *= rng.gauss(1, 0.01)
        side, venue, size = rng.choice("BS"), rng.choice(["XLON", "BATE"]), rng.randrange(1, 9)
        day = second // 86_400
        rows.append(
            f"{1465171200 + second},{price + (side == 'B'):.2f},{side},{venue},{size},Z{day}"
        )
    assert len(read("\n".join(["ts,price,side,venue,size,localSymbol", *rows])).ticks) == 400


@pytest.mark.parametrize(
    "unit", ["(€/t)", "(BRL)", "(zł)", "(local currency)", "[cents per lb]", "(£ sterling/tonne)"]
)
@pytest.mark.parametrize("close", ["Close", "Settle {0}"])
def test_a_high_and_a_low_may_have_any_unit(read, unit, close):
    header = f"Date,High {unit},Low {unit},{close.format(unit)}"
    assert read(f"{header}\n2008-10-06,46,44,45").ticks[0].bar == (None, 46, 44)


@pytest.mark.parametrize(
    "content",
    [
        "Date,Price,Buy,Sell\n2008-10-06,45,45.5,44.5",
        "Date,Price,Best Offer,Buy Price\n2008-10-06,45,45.5,44.5",
        "Date,Price,Creation,Cancellation\n2008-10-06,45,45.01,44.99",
        "Date,High,Close,Adj Close\n2008-10-06,46,45,44.5",
        "Date,Close,Adj Close,Adj High\n2008-10-06,45,44.5,45.5",
    ],
)
def test_quotes_and_adjusted_prices_are_not_taken_for_a_range(read, content):
    found = read(content)
    assert (found.ticks[0].price, found.warnings) == (Decimal(45), [])


@pytest.mark.parametrize("span", ["(1Y)", "(YTD)", "(ATH)", "(52w)", "(per month)", "(Bid)"])
def test_a_span_or_a_side_in_brackets_is_no_unit(read, span):
    assert read(f"Date,High {span},Close\n2008-10-06,90,45").ticks[0].bar is None


def test_a_close_that_seldom_moves_is_still_the_price_of_a_quiet_share(read):
    rows = [f"{1465200000 + 60 * n},{100 + n // 40},{100 + n % 7}" for n in range(200)]
    assert len(read("\n".join(["ts,close,vwap", *rows])).ticks) == 200
