"""An exchange's list of the strikes that it has. A book is read whole or not at all."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.cells.reader import CellReader, contract_spellings
from streams.files.csv_output import unguarded
from streams.files.options import BOOK_ROLES, ReadOptions
from streams.files.sources.headers import Header, find_header, named_columns, tables_of
from streams.files.sources.opening import Input, Scratch, open_source
from streams.files.sources.tables import rows_under
from streams.files.sources.text import content_of
from streams.files.sources.vocabulary import BOOKS
from streams.ticks.spellings.text import fold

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
    with Scratch() as scratch:
        content = content_of(open_source(given, scratch), options.encoding)
        named = {role: name for role, name in options.columns.items() if role in BOOK_ROLES}
        header = find_header(tables_of(content, options, scratch), BOOKS, named)
        columns = _find_columns(header, named, has_expiry=expiry is not None, flag=flag)
        lines = dict(rows_under(header))
    source, contracts = header.table.name, contracts or {}
    if not lines:
        raise InputError(f"{source}: there is a header but no strikes")
    records = {line: {role: row[at] for role, at in columns.items()} for line, row in lines.items()}
    cells = CellReader.of(header.table, options, records, _DATE_ROLES, _NUMBER_ROLES)
    written = (unguarded(record.get("contract", "")) for record in records.values())
    spellings = contract_spellings(written, contracts)
    only = next(iter(contracts.values())) if len(contracts) == 1 else None
    by_contract: dict[str | None, list[BookRow]] = defaultdict(list)
    for line, record in records.items():
        name = spellings[unguarded(record["contract"])] if "contract" in record else None
        terms = only if name is None else contracts.get(name)
        try:
            stated = (record["expiry"], "expiry") if record.get("expiry") else (expiry, flag)
            own_expiry = cells.expiry(stated[0] or "", stated[1] if expiry else "expiry", terms)
            by_contract[name].append(_read_row(name, own_expiry, line, record, cells))
        except InputError as error:
            raise InputError(f"{source} line {line}: {error}") from None
    rows = []
    for name, own in by_contract.items():
        terms = only if name is None else contracts.get(name)
        if name is None or name in contracts or not contracts:  # another contract may have weeklies
            _refuse_merged_expiries(source, own, records, cells)
        rows += own if "version" in columns else _with_versions(source, own, terms)
    return _one_row_a_series(rows, _rights(lines))


def _find_columns(
    header: Header, given: dict[str, str], has_expiry: bool, flag: str
) -> dict[str, int]:
    columns = header.chosen(given)
    free = [index for index in range(len(header.names)) if index not in columns.values()]
    for role in BOOK_ROLES:
        if role not in given and (named := named_columns(header.names, BOOKS[role], free)):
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


def _read_row(
    contract: str | None, expiry: str, line: int, record: dict[str, str], cells: CellReader
) -> BookRow:
    def number(role: str) -> Decimal | None:
        return cells.positive(record[role], role.replace("_", " ")) if record.get(role) else None

    def day(role: str, name: str) -> date | None:
        return cells.day(record[role], name) if record.get(role) else None

    if contract == "":
        raise InputError("contract is empty")
    if contract and "\ufffd" in contract:
        raise InputError(f"contract {quoted(contract)} has a broken character")
    strike, lot_size = cells.positive(record["strike"], "strike"), number("lot_size")
    version = cells.count(record.get("version") or "0", "version")
    if version and lot_size is None:
        raise InputError(
            f"version {version} marks an adjusted series, which needs a lot size; give --column "
            "lot_size=NAME, or --column version= if that column means something else"
        )
    return BookRow(
        contract,
        expiry,
        strike,
        day("listed_on", "listing date"),
        line,
        lot_size,
        version,
        day("last_trading_day", "last trading day"),
        number("final_strike"),
        number("final_lot_size"),
    )


def _refuse_merged_expiries(
    source: str, rows: list[BookRow], records: dict[int, dict[str, str]], cells: CellReader
) -> None:
    """Two dates in one month are two expiries, and a weekly's strikes are not the month's."""
    firsts: dict[str, tuple[date, int]] = {}
    for row in rows:
        day = cells.expiry_day(records[row.line].get("expiry", ""))
        if day and day.day > 1 and len(row.expiry) == len("2010-04"):
            other, line = firsts.setdefault(row.expiry, (day, row.line))
            if other != day:
                raise InputError(
                    f"{source} line {row.line}: expiry {day}, and {other} on line {line}, would "
                    f"both be {row.expiry}; put weeklies under a contract that has them"
                )


def _with_versions(source: str, rows: list[BookRow], terms: Terms | None) -> list[BookRow]:
    """With no column of versions, a series is adjusted if its lot is not the standard one."""
    lots = {row.lot_size for row in rows} - {None}
    if len(lots) < 2:
        return rows
    if terms is None or terms.lot_size not in lots:
        raise InputError(
            f"{source}: the lot sizes differ, and none is known to be the standard one; add a "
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
