"""`strikeline audit`"""

from dataclasses import replace
from datetime import date
from pathlib import Path

import click

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from streams.analysis.audits import Books, audit_books, audit_records
from streams.cli.options.declaring import DATE, EXPIRY, FILE, format_option, option, policy_option
from streams.cli.options.event_source import replay_options_without
from streams.cli.output.audit_report import report_books, report_records
from streams.files.desk.book_rows import by_contract
from streams.replay.choice import under_policy
from streams.replay.request import ReplayRequest


@click.command()
@option("--book", "strikes_file", type=FILE, help="The real strikes: are any missing?")
@option("--record", type=FILE, help="A full record of listings: does a replay equal it?")
@option("--expiry", type=EXPIRY, help="Only this one. It also serves rows that state none.")
@option("--from", "since", type=DATE, help="The first trading day to judge.")
@option("--to", "until", type=DATE, help="The last trading day to judge.")
@option(
    "--centre",
    type=click.Choice(["spot", "forward"]),
    help="Centre each expiry on the index, or on the price that names its month.",
)
@policy_option
@format_option("table", "csv", "json")
@replay_options_without(book_file=None, first_day=None, last_day=None)
def audit(
    request: ReplayRequest,
    strikes_file: Path | None,
    record: Path | None,
    expiry: str | None,
    since: date | None,
    until: date | None,
    centre: str | None,
    policy: str | None,
    output_format: str,
) -> int:
    """Hold an exchange's real strikes against the rules.

    FILE holds the prices. With --book, each trading day's real book must have every strike that
    the close before it requires. With --record, a replay must list the same strikes on the same
    days, and no others; --book is then the book at the first session. Exits 0 if all is well, 1 if
    not, and 2 if a contract could not be judged.

    \b
      strikeline audit ftse.csv --contract ESX --book listed.csv
      strikeline audit forwards.csv --contract ESX --book jan19.csv --expiry 2019-01 \\
          --centre forward --from 2018-01-23
      strikeline audit closes.csv --contract IO --product cffex-index --record listings.csv
      strikeline audit ftse.csv --contract ESX --record listings.csv --book opening.csv
    """
    path = record or strikes_file
    if path is None:
        raise InputError("give either --book or --record, or both")
    if since and until and since > until:
        raise InputError(f"--from {since} is after --to {until}")
    books = _books(request, path, expiry)
    request = replace(request, choice=replace(request.choice, names=tuple(books)))
    contracts = under_policy(_centred(request.choice.contracts(), centre), policy)
    for terms in contracts.values():
        for day, flag in ((since, "--from"), (until, "--to")):
            terms.calendar.require_covered(day or terms.calendar.first_session, flag)
    if record:
        _refuse_adjusted_rows(record, books)
        request = replace(
            request, book_file=strikes_file, book_expiry=request.book_expiry or expiry
        )
        return report_records(audit_records(request, contracts, books, since, until), output_format)
    findings = audit_books(request, contracts, books, since, until)
    if expiry:
        for found in findings.values():
            found.expiries_not_in_book.clear()  # the others were not asked about
    return report_books(findings, books, output_format)


def _books(request: ReplayRequest, path: Path, expiry: str | None) -> Books:
    choice = request.choice
    rows = request.read_book(path, request.book_expiry or expiry, "--expiry")
    rows = [row for row in rows if expiry in (None, row.expiry)]
    if not rows:
        raise InputError(f"{path}: no strike has --expiry {expiry}")
    is_unnamed = rows[0].contract is None and not choice.names
    if is_unnamed and len(only := tuple(choice.contracts())) == 1:
        return {only[0]: rows}
    return by_contract(str(path), rows, choice.names)


def _centred(contracts: Contracts, centre: str | None) -> Contracts:
    if centre is None:
        return contracts
    change = {"centre": centre}
    entries = {name: entry.model_copy(update=change) for name, entry in contracts.entries.items()}
    return Contracts(contracts.rulebook, entries, "--centre")


def _refuse_adjusted_rows(path: Path, records: Books) -> None:
    for row in (row for rows in records.values() for row in rows if row.version):
        raise InputError(
            f"{path} line {row.line}: this is an adjusted series; a record gives each strike as it "
            "was first listed, and may add columns final_strike and final_lot_size"
        )
