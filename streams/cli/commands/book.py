"""`strikeline book`"""

from datetime import date
from itertools import groupby
from typing import Any

import click

from rules.errors import InputError
from rules.values.decimals import plain
from rules.values.series import IMPORTED
from streams.analysis.listed_series import BookSeries, ContractBook, books_of
from streams.cli.commands.book_import import book_import
from streams.cli.options.declaring import DATE, EXPIRY, format_option, option
from streams.cli.options.event_source import EventSource, source_options
from streams.cli.output.terminal import print_csv, print_json, print_table, say
from streams.wording import counted

_COLUMNS = (*BookSeries._fields, "retired")


class _BookCommand(click.Command):
    """A click group cannot take files as arguments, so this hands `import` on by itself."""

    def make_context(
        self, info_name: str | None, args: list[str], parent: Any = None, **extra: Any
    ) -> click.Context:
        if args[:1] == ["import"]:
            return book_import.make_context(f"{info_name} import", args[1:], parent, **extra)
        return super().make_context(info_name, args, parent, **extra)


@click.command(cls=_BookCommand)
@option("--date", "as_of", type=DATE, help="What trades on this day. By default, all announced.")
@option("--expiry", "expiries", type=EXPIRY, multiple=True, help="Only this one. Repeatable.")
@format_option("table", "csv", "jsonl")
@source_options
def book(
    source: EventSource, as_of: date | None, expiries: tuple[str, ...], output_format: str
) -> None:
    """Show what is listed, or import an existing book.

    FILE holds prices to replay, or saved series events. With no FILE, the live series topic is
    read. The CSV is accepted by `book import`, `replay --book` and `audit`.

    \b
      strikeline book --brokers 127.0.0.1:9092
      strikeline book ftse.csv --contract ESX --date 2008-10-13
      strikeline book events.jsonl --format csv > book.csv
      strikeline book import book.csv --brokers 127.0.0.1:9092    (see book import --help)
    """
    if source.request.files[:1] == ("import",):
        raise InputError("put import first: strikeline book import FILE --brokers HOST:PORT")
    if source.policy and not source.is_replay:
        raise InputError("--policy applies only to a replay of prices")
    books = books_of(source.events(), as_of, expiries)
    retired = source.retired(books)
    flat = [(*series, name in retired) for name, own in books.items() for series in own.series]
    if output_format == "csv":
        print_csv(_COLUMNS, flat)
    elif output_format == "jsonl":
        print_json(*(dict(zip(_COLUMNS, row, strict=True)) for row in flat))
    else:
        _print_table(books, as_of)
    for contract, own in books.items():
        note = "; it is retired: the workers no longer have it" if contract in retired else ""
        say(_summary(contract, own.series, as_of, own.announced_for) + note)
    if not books:
        say("Nothing has been listed")


def _print_table(books: dict[str, ContractBook], as_of: date | None) -> None:
    table = []
    for contract, own in books.items():
        for expiry, group in groupby(own.series, lambda row: row.expiry):
            held = list(group)
            strikes = (_spelled(row, as_of or own.announced_for) for row in held)
            table.append((contract, expiry, held[0].last_trading_day, len(held), " ".join(strikes)))
    print_table(("contract", "expiry", "last day", "count", "strikes (* new that day)"), table)


def _spelled(series: BookSeries, day: date | None) -> str:
    """An adjusted series shows its lot size too, as in `2.006x10220`."""
    lot = f"x{plain(series.lot_size)}" if series.version and series.lot_size else ""
    is_new = series.reason != IMPORTED and series.listed_on == day
    return plain(series.strike) + lot + "*" * is_new


def _summary(contract: str, rows: list[BookSeries], as_of: date | None, latest: date | None) -> str:
    expiries = len({row.expiry for row in rows})
    size = f"{contract}: {counted(len(rows), 'strike')} in {expiries} expir"
    size += "y" if expiries == 1 else "ies"
    if latest is None:
        return f"{size}; no session has closed yet"
    if as_of and as_of > latest:
        return f"{size} on {as_of}, but the last close lists only for {latest}, so more may come"
    return f"{size} on {as_of}" if as_of else f"{size}, as announced for {latest}"
