"""`strikeline book import`"""

from datetime import date

import click

from rules.errors import InputError
from rules.rulings.ruling import Ruling
from rules.rulings.typo_checks import doubt_about_rows
from streams.cli.options.declaring import DATE, EXPIRY, option
from streams.cli.options.reading import reading_options
from streams.cli.output.terminal import say
from streams.cli.ruling_sender import Sender, sender_options
from streams.files.desk.book_rows import by_contract, listed_by
from streams.files.desk.books import read_book
from streams.files.desk.rulings import import_rulings
from streams.files.options import ReadOptions
from streams.kafka.client.connection import OutageError
from streams.wording import counted, some_of


@click.command()
@click.argument("file")
@option("--contract", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable.")
@option("--expiry", type=EXPIRY, help="The expiry of rows that state none.")
@option("--date", "day", type=DATE, help="The book's date: strikes listed later are left out.")
@option("--author", default="the Exchange", metavar="NAME", help="Who imports it.")
@option("--reason", default="the existing book", help="It is published with the answer.")
@sender_options
@reading_options
def book_import(
    file: str,
    names: tuple[str, ...],
    expiry: str | None,
    day: date | None,
    author: str,
    reason: str,
    sender: Sender,
    reading: ReadOptions,
) -> int:
    """Tell the live service which strikes the exchange already has.

    From then on, only what is missing is listed. Sending a book twice does nothing more. FILE needs
    a strike column; --contract and --expiry stand in for the others. Exits 0 if it is applied, 1 if
    it is refused, and 3 if no worker answers in time.

    \b
      strikeline book import book.csv --brokers 127.0.0.1:9092 --author "A. Clerk"
      strikeline book import jan19.csv --contract ESX --expiry 2019-01 --brokers 127.0.0.1:9092
    """
    try:
        contracts = sender.contracts()
    except OutageError:
        by_contract(file, read_book(file, reading, expiry), names)  # a bad file is named first
        raise
    named = {name: terms for name, terms in contracts.items() if name in names}
    whole = read_book(file, reading, expiry, contracts=named or contracts)
    books = by_contract(file, whole, names)
    rulings: list[Ruling] = []
    others = {row.contract for row in whole if row.contract} - books.keys()
    notes = [f"{some_of(others)}: left out by --contract"] if others else []
    for contract, rows in books.items():
        lines = [(row.line, row.expiry, row.strike) for row in rows]
        doubt = doubt_about_rows(lines, day or date.today())
        sender.object_to(doubt and f"{file} {doubt}")
        due = listed_by(day, rows)
        rulings += import_rulings(contract, due, author, reason, day)
        later = f"; {len(rows) - len(due):,} listed after {day} are left out" if due != rows else ""
        notes.append(f"{contract}: sending {counted(len(due), 'strike')}{later}")
    if not rulings:
        raise InputError(f"{file}: no strike was listed by --date {day}")
    for note in notes:
        say(note)
    return sender.send(rulings)
