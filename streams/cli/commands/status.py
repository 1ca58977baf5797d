"""`strikeline status`"""

import shlex
import sys
from datetime import UTC, datetime

import click

from streams.cli.options.declaring import format_option, option
from streams.cli.options.scope import INTERRUPTED, scope_options, without_option
from streams.cli.output.terminal import print_table, printable, say
from streams.cli.service import until_stopped
from streams.desk.evening import BLOCKING, ContractEvening, evening
from streams.events.encoding import dumps
from streams.kafka.client.reading import open_reader
from streams.kafka.status_reading import read_statuses
from streams.subscribing.catching_up import current_ledgers
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Subscription
from streams.wording import counted, some_of

_BLOCKED = 1


@click.command()
@option("--attention", is_flag=True, help="Only the contracts that need attention.")
@without_option
@format_option("table", "jsonl")
@scope_options
def status(attention: bool, without: tuple[str, ...], output_format: str, scope: Scope) -> int:
    """Show what lists on the next business day, and what blocks the listing file.

    Exits 0 if the file can go, and 1 if a contract blocks it. Each block comes with the ruling
    that would clear it. It also shows the rulings that wait for a close, and any session that
    would be held if it closed now.
    """

    async def run() -> int:
        rows = await _read(scope, without)
        shown = [row for row in rows if row.needs_attention or not attention]
        if output_format == "jsonl":
            _print_lines(shown)
        else:
            _print_table(shown)
            _print_pending(rows)
        sys.stdout.flush()
        if attention:
            say(f"Needing attention: {len(shown):,} of {counted(len(rows), 'contract')}.")
        _sum_up(rows, {"--contract": scope.names, "--without": without})
        return _BLOCKED if any(row.blocks for row in rows) else 0

    return until_stopped(run(), INTERRUPTED)


async def _read(scope: Scope, without: tuple[str, ...]) -> list[ContractEvening]:
    terms = await scope.terms()
    names = await scope.awaited(terms, without)
    for name in sorted(names - terms.keys()):
        say(f"{name} is retired, and blocks nothing.")
    async with open_reader(scope.connection) as reader:
        subscription = Subscription(reader, scope.topics.series, names, say)
        ledgers = await current_ledgers(reader, scope.topics, subscription)
        statuses = await read_statuses(reader, scope.topics, terms, names)
    in_force = {name: terms[name] for name in names & terms.keys()}
    opened = {name: latest.session_date for name, latest in statuses.items()}
    tracked = {name: latest.tracked for name, latest in statuses.items()}
    return evening(in_force, ledgers, datetime.now(UTC), opened, tracked)


def _print_lines(rows: list[ContractEvening]) -> None:
    for row in rows:
        remedies = [remedy._asdict() for remedy in row.remedies]
        pending = [ruling._asdict() for ruling in row.pending]
        fields = row._asdict() | {"blocks": row.blocks, "remedies": remedies, "pending": pending}
        sys.stdout.buffer.write(dumps(fields) + b"\n")


def _print_table(rows: list[ContractEvening]) -> None:
    """What needs the desk comes last, where a long table leaves it in sight."""
    rows = sorted(
        rows,
        key=lambda row: (
            row.needs_attention,
            -BLOCKING.index(row.state) if row.blocks else -len(BLOCKING),
        ),
    )
    print_table(
        ("contract", "for", "state", "new", "adjusted", "note"),
        (
            (r.contract, r.day, r.state, r.listed or None, r.adjusted or None, r.detail)
            for r in rows
        ),
    )
    if with_remedies := [row for row in rows if row.remedies]:
        print("\nTo clear these, send a ruling with your --author and --reason:")
    for row in with_remedies:
        for remedy in row.remedies:
            print(printable(f"  {row.contract}, {remedy.when}:"))
            print(printable(f"    {remedy.command}"))


def _print_pending(rows: list[ContractEvening]) -> None:
    if pending := [(row.contract, *ruling) for row in rows for ruling in row.pending]:
        print("\nRulings that wait for a close:")
        print_table(("contract", "for", "kind", "id", "author", "reason"), pending)


def _sum_up(rows: list[ContractEvening], chosen: dict[str, tuple[str, ...]]) -> None:
    days = sorted({row.day for row in rows})
    subject = f"The listing for {' and '.join(map(str, days))}" if days else "The listing"
    strikes = counted(sum(row.listed for row in rows), "new strike")
    if blocked := sum(row.blocks for row in rows):
        say(f"{subject} is blocked by {counted(blocked, 'contract')}. It has {strikes} so far.")
    else:
        options = [
            word for flag, names in chosen.items() for name in names for word in (flag, name)
        ]
        command = shlex.join(["strikeline", "listing", *options])
        say(f"{subject} can go, with {strikes}: {command}")
    if doubted := [row.contract for row in rows if row.would_be_held]:
        say(f"Would be held if the session closed now: {some_of(doubted)}.")
    if days and days[-1] < datetime.now(UTC).date():
        say("That day is past: unless this is history, the feed or the workers have stopped.")
