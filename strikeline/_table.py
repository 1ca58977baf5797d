"""`strikeline.to_table`"""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal

from msgspec import structs, to_builtins

from rules.errors import InputError, unknown
from rules.values.decimals import plain
from streams.analysis.ladders import ExpiryLadder
from streams.analysis.listed_series import BookSeries
from streams.events.encoding import dumps
from streams.events.series import Event

_MODULES = {"pandas": "pandas", "polars": "polars", "arrow": "pyarrow"}
_MOST_DIGITS = 38


def to_table(
    rows: Iterable[Event | BookSeries | ExpiryLadder],
    library: Literal["pandas", "polars", "arrow"] = "pandas",
    *,
    exact: bool = True,
) -> Any:
    """A row for each event, each series of a book, or each strike of a ladder.

    A field that a row lacks is null, and a nested field becomes JSON text. Decimals stay exact.
    With `exact=False` they become floats, and dates take the library's own type.
    """
    if library not in _MODULES:
        raise InputError(unknown("library", library, _MODULES))
    module = import_module(_MODULES[library])
    records = [record for row in rows for record in _records(row)]
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [_cell(record.get(name), exact) for record in records] for name in names}
    if library == "arrow":
        return module.table(columns)
    if library == "polars":
        series = (
            module.Series(n, cells, _polars_type(module, cells)) for n, cells in columns.items()
        )
        return module.DataFrame(list(series))
    # Whole numbers would become floats wherever some row lacks the field.
    types: dict[type, str] = {int: "Int64"} if exact else {int: "Int64", date: "datetime64[ns]"}
    kinds = {(name, type(cell)) for name, cells in columns.items() for cell in cells}
    return module.DataFrame(columns).astype(
        {name: types[kind] for name, kind in kinds if kind in types}
    )


def _records(row: Event | BookSeries | ExpiryLadder) -> list[dict[str, Any]]:
    if isinstance(row, Event):
        return [{"type": row.type, **structs.asdict(row)}]
    fields = row._asdict()
    if isinstance(row, BookSeries):
        return [fields]
    del fields["strikes"]
    return [
        {**fields, "at_the_money": strike == row.at_the_money, "strike": strike}
        for strike in row.strikes
    ]


def _cell(value: Any, is_exact: bool) -> Any:
    if isinstance(value, Decimal):
        return Decimal(plain(value)) if is_exact else float(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int | date):
        return value
    kept = (Decimal, date, datetime)
    return dumps(to_builtins(value, builtin_types=kept, enc_hook=str)).decode() if value else None


def _polars_type(polars: Any, cells: list[Any]) -> Any:
    """Some releases of Polars take a column's scale from its first decimal, and cut the others."""
    places = [-int(cell.as_tuple().exponent) for cell in cells if isinstance(cell, Decimal)]
    return polars.Decimal(_MOST_DIGITS, max(places)) if places else None
