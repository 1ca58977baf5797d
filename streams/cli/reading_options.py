"""The options that say how a file is read."""

import click

from streams.cli.options import bundle, option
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
) -> ReadOptions:
    columns = parse_columns(column)
    return ReadOptions(
        symbol, zone, date_order, decimal_mark, encoding, sheet, columns, is_daily=daily
    )


reading_options = bundle(
    "reading",
    _read_options,
    option("--symbol", metavar="S", help="The symbol of a file that holds one instrument."),
    option("--zone", metavar="ZONE", help="The zone of times that state none, e.g. Europe/London."),
    option("--date-order", type=click.Choice(DATE_ORDERS), help="Where dates could go either way."),
    option(
        "--decimal-mark", type=click.Choice(DECIMAL_MARKS), help="Where numbers do not show it."
    ),
    option("--column", multiple=True, metavar="ROLE=NAME", help="E.g. price=Settle. Repeatable."),
    option("--daily", is_flag=True, help="Each row is a whole session, whatever its time of day."),
    option("--encoding", metavar="NAME", help="A code page other than Unicode or cp1252."),
    option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)
