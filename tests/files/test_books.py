import io
from datetime import date
from decimal import Decimal

import pytest

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import load_rulebook
from streams.files.csv_output import write_csv
from streams.files.desk.books import BookRow, read_book
from streams.files.desk.rulings import import_rulings
from streams.files.options import ReadOptions

PRODUCTS = {"ESX": "ftse100", "ESW": "ftse100-weekly", "ETF50": "sse-etf"}
CONTRACTS = Contracts(
    load_rulebook(),
    {name: {"product": product, "underlying": name} for name, product in PRODUCTS.items()},
    "a test",
)


@pytest.fixture
def book(save):
    def book(content, expiry=None, contracts=None, **options):
        return read_book(
            save(content, "book.csv"), ReadOptions(**options), expiry, contracts=contracts
        )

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
        ("class,expiry,strike\nÉÉ\ufffd,2019-01,1\n", "has a broken character"),
        ("expiry,strike,version\n2019-01,10,1\n", "needs a lot size"),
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


def test_a_contract_is_one_in_any_letter_case(book):
    content = "contract,expiry,strike\nesx,2019-01,1\nEsx,2019-01,2\nesx,2019-01,3\n"
    assert {row.contract for row in book(content)} == {"esx"}
    assert {row.contract for row in book(content, contracts=CONTRACTS)} == {"ESX"}


@pytest.mark.parametrize("day", ["2020-04-10", "9 Apr 2020"])
def test_a_weekly_is_its_friday_though_it_last_trades_the_day_before(book, day):
    rows = book(f"contract,expiry,strike\nESW,{day},1\nESX,{day},1\n", contracts=CONTRACTS)
    assert [row.expiry for row in rows] == ["2020-04-10", "2020-04"]


def test_weeklies_are_not_merged_into_their_month(book):
    with pytest.raises(InputError, match="would both be 2020-04"):
        book("expiry,strike\n2020-04-03,1\n2020-04-17,2\n")


@pytest.mark.parametrize("versions", [",version\n{},0\n{},1", "\n{}\n{}"])
def test_an_adjusted_series_is_imported_apart_from_a_standard_one_of_its_strike(book, versions):
    rows = versions.format("ETF50,2016-12,2.05,10000", "ETF50,2016-12,2.05,10220")
    rows = book("contract,expiry,strike,lot size" + rows, contracts=CONTRACTS)
    standard, adjusted = (r.document() for r in import_rulings("ETF50", rows, "a", "b", None))
    assert standard["series"] == {"2016-12": ["2.05"]}
    assert adjusted["adjusted"] == [{"expiry": "2016-12", "strike": "2.05", "lot_size": "10220"}]


def test_a_strike_listed_again_is_a_second_series(book):
    rows = "10,C,2018-03-01\n10,P,2018-03-02\n10,C,2018-06-01\n10,P,2018-06-01\n"
    found = book("strike,right,listed\n" + rows, "2019-01")
    assert [row.listed_on for row in found] == [date(2018, 3, 1), date(2018, 6, 1)]


def test_the_real_listing_records_are_read_with_how_each_series_ended(shared_data):
    shanghai = read_book(shared_data / "sse50etf_listings_2015_2018.csv", ReadOptions())
    assert (len(shanghai), sum(row.final_lot_size != 10_000 for row in shanghai)) == (720, 87)
    cffex = read_book(shared_data / "cffex_io_listings_2024-09-30.csv", ReadOptions())
    assert (len(cffex), cffex[0].last_trading_day) == (123, date(2024, 12, 20))
