"""An exchange's list of the strikes that it has. A book is read whole or not at all."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.desk.records import CellReader, Records, on_line, respell_contracts, rows_under
from streams.files.options import BOOK_ROLES, ReadOptions
from streams.files.sources.headers import Header, find_header
from streams.files.sources.opening import Input, opened
from streams.files.sources.tables import tables_of
from streams.files.sources.text import content_of
from streams.files.sources.vocabulary import BOOKS
from streams.spellings.text import fold

_DATE_ROLES = ("expiry", "listed_on", "last_trading_day")
_NUMBER_ROLES = ("strike", "final_strike", "lot_size", "final_lot_size")
_RIGHTS = {"c", "p", "call", "put", "calls", "puts"}


@dataclass(frozen=True)
class BookRow:
    """One series. A `version` above 0 marks an adjusted one, which then has a `lot_size`.

    The last three are for a record of past listings, which says how each series ended.
    """

    contract: str | None
    expiry: str
    strike: Decimal
    listed_on: date | None
    line: int
    lot_size: Decimal | None = None
    version: int = 0
    last_trading_day: date | None = None
    final_strike: Decimal | None = None
    final_lot_size: Decimal | None = None


def read_book(
    given: Input,
    options: ReadOptions,
    expiry: str | None = None,
    flag: str = "--expiry",
    contracts: Mapping[str, Terms] | None = None,
) -> list[BookRow]:
    """One row for each series, in file order. `expiry`, from `flag`, serves rows that state none.

    `contracts` say how a name is spelled, which dates are weeklies, and what the standard lot is.
    """
    contracts = contracts or {}
    only = next(iter(contracts.values())) if len(contracts) == 1 else None
    named = {role: name for role, name in options.columns.items() if role in BOOK_ROLES}
    with opened(given) as source:
        tables = tables_of(content_of(source, options.encoding), options.sheet)
        columns = _find_columns(header := find_header(tables, BOOKS, named), named)
        if "expiry" not in columns and expiry is None:
            raise header.error(
                f"no column is known as the expiry; give {flag}, such as {flag} 2019-01, or "
                "--column expiry=NAME"
            )
        if not (lines := dict(rows_under(header))):
            raise InputError("there is a header but no strikes")
        records = {n: {role: row[at] for role, at in columns.items()} for n, row in lines.items()}
        cells = CellReader(records, header.table.separator, options, _DATE_ROLES, _NUMBER_ROLES)
        respell_contracts(records, contracts)
        terms: dict[str | None, Terms | None] = {None: only} | dict(contracts)
        by_contract: dict[str | None, list[BookRow]] = defaultdict(list)
        for line, record in records.items():
            name, written = record.get("contract"), record.get("expiry")
            with on_line(line):
                called = flag if expiry and not written else "expiry"
                own_expiry = cells.expiry(written or expiry or "", called, terms.get(name))
                by_contract[name].append(_read_row(record, own_expiry, line, cells))
        rows = []
        for name, own in by_contract.items():
            if name in terms or not contracts:  # another contract may have weeklies
                _refuse_merged_expiries(own, records, cells)
            rows += own if "version" in columns else _with_versions(own, terms.get(name))
    return _one_row_a_series(rows, _rights(lines))


def _find_columns(header: Header, given: dict[str, str]) -> dict[str, int]:
    columns = header.chosen(given)
    free = [index for index in range(len(header.names)) if index not in columns.values()]
    for role in BOOK_ROLES:
        if role not in given and (named := header.named(BOOKS[role], free)):
            if len(named) > 1:
                raise header.doubled(role, named)
            columns[role] = named[0]
    if "strike" not in columns:
        raise header.lacking("strike", "strike")
    return columns


def _read_row(record: dict[str, str], expiry: str, line: int, cells: CellReader) -> BookRow:
    if (contract := record.get("contract")) == "":
        raise InputError("contract is empty")
    if contract and "\ufffd" in contract:
        raise InputError(f"contract {quoted(contract)} has a broken character")
    values: dict[str, Any] = {"listed_on": None}
    for role, cell in record.items():
        if role not in ("contract", "expiry") and (cell or role == "strike"):
            parse = cells.day if role in _DATE_ROLES else cells.positive
            name = "listing date" if role == "listed_on" else role.replace("_", " ")
            values[role] = cells.count(cell, name) if role == "version" else parse(cell, name)
    row = BookRow(contract, expiry, line=line, **values)
    if row.version and row.lot_size is None:
        raise InputError(
            f"version {row.version} marks an adjusted series, which needs a lot size; give "
            "--column lot_size=NAME, or --column version= if that column means something else"
        )
    return row


def _refuse_merged_expiries(rows: list[BookRow], records: Records, cells: CellReader) -> None:
    """Two dates in one month are two expiries, and a weekly's strikes are not the month's."""
    firsts: dict[str, tuple[date, int]] = {}
    for row in rows:
        day = cells.expiry_day(records[row.line].get("expiry", ""))
        if day and day.day > 1 and len(row.expiry) == len("2010-04"):
            other, line = firsts.setdefault(row.expiry, (day, row.line))
            if other != day:
                raise InputError(
                    f"line {row.line}: expiry {day}, and {other} on line {line}, would "
                    f"both be {row.expiry}; put weeklies under a contract that has them"
                )


def _with_versions(rows: list[BookRow], terms: Terms | None) -> list[BookRow]:
    """With no column of versions, a series is adjusted if its lot is not the standard one."""
    lots = {row.lot_size for row in rows} - {None}
    if len(lots) < 2:
        return rows
    if terms is None or terms.lot_size not in lots:
        raise InputError(
            "the lot sizes differ, and none is known to be the standard one; add a "
            "column of versions, with 0 for each standard series"
        )
    return [
        row if row.lot_size in (None, terms.lot_size) else replace(row, version=1) for row in rows
    ]


def _rights(lines: dict[int, list[str]]) -> dict[int, str]:
    """Which lines are calls and which puts, if some column says."""
    for column in zip(*lines.values(), strict=True):
        if set(map(fold, set(column))) <= _RIGHTS:
            return {line: fold(cell)[0] for line, cell in zip(lines, column, strict=True)}
    return {}


def _one_row_a_series(rows: list[BookRow], rights: dict[int, str]) -> list[BookRow]:
    """A call and its put count once, with the earlier date.

    A strike that is listed again on a later date, as after an adjustment, is another series.
    """
    listings: Counter[object] = Counter()
    seen: set[object] = set()
    series: dict[object, BookRow] = {}
    for row in sorted(rows, key=lambda row: row.listed_on or date.max):
        identity = replace(row, listed_on=None, line=0, last_trading_day=None)
        side = identity, rights.get(row.line)
        is_repeat = (side, row.listed_on) in seen or (listings[side] and not row.listed_on)
        if not is_repeat:
            seen.add((side, row.listed_on))
            listings[side] += 1
            series.setdefault((identity, listings[side]), row)
    return sorted(series.values(), key=lambda row: row.line)
