"""`strikeline book import`"""

from datetime import UTC, date, datetime

import click

from streams.cli.options.declaring import DATE, EXPIRY, option
from streams.cli.options.reading import reading_options
from streams.cli.options.sending import sender_options
from streams.cli.output.ruling_sender import Sender
from streams.cli.output.terminal import say
from streams.desk.book_imports import plan_import
from streams.files.desk.book_rows import by_contract
from streams.files.desk.books import read_book
from streams.files.options import ReadOptions
from streams.kafka.client.connection import OutageError


@click.command()
@click.argument("file")
@option("--contract", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable.")
@option("--expiry", type=EXPIRY, help="The expiry of rows that state none.")
@option("--date", "day", type=DATE, help="The book's date: strikes listed later are left out.")
@option("--author", metavar="NAME", help="By default the owner of --key, or the Exchange.")
@option("--reason", default="the existing book", help="It is published with the answer.")
@sender_options
@reading_options
def book_import(
    file: str,
    names: tuple[str, ...],
    expiry: str | None,
    day: date | None,
    author: str | None,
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
    book = read_book(file, reading, expiry, contracts=named or contracts)
    author = (sender.key_owner() or "the Exchange") if author is None else author
    plan = plan_import(file, book, names, day, author, reason)
    sender.object_to(plan.doubts)
    for note in plan.notes:
        say(note)
    now = datetime.now(UTC)
    return sender.send([ruling.model_copy(update={"at": now}) for ruling in plan.rulings])
