import csv
import io
from decimal import Decimal

import pytest

from rules.errors import InputError
from streams.files.csv_output import write_csv
from streams.files.desk.records import read_records
from streams.files.options import ReadOptions
from streams.files.prices.tally import Tally


@pytest.fixture
def records(save):
    return lambda content: list(read_records(save(content, "rulings"), ReadOptions()))


def test_json_numbers_stay_exact(records):
    found = records('\n{"Strikes": [8.20, 10]}\n')
    assert found == [(2, {"Strikes": [Decimal("8.20"), 10]})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"id": 1}\n{"id"\n', "line 2: this is not JSON"),
        ('{"id": 1}\n[1]\n', "line 2: this is not a JSON object"),
    ],
)
def test_a_bad_record_stops_the_file(records, content, message):
    with pytest.raises(InputError, match=message):
        records(content)


def written(*cells):
    stream = io.StringIO()
    write_csv(stream, ["=name"], [cells])
    header, row = csv.reader(io.StringIO(stream.getvalue(), newline=""))
    assert header == ["'=name"]
    return row


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", "\r=x", " =1"])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    assert written(text) == ["'" + text]


def test_numbers_and_other_text_are_written_as_they_are():
    cells = ["-1.5", -2, Decimal("1E+3"), None, 'a,"b"', "a\r=b"]
    assert written(*cells) == ["-1.5", "-2", "1000", "", 'a,"b"', "a\r=b"]


def test_the_tally_gives_each_cause_with_a_few_lines():
    tally = Tally()
    tally.read(5000)
    tally.skip("bad_price", "a.csv", 212, 'close "n/a" is not a number')
    for line in range(1000):
        tally.skip("outside hours", "a.csv" if line < 2 else "b.csv", line + 2, count=2)
    assert tally.used == 2999
    assert tally.lines() == [
        "2,999 rows used, 2,001 skipped",
        "  2,000 outside hours: a.csv lines 2, 3; b.csv line 4, ...",
        '  1 bad price: a.csv line 212 (close "n/a" is not a number)',
    ]


def test_the_tally_is_bounded_however_many_causes_there_are():
    tally = Tally()
    for offset in range(1000):
        tally.skip(f"cause {offset}", "ticks", offset)
    assert len(tally.lines("offset")) < 60 and "ticks offsets 50, 51" in tally.lines("offset")[1]
