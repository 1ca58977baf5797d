"""`strikeline audit`"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import click

from rules.calendar import FIRST_SESSION, LAST_SESSION, require_covered
from rules.contracts import Contracts
from rules.errors import InputError
from rules.rulings import Instruction, Ruling
from rules.terms import Terms
from streams.analysis.audit import Audit
from streams.cli.audit_report import report
from streams.cli.book_import import by_contract
from streams.cli.event_source import replay_options_without
from streams.cli.options import (
    DATE,
    FILE,
    MONTH,
    format_option,
    option,
    policy_option,
    under_policy,
)
from streams.cli.replay_options import ReplayRequest
from streams.cli.terminal import say
from streams.events.ledger import Event
from streams.files.books import BookRow, read_book
from streams.files.rulings import import_rulings, read_rulings
from streams.replay.timeline import Phase, moment_of

Books = dict[str, list[BookRow]]


@click.command()
@option("--book", "strikes_file", type=FILE, required=True, help="The strikes really listed.")
@option("--expiry", type=MONTH, help="Only this one. It also serves rows that state none.")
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
    strikes_file: Path,
    expiry: str | None,
    since: date | None,
    until: date | None,
    centre: str | None,
    policy: str | None,
    output_format: str,
) -> int:
    """Find strikes that the policy requires and an exchange lacks.

    FILE holds the prices. Each trading day's real book is held against the close before it, for
    the expiries in --book, even outside the standard cycle. Exits 0 if none is missing, 1 if any
    is, and 2 if a contract could not be judged on any day.

    \b
      strikeline audit ftse.csv --contract ESX --book listed.csv
      strikeline audit forwards.csv --contract ESX --book jan19.csv --expiry 2019-01 \\
          --centre forward --from 2018-01-23
    """
    for day, flag in ((since, "--from"), (until, "--to")):
        require_covered(day or FIRST_SESSION, flag)
    if since and until and since > until:
        raise InputError(f"--from {since} is after --to {until}")
    books = _books(request, strikes_file, expiry)
    request = replace(request, choice=replace(request.choice, names=tuple(books)))
    contracts = under_policy(_centred(request.choice.contracts(), centre), policy)
    calendar = contracts.rulebook.business_days
    request = replace(
        request,
        first_day=since and calendar.before(since),
        last_day=until and calendar.before(until),
    )
    rulings = read_rulings(request.rulings_file) if request.rulings_file else []
    request = replace(request, rulings_file=None)  # it may be a pipe, which reads only once
    own = [each for each in rulings if each.contract in contracts]
    closes = _closes(request, contracts, [*own, *_introductions(contracts, books)])
    findings = {}
    for name, terms in contracts.items():
        judge = Audit(terms, books[name], closes[name], _vetoes(rulings, name, terms))
        findings[name] = judge.run(since, until)
        if expiry:
            findings[name].not_in_book.clear()  # the others were not asked about
    return report(findings, books, output_format)


def _books(request: ReplayRequest, path: Path, expiry: str | None) -> Books:
    choice = request.choice
    reading = replace(request.reading, encoding=None, sheet=None)  # those describe the prices
    rows = read_book(path, reading, request.book_expiry or expiry)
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
    entries = {
        name: entry.document() | {"centre": centre} for name, entry in contracts.entries.items()
    }
    return Contracts(contracts.rulebook, entries, "--centre")


def _closes(
    request: ReplayRequest, contracts: Contracts, rulings: list[Ruling]
) -> dict[str, dict[date, Event]]:
    """Each contract's closes by effective date, from a replay with these rulings."""
    (replay,) = request.tracked(contracts, own_rulings=rulings)
    closes: dict[str, dict[date, Event]] = {name: {} for name in contracts}
    for event in replay.events():
        if event["type"] == "session.closed":
            closes[event["contract"]][date.fromisoformat(event["effective_date"])] = event
    for line in replay.tally.lines("line" if request.files else "offset"):
        say(line)
    return closes


def _introductions(contracts: Contracts, books: Books) -> Iterator[Ruling]:
    """A close keeps a month's own price only if it is open, so each is imported as it opens."""
    for name, rows in books.items():
        terms, by_expiry = contracts[name], defaultdict(list)
        for row in rows:
            if terms.priced_on(row.expiry):
                by_expiry[row.expiry].append(row)
        for own in by_expiry.values():
            opens = min(row.listed_on or date.min for row in own)
            eve = terms.calendar.before(min(max(opens, FIRST_SESSION), LAST_SESSION))
            yield from import_rulings(name, own, "audit", "the real book", max(eve, FIRST_SESSION))


def _vetoes(rulings: list[Ruling], contract: str, terms: Terms) -> list[Instruction]:
    """A strike is not missing on a day for which it was vetoed."""
    vetoes = []
    for veto in rulings:
        if veto.kind == "veto" and veto.contract == contract:
            sent, phase = moment_of(veto, terms)
            is_early = phase is Phase.BEFORE_OPEN
            coming = terms.calendar.on_or_after(sent) if is_early else terms.calendar.after(sent)
            heading = (veto.date or coming, veto.id, veto.author, veto.reason)
            vetoes.append(Instruction(*heading, veto.expiry, veto.strikes))
    return vetoes
