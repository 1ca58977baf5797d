"""Layouts in which a plain reading would give wrong prices."""

import json
from decimal import Decimal

import pytest

from streams.ticks.batch import Bar, Quote
from streams.ticks.mapping import TickMapping

# Open, high, low and close, from Monday to Wednesday.
BARS = {
    "2020-01-13": (7580, 7640, 7570, 7610),
    "2020-01-14": (7612, 7650, 7560, 7590),
    "2020-01-15": (7595, 7660, 7585, 7645),
}
MESSAGES = [
    {"symbol": "UKX", "ts": day, "price": str(c), "open": str(o), "high": str(h), "low": str(low)}
    for day, (o, h, low, c) in BARS.items()
]


def table(header, row="{d},{o},{h},{l},{c}"):
    """`{h_}` is one below the high and `{H}` one above it, and likewise for the others."""
    lines = [header] if header else []
    for number, (day, bar) in enumerate(BARS.items(), 1):
        cells = {"d": day, "n": number, "e": 1578873600 + 86_400 * (number - 1)}
        for name, price in zip("ohlc", bar, strict=True):
            cells |= {name: price, f"{name}_": price - 1, name.upper(): price + 1}
        lines.append(row.format(**cells))
    return "\n".join(lines) + "\n"


QUOTE_BARS = "{d},{o_},{h_},{l_},{c_},{O},{H},{L},{C}"
LAYOUTS = {
    "numbered fields": table("Date,OPEN_PRC,HIGH_1,LOW_1,TRDPRC_1"),
    "Chinese": table("日期,开盘,最高,最低,收盘"),
    "Finnish": table("Päivämäärä,Open,Ylin,Alin,Päätös"),
    "a shared prefix": table("Date,UKX_open,UKX_high,UKX_low,UKX_close"),
    "a vendor's prefix": table("Date,TR.OPENPRICE,TR.HIGHPRICE,TR.LOWPRICE,TR.CLOSEPRICE"),
    "initials": table("v,o,h,l,c,t", "5,{o},{h},{l},{c},{e}000"),
    "mids beside bids": table(
        "time,bid.o,bid.h,bid.l,bid.c,mid.o,mid.h,mid.l,mid.c",
        "{d},{o_},{h_},{l_},{c_},{o},{h},{l},{c}",
    ),
    "bids and asks": table(
        "date,bidopen,bidhigh,bidlow,bidclose,askopen,askhigh,asklow,askclose", QUOTE_BARS
    ),
    "sides in brackets": table(
        "Date,Open (Bid),High (Bid),Low (Bid),Close (Bid),"
        "Open (Ask),High (Ask),Low (Ask),Close (Ask)",
        QUOTE_BARS,
    ),
    "a year's range too": table(
        "Date,High (52 wk),Low (52 wk),Open,High (GBP),Low (GBP),Close",
        "{d},7900,7000,{o},{h},{l},{c}",
    ),
    "the close before": table("Date,Close (prev),Open,High,Low,Last", "{d},7000,{o},{h},{l},{c}"),
    "the same high twice": table("Date,Open,High,Low,Close,High", "{d},{o},{h},{l},{c},{h}"),
    "an empty Settle": table("Date,Open,High,Low,Last,Settle", "{d},{o},{h},{l},{c},"),
    "an empty High": table("Date,Open,High,Day High,Low,Close", "{d},{o},,{h},{l},{c}"),
    "an empty Date": table("Date,Trade Date,Open,High,Low,Close", ",{d},{o},{h},{l},{c}"),
    "Turkish": table("Tarih,A\xe7\u0131l\u0131\u015f,Y\xfcksek,D\xfc\u015f\xfck,Kapan\u0131\u015f"),
    "R's row labels": table("Date Open High Low Close", "r{n} {d} {o} {h} {l} {c}"),
    "a Close of zeros": table("Date,Open,High,Low,Last,Close", "{d},{o},{h},{l},{c},0.0"),
    "R's row names": table('"Open" "High" "Low" "Close"', '"{d}" {o} {h} {l} {c}'),
    "R's row numbers": table("Date\tOpen\tHigh\tLow\tClose", "{n}\t{d}\t{o}\t{h}\t{l}\t{c}"),
    "nested JSON": table("", '{{"time":"{d}","mid":{{"o":"{o}","h":"{h}","l":"{l}","c":"{c}"}}}}'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_bars_own_high_and_low_are_found_with_no_option(read, layout):
    found = read(LAYOUTS[layout])
    assert (found.messages, found.rejects, found.warnings) == (MESSAGES, [], [])


@pytest.mark.parametrize(
    "content",
    [
        table("Date,Open,Top,Bottom,Close"),
        table("Date,Open,High (Jahr),Low (Jahr),Close"),
        table("Date,Open,High,Low,Close,High,Low", "{d},{o},{h},{l},{c},7800,7400"),
        table("Date,A,B,C,Close"),
    ],
)
def test_the_breach_rule_never_goes_without_what_looks_like_a_range(read, refusal, content):
    assert "--column high=3 --column low=4 to read them" in refusal(content)
    assert read(content, columns={"open": "2", "high": "3", "low": "4"}).messages == MESSAGES
    closes = read(content, columns={"open": "", "high": "", "low": ""})
    assert ([tick.bar for tick in closes.ticks], closes.warnings) == ([None] * 3, [])


def test_a_missing_low_is_noticed_beside_a_high_that_was_read(refusal):
    assert "--column low=4" in refusal(table("Date,Open,High,Bottom,Close"))


def test_a_product_with_no_breach_rule_only_warns_of_an_unread_range(read):
    (warning,) = read(table("Date,Open,Top,Bottom,Close"), symbol="VOD").warnings
    assert '"Top" like the high and "Bottom" like the low' in warning


@pytest.mark.parametrize(
    "content",
    [
        table("Date,Close,High (52 wk),52 Week Low", "{d},{c},7900,7300"),
        table("Date,Close,Volume,Change", "{d},{c},900000,12"),
        table("ts,price,B,A", "{d}T09:00:07Z,{c},{c_},{C}"),
    ],
)
def test_other_figures_are_not_taken_for_a_range(read, content):
    found = read(content)
    assert ([tick.bar for tick in found.ticks], found.warnings) == ([None] * 3, [])


def test_swapped_highs_and_lows_are_refused(refusal):
    assert "most highs are below" in refusal(table("Date,Open,Low,High,Close"))


@pytest.mark.parametrize("stamp", ["{e}", "{e}000", "{e}000000000", "{d}", "{d} 00:00:00"])
def test_with_no_header_the_first_row_counts(read, stamp):
    columns = {"time": "1", "open": "2", "high": "3", "low": "4", "price": "5"}
    assert read(table("", stamp + ",{o},{h},{l},{c},2"), columns=columns).messages == MESSAGES


def test_with_no_header_spaces_can_separate_the_cells(read):
    assert read(table("", "{e} {c}"), columns={"price": "2"}).prices == ["7610", "7590", "7645"]


def test_closes_stamped_after_the_reference_time_are_pointed_out(read):
    (warning,) = read(table("Time,Close", "{d}T16:35:00Z,{c}")).warnings
    assert "--daily" in warning


def test_with_no_header_an_unreadable_first_row_is_reported(read):
    found = read("2020-01-32,7600\n2020-01-14,7590\n", columns={"price": "2"})
    assert (found.prices, found.rejects[0][:2]) == (["7590"], (1, "bad_time"))


def test_a_column_number_is_not_a_cell_of_the_first_row(read):
    found = read("1578906003,7600,2\n1578906007,7601,2\n", columns={"price": "2"})
    assert found.prices == ["7600", "7601"]


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,,High,\nTicker,BP,VOD,BP,VOD\nDate,,,,",
        "Price,Close,,High\nTicker,BP,VOD,BP,VOD\nDate",
        ",Close,Close,High,High\n,BP,VOD,BP,VOD\nDate,,,,",
    ],
)
def test_merged_or_unlabelled_header_rows_still_name_the_instruments(read, header):
    ticks = read(f"{header}\n2020-01-13,480,150,485,152").ticks
    assert {tick.symbol: (tick.price, tick.bar) for tick in ticks} == {
        "BP": (480, Bar(high=485)),
        "VOD": (150, Bar(high=152)),
    }


def test_a_header_is_not_moved_to_fit_a_last_cell_that_has_no_name(refusal):
    assert "the row has 4 cells" in refusal(table("When,Open,Close", "{d},{o},{c},900"))


@pytest.mark.parametrize("zeros", [4, 9])
def test_fixed_point_prices_need_their_scale(read, refusal, zeros):
    content = table("Date,Open,High,Low,Close", "{d},{o}@,{h}@,{l}@,{c}@").replace("@", "0" * zeros)
    assert "--price-scale" in refusal(content)
    assert read(content, ticks=TickMapping.parse(price_scale=f"1e-{zeros}")).messages == MESSAGES


def test_fixed_point_json_ticks_are_refused_unless_the_scale_is_one(read, refusal):
    line = json.dumps({"symbol": "UKX", "ts": 1578906003, "price": 76_000_000})
    assert "--price-scale 1 to take" in refusal(line)
    assert read(line, ticks=TickMapping.parse(price_scale=1)).ticks[0].price == 76_000_000


def test_a_table_is_filtered_and_mapped_as_a_topic_is(read, refusal):
    content = "ts,px,type\n1578906003,1,trade\n1578906004,2,cancel\n1578906005,3,auction\n"
    mapping = TickMapping.parse(["price=px", "month=absent"], where=["type=trade", "type=auction"])
    found = read(content, ticks=mapping)
    assert (found.prices, found.ignored) == (["1", "3"], [{"filtered": [3]}])
    assert '"kind" is unknown' in refusal(content, ticks=TickMapping.parse(where=["kind=trade"]))


def test_a_blank_side_of_a_quote_is_that_instruments_last_of_the_day(read):
    rows = "A,1578906000,10,12\nB,1578906001,50,52\n" * 1100
    rows += "A,1578906003,9,\nA,1578906004,,11\nA,1578992400,9,\n"
    found = read("symbol,ts,bid,ask\n" + rows)
    assert [tick.quote for tick in found.ticks[-2:]] == [Quote(9, 12), Quote(9, 11)]
    assert found.rejects == [(2204, "bad_price", "ask is empty")]


def test_a_crossed_quote_is_rejected(read):
    found = read("ts,bid,ask\n1578906000,10,11\n1578906001,12,11\n")
    assert [tick.price for tick in found.ticks] == [Decimal("10.5")]
    assert found.rejects == [(3, "bad_price", "the quote is crossed: bid 12 is above ask 11")]


@pytest.mark.parametrize(("minutes", "is_late"), [(60, True), (20, True), (30, False), (5, False)])
def test_a_bar_that_spans_the_reference_time_is_pointed_out(read, minutes, is_late):
    rows = "".join(f"{1578927600 + 60 * at},2,1,1\n" for at in range(0, 180, minutes))
    warnings = read("ts,high,low,close\n" + rows).warnings
    assert ["reference time, 16:30" in warning for warning in warnings] == [True] * is_late
