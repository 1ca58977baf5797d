"""Which options reach a book that is read beside the prices."""

import io
from datetime import date

import pytest

from rules.errors import InputError
from streams.files.desk.books import read_book
from streams.files.desk.companions import read_companion
from streams.files.options import ReadOptions


@pytest.fixture
def first_row(save):
    def first_row(content, own=None, **shared):
        path, own = save(content, "book"), ReadOptions(**own or {})
        return read_companion(read_book, path, own, ReadOptions(**shared), "--book-")[0]

    return first_row


def test_a_shared_date_order_serves_only_a_book_that_needs_one(first_row):
    unclear = "expiry,strike,listed\n2018-11,7000,03/09/2018\n"
    plain = unclear + "2018-11,7100,14/09/2018\n"
    assert first_row(plain, date_order="mdy").listed_on == date(2018, 9, 3)
    assert first_row(unclear, date_order="mdy").listed_on == date(2018, 3, 9)
    assert first_row(unclear, {"date_order": "dmy"}, date_order="mdy").listed_on == date(2018, 9, 3)
    with pytest.raises(InputError, match="give --book-date-order dmy"):
        first_row(unclear)


def test_a_shared_encoding_serves_only_text_that_is_not_unicode(first_row):
    content = "contract,expiry,strike\n上证指数,2018-11,7000\n"
    for encoding in ("gbk", "utf-8", "utf-16"):
        assert first_row(content.encode(encoding), encoding="gbk").contract == "上证指数"


def test_a_shared_sheet_serves_only_a_workbook_of_several_books(first_row):
    def saved(**strikes):
        book = pytest.importorskip("openpyxl").Workbook()
        for title, strike in strikes.items():
            sheet = book.create_sheet(title)
            sheet.append(["Expiry", "Strike"])
            sheet.append(["2018-11", strike])
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    assert first_row(saved(Calls=1), sheet="Prices").strike == 1
    assert first_row(saved(Calls=1, Puts=2), sheet="Puts").strike == 2
    with pytest.raises(InputError, match='--book-sheet "Prices" is unknown'):
        first_row(saved(Calls=1, Puts=2), sheet="Prices")
