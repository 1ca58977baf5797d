"""The options that say how a file is read."""

from typing import Any

import click

from streams.cli.options.declaring import Decorator, bundle, option
from streams.files.options import DATE_ORDERS, DECIMAL_MARKS, ReadOptions, parse_columns


def _read_options(
    symbol: str | None,
    zone: str | None,
    date_order: str | None,
    decimal_mark: str | None,
    column: tuple[str, ...],
    encoding: str | None,
    sheet: str | None,
    daily: bool,
    shift_days: int | None,
) -> ReadOptions:
    columns = parse_columns(column)
    return ReadOptions(
        symbol,
        zone,
        date_order,
        decimal_mark,
        encoding,
        sheet,
        columns,
        is_daily=daily,
        shift_days=shift_days,
    )


spelling_options = (
    option("--zone", metavar="ZONE", help="The zone of times that state none, e.g. UTC."),
    option("--date-order", type=click.Choice(DATE_ORDERS), help="Where dates could go either way."),
    option(
        "--decimal-mark", type=click.Choice(DECIMAL_MARKS), help="Where numbers do not show it."
    ),
)
reading_options = bundle(
    "reading",
    _read_options,
    option("--symbol", metavar="S", help="The symbol of a file that holds one instrument."),
    *spelling_options,
    option(
        "--column",
        multiple=True,
        metavar="ROLE=NAME",
        help="E.g. price=Settle, or high= to leave it unread. Repeatable.",
    ),
    option("--daily", is_flag=True, help="Each row is a whole session, whatever its time of day."),
    option(
        "--shift-days",
        type=click.IntRange(-1, 1),
        help="Days to add to a daily bar's date: 1 if it is stamped the evening before.",
    ),
    option("--encoding", metavar="NAME", help="A code page other than Unicode or cp1252."),
    option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)


def _book_options(
    book_date_order: str | None,
    book_decimal_mark: str | None,
    book_encoding: str | None,
    book_sheet: str | None,
    book_column: tuple[str, ...],
) -> ReadOptions:
    columns = parse_columns(book_column, "--book-column")
    return ReadOptions(
        None, None, book_date_order, book_decimal_mark, book_encoding, book_sheet, columns
    )


def _rulings_options(
    rulings_zone: str | None,
    rulings_date_order: str | None,
    rulings_decimal_mark: str | None,
    rulings_encoding: str | None,
    rulings_sheet: str | None,
) -> ReadOptions:
    return ReadOptions(
        None,
        rulings_zone,
        rulings_date_order,
        rulings_decimal_mark,
        rulings_encoding,
        rulings_sheet,
    )


def _options_for(file: str, *names: str) -> list[Decorator]:
    """The reader's options again, for one other file alone."""
    settings: dict[str, dict[str, Any]] = {
        "date-order": {"type": click.Choice(DATE_ORDERS)},
        "decimal-mark": {"type": click.Choice(DECIMAL_MARKS)},
        "encoding": {"metavar": "NAME"},
        "sheet": {"metavar": "NAME"},
        "zone": {"metavar": "ZONE"},
        "column": {"metavar": "ROLE=NAME", "multiple": True},
    }
    return [
        option(f"--{file}-{name}", help=f"--{name}, for the {file} alone.", **settings[name])
        for name in ("date-order", "decimal-mark", "encoding", "sheet", *names)
    ]


book_reading_options = bundle("book_reading", _book_options, *_options_for("book", "column"))
rulings_reading_options = bundle(
    "rulings_reading", _rulings_options, *_options_for("rulings", "zone")
)
