"""An exchange's list of the strikes that it has. A book is read whole or not at all."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from rules.errors import InputError, quoted
from streams.files.csv_output import unguarded
from streams.files.date_order import DateOrderVote
from streams.files.dates import parse_any_month
from streams.files.headers import Header, find_header, named_columns, tables_of
from streams.files.numbers import DecimalMarkVote, parse_positive
from streams.files.options import BOOK_ROLES, ReadOptions
from streams.files.sources import Scratch, open_source
from streams.files.stamps import StampReader
from streams.files.tables import rows_under
from streams.files.text import open_text
from streams.files.vocabulary import BOOKS


@dataclass(frozen=True)
class BookRow:
    contract: str | None
    expiry: str
    strike: Decimal
    listed_on: date | None
    line: int


def read_book(
    path: str | Path, options: ReadOptions, expiry: str | None = None, flag: str = "--expiry"
) -> list[BookRow]:
    """One row for each strike, in file order. `expiry`, from `flag`, serves rows that state none.

    Of rows that repeat a strike, as a call and a put do, the earliest listed is kept.
    """
    with Scratch() as scratch:
        source = open_source(path, scratch)
        content = open_text(source, options.encoding) if source.kind == "text" else source
        given = {role: name for role, name in options.columns.items() if role in BOOK_ROLES}
        header = find_header(tables_of(content, options, scratch), BOOKS, given)
        columns = _find_columns(header, given, has_expiry=expiry is not None, flag=flag)
        records = {
            line: {role: row[index] for role, index in columns.items()}
            for line, row in rows_under(header)
        }
    if not records:
        raise InputError(f"{source.name}: there is a header but no strikes")
    order = options.date_order or _date_order(source.name, records)
    mark = options.decimal_mark or _decimal_mark(header, records)
    default = None if expiry is None else _month(expiry, order, flag)
    book: dict[tuple[str | None, str, Decimal], BookRow] = {}
    for line, record in records.items():
        try:
            row = _read_row(line, record, order, mark, default)
        except InputError as error:
            raise InputError(f"{source.name} line {line}: {error}") from None
        key = row.contract, row.expiry, row.strike
        if key not in book or (row.listed_on or date.max) < (book[key].listed_on or date.max):
            book[key] = row
    return list(book.values())


def _find_columns(
    header: Header, given: dict[str, str], has_expiry: bool, flag: str
) -> dict[str, int]:
    columns = {role: header.index_of(name, f"--column {role}") for role, name in given.items()}
    free = [index for index in range(len(header.names)) if index not in columns.values()]
    for role in BOOKS:
        if role not in columns and (named := named_columns(header.names, BOOKS[role], free)):
            if len(named) > 1:
                raise header.doubled(role, named)
            columns[role] = named[0]
    if "strike" not in columns:
        raise InputError(
            f"{header.place}: no column is known as the strike; name it with --column strike=NAME "
            f"(the columns are {header.listed()})"
        )
    if "expiry" not in columns and not has_expiry:
        raise InputError(
            f"{header.place}: no column is known as the expiry; give {flag}, such as "
            f"{flag} 2019-01, or --column expiry=NAME"
        )
    return columns


def _date_order(source: str, records: dict[int, dict[str, str]]) -> str | None:
    vote = DateOrderVote(source)
    for role in ("expiry", "listed_on"):
        vote.add(records, [record.get(role, "") for record in records.values()])
    return vote.result()


def _decimal_mark(header: Header, records: dict[int, dict[str, str]]) -> str | None:
    vote = DecimalMarkVote(header.table.name, point_is_usual=header.table.separator == ",")
    vote.add(records, [record["strike"] for record in records.values()])
    return vote.result()


def _read_row(
    line: int, record: dict[str, str], order: str | None, mark: str | None, default: str | None
) -> BookRow:
    if record.get("contract") == "":
        raise InputError("contract is empty")
    expiry = _month(record["expiry"], order, "expiry") if record.get("expiry") else default
    if expiry is None:
        raise InputError("expiry is empty")
    strike = parse_positive(record["strike"], mark, "strike")
    listed_on = None
    if record.get("listed_on"):
        listed_on = StampReader(order, is_daily=True).read(record["listed_on"], "listing date")
    contract = unguarded(record["contract"]) if "contract" in record else None
    return BookRow(contract, expiry, strike, listed_on, line)


def _month(cell: str, order: str | None, name: str) -> str:
    try:
        return parse_any_month(cell, order)
    except ValueError:
        raise InputError(f"{name} {quoted(cell)} is not a month such as 2019-01 or Jan19") from None
