import io
from datetime import date
from decimal import Decimal

import pytest

from rules.errors import InputError
from streams.files.books import BookRow, read_book
from streams.files.csv_output import write_csv
from streams.files.options import ReadOptions


@pytest.fixture
def book(save):
    def book(content, expiry=None, **options):
        return read_book(save(content, "book.csv"), ReadOptions(**options), expiry)

    return book


def test_a_contract_that_looks_like_a_formula_survives_our_own_csv(book):
    written = io.StringIO()
    write_csv(written, ("contract", "expiry", "strike"), [(n, "2019-01", 10) for n in ("-X", "'Y")])
    assert [row.contract for row in book(written.getvalue())] == ["-X", "'Y"]


def test_the_real_books_are_read_whole(shared_data):
    january = read_book(shared_data / "esx_jan19_first_priced.csv", ReadOptions(), "2019-01")
    assert january[0] == BookRow(None, "2019-01", Decimal(4000), date(2018, 3, 23), 2)
    assert len(january) == 83
    assert len(read_book(shared_data / "expected_esx_2007_2011.csv", ReadOptions())) == 2689


@pytest.mark.parametrize(
    "expiry", ["2019-01", "Jan19", "Jan-19", "JAN 2019", "201901", "F19", "18/01/2019", "43483"]
)
def test_an_expiry_is_a_month_or_any_date_in_it(book, expiry):
    found = book(f"Open series\nClass;Expiry Month;Exercise Price\nESX;{expiry};7.025,5\n")
    assert found == [BookRow("ESX", "2019-01", Decimal("7025.5"), None, 3)]


def test_a_call_and_a_put_are_one_strike_with_the_earlier_date(book):
    found = book("strike,right,listed on\n10,C,2018-03-02\n10.0,P,2018-03-01\n", "2019-01")
    assert found == [BookRow(None, "2019-01", Decimal(10), date(2018, 3, 1), 3)]


def test_json_lines_and_named_columns_serve_too(book):
    found = book('{"expiry": "2019-01", "k": 8.20}', columns={"strike": "k"})
    assert found == [BookRow(None, "2019-01", Decimal("8.2"), None, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("strike\n10\n", "line 1: no column is known as the expiry; give --expiry"),
        ("expiry,level\n2019-01,1\n", "--column strike=NAME"),
        ("expiry,strike\n", "no strikes"),
        ("expiry,strike\n2019-01,10\n2019-01,ten\n", 'line 3: strike "ten" is not a number'),
        ("expiry,strike\n2019-01,-5\n", 'line 2: strike "-5" is not above zero'),
        ("expiry,strike\n2019-13,10\n", 'line 2: expiry "2019-13" is not a month'),
        ("expiry,strike\n2019-01,7,025\n", "line 2: the row has 3 cells"),
        ("expiry,strike\n01/02/2019,10\n", "--date-order"),
    ],
)
def test_one_fault_refuses_the_whole_book(book, content, message):
    with pytest.raises(InputError) as caught:
        book(content)
    assert str(caught.value).startswith("book.csv") and message in str(caught.value)
