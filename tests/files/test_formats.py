import gzip
import io
import json
import sys
import tracemalloc
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices.reading import read_prices

PLAIN = "Date,Clôture\n2020-01-13,7617.6\n2020-01-14,7622.35\n"
MESSAGES = [
    {"symbol": "UKX", "ts": "2020-01-13", "price": "7617.6"},
    {"symbol": "UKX", "ts": "2020-01-14", "price": "7622.35"},
]
LINES = "".join(json.dumps(message) + "\n" for message in MESSAGES)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


SAME_PRICES = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "titles": "FTSE 100, close of day\nDate:,2020-02-01\n\n" + PLAIN,
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,\n") + "\x1a",
    "header again": PLAIN.replace("\n2020-01-14", "\nDate,Clôture\n2020-01-14"),
    "note of two lines": 'Date,Note,Close\n2020-01-13,"a\nb",7617.6\n2020-01-14,,7622.35',
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped(prices=PLAIN),
    "json lines": LINES,
    "one line with a list": json.dumps(MESSAGES),
    "json lines with gaps": "\n" + LINES.replace("\n", "\r\n\r\n"),
    "json lines in utf-16": LINES.encode("utf-16"),
    "json lines in gzip": gzip.compress(LINES.encode("utf-8-sig")),
    "json lines of a vendor": LINES.replace('"ts"', '"Date"').replace('"price"', '"Close"'),
}


@pytest.mark.parametrize("form", SAME_PRICES)
def test_the_way_a_file_is_saved_changes_no_tick(read, form):
    found = read(SAME_PRICES[form])
    assert (found.messages, found.rejects) == (MESSAGES, [])


def test_a_dash_is_standard_input(monkeypatch, read_files):
    piped = io.BytesIO(gzip.compress(PLAIN.encode()))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=piped))
    found = read_files("-")
    assert (found.messages, found.ticks[0].source) == (MESSAGES, "standard input")


def test_the_encoding_is_judged_on_the_whole_file(read):
    rows = "A,2020-01-13T08:00:00Z,1\n" * 45_000 + "NESTLÉ,2020-01-13T08:00:00Z,1\n"
    assert read(f"symbol,ts,price\n{rows}".encode("cp1252")).symbols[-1] == "NESTLÉ"


def test_another_code_page_needs_the_encoding_option(read, refusal):
    content = PLAIN.replace("Date,Clôture", "Дата,Цена").encode("cp1251")
    assert "--encoding" in refusal(content)
    assert read(content, encoding="cp1251").messages == MESSAGES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n", "is empty"),
        ("Date,Close\n", "no rows"),
        (bytes(range(256)) * 4, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
        (gzip.compress(PLAIN.encode())[:-9], "cut short"),
        (zipped(a=PLAIN, b=PLAIN), "unpack it"),
        ("<!DOCTYPE html><p>Too many requests", "web page"),
        (json.dumps(MESSAGES, indent=1), "one object on each line"),
        ("Date,Close\n2020-01-13,n/a\n", 'line 2: close "n/a" is not a number'),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_an_unusable_file_is_refused_with_its_cause(refusal, content, cause):
    message = refusal(content)
    assert message.startswith("prices.csv") and cause in message


def test_a_missing_file_stops_the_others_before_their_first_tick(save):
    with pytest.raises(InputError, match=r"z\.csv: there is no such file"):
        next(read_prices([save(PLAIN), "z.csv"], ReadOptions(symbol="UKX")))


def test_progress_rises_to_the_size_of_all_files(save):
    rows = "ts,price\n" + "2020-01-13T08:00:00Z,1\n" * 9000
    calls = []
    paths = [save(rows, "a.csv"), save(rows, "b.csv")]
    list(read_prices(paths, ReadOptions(symbol="UKX"), lambda *call: calls.append(call)))
    assert calls == sorted(calls)
    assert calls[0][0] < len(rows) and calls[-1] == (2 * len(rows), 2 * len(rows))


def test_json_fields_are_mapped_by_column_options(read):
    line = '{"id": "VOD", "t": 1578902400, "p": "8.20"}'
    found = read(line, columns={"symbol": "id", "ts": "t", "close": "p"})
    assert found.messages == [{"symbol": "VOD", "ts": "2020-01-13T08:00:00+00:00", "price": "8.2"}]


def test_json_with_no_symbol_or_zone_takes_them_from_options(read):
    found = read('{"ts": "2020-07-13 08:00:00", "price": 1.10}', zone="Europe/London")
    assert found.ticks[0][:3] == ("UKX", datetime(2020, 7, 13, 7, tzinfo=UTC), Decimal("1.10"))


def test_a_bad_json_line_is_rejected_with_its_number(read):
    found = read(LINES + "\n{oops\n")
    assert (found.messages, [each[:2] for each in found.rejects]) == (MESSAGES, [(4, "not_json")])


SHEET = [["FTSE"], [], ["Date", "Close"], [date(2020, 1, 13), 7617.6], [43844, "7622.35"]]


def test_a_workbook_is_read_from_the_sheet_that_has_prices(read):
    found = read(workbook(Notes=[["Read me"]], Prices=SHEET))
    assert (found.messages, [tick.place for tick in found.ticks]) == (MESSAGES, [4, 5])


def test_two_sheets_of_prices_need_the_sheet_option(read, refusal):
    content = workbook(Old=[*SHEET[:3], [date(2019, 1, 2), 1]], New=SHEET)
    assert "--sheet" in refusal(content)
    assert read(content, sheet="new").messages == MESSAGES
    assert 'did you mean "New"' in refusal(content, sheet="Neww")


def test_a_workbook_may_keep_date_and_time_apart(read):
    rows = [["Date", "Time", "Price"], [date(2020, 1, 13), time(8, 5), 97.125]]
    tick = read(workbook(Ticks=rows), zone="UTC").ticks[0]
    assert (tick.at, tick.price) == (datetime(2020, 1, 13, 8, 5, tzinfo=UTC), Decimal("97.125"))


def test_parquet_keeps_zones_and_the_shortest_spelling_of_a_float(save, read_files):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    at = datetime(2020, 7, 13, 7, 0, 0, 120_000, tzinfo=UTC)
    columns = {
        "symbol": arrow.array(["VOD", "VOD"]).dictionary_encode(),
        "ts": arrow.array([at, at], arrow.timestamp("ns", "Europe/London")),
        "price": arrow.array([8.2, None], arrow.float32()),
        "flags": [[1], [2]],
    }
    parquet.write_table(arrow.table(columns), save("", "ticks.parquet"))
    found = read_files("ticks.parquet")
    assert found.ticks[0][:3] == ("VOD", at, Decimal("8.2"))
    assert found.rejects == [(2, "bad_price", "price is empty")]


@pytest.mark.parametrize(
    ("module", "content", "extra"),
    [("pyarrow", b"PAR1", "parquet"), ("openpyxl", zipped(**{"xl/workbook.xml": ""}), "xlsx")],
    ids=["parquet", "xlsx"],
)
def test_a_missing_extra_is_named(monkeypatch, refusal, module, content, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"strikeline[{extra}]" in refusal(content)


PIECES = [*',;\t"\n\n\n-:. 019{}[', "Date", "Close", "Time", "Bid,Ask", "Ticker", "²", "\x00"]
PIECES += ["2020-01-13", "01/02/03", "T08:00:00Z", "1,234", "9" * 12, "0001-01-01", "Jan", PLAIN]


@pytest.mark.long
@settings(
    derandomize=True, max_examples=300, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_gives_valid_ticks_or_one_line_naming_the_file(read, text):
    try:
        found = read(text, zone="Europe/London")
    except InputError as error:
        assert str(error).startswith("prices.csv") and "\n" not in str(error)
    else:
        assert found.ticks and all(tick.price > 0 for tick in found.ticks)


@pytest.mark.long
@pytest.mark.parametrize(
    ("content", "encoding"),
    [(LINES, "utf-8"), (SAME_PRICES["json lines of a vendor"], "utf-16"), (PLAIN, "utf-8")],
    ids=["ticks", "other json", "csv"],
)
def test_an_endless_line_is_skipped_without_being_held_in_memory(
    save, read_files, content, encoding
):
    *before, last = content.splitlines(keepends=True)
    path = save(gzip.compress("".join([*before, "x" * 24_000_000, "\n", last]).encode(encoding), 1))
    tracemalloc.start()
    try:
        found = read_files(path)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
    assert (found.messages, [reject[0] for reject in found.rejects]) == (
        MESSAGES,
        [len(before) + 1],
    )
