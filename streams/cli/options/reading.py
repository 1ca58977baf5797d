"""The options that say how a file is read."""

from typing import Any

import click

from streams.cli.options.declaring import Decorator, bundle, option
from streams.files.options import DATE_ORDERS, DECIMAL_MARKS, options_named

spelling_options = (
    option("--zone", metavar="ZONE", help="The zone of times that state none, e.g. UTC."),
    option("--date-order", type=click.Choice(DATE_ORDERS), help="Where dates could go either way."),
    option(
        "--decimal-mark", type=click.Choice(DECIMAL_MARKS), help="Where numbers do not show it."
    ),
)
_text_options = (
    option("--encoding", metavar="NAME", help="A code page other than Unicode or cp1252."),
    option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)
table_options = bundle(
    "reading", lambda **given: options_named("", given), *spelling_options, *_text_options
)
reading_options = bundle(
    "reading",
    lambda **given: options_named("", given),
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
    *_text_options,
)


def _options_for(file: str, extra: str) -> Decorator:
    """The reader's options again, for one other file alone."""
    settings: dict[str, dict[str, Any]] = {
        "date-order": {"type": click.Choice(DATE_ORDERS)},
        "decimal-mark": {"type": click.Choice(DECIMAL_MARKS)},
        "encoding": {"metavar": "NAME"},
        "sheet": {"metavar": "NAME"},
        "zone": {"metavar": "ZONE"},
        "column": {"metavar": "ROLE=NAME", "multiple": True},
    }
    options = [
        option(f"--{file}-{name}", help=f"--{name}, for the {file} alone.", **settings[name])
        for name in ("date-order", "decimal-mark", "encoding", "sheet", extra)
    ]
    return bundle(f"{file}_reading", lambda **given: options_named(f"{file}_", given), *options)


book_reading_options = _options_for("book", "column")
rulings_reading_options = _options_for("rulings", "zone")
