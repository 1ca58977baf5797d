"""`strikeline rejects`"""

import sys
from collections import Counter
from datetime import UTC, date, datetime, tzinfo

import click

from streams.cli.options.declaring import DATE, format_option, option
from streams.cli.options.scope import INTERRUPTED, scope_options
from streams.cli.output.terminal import PrintedTable, say
from streams.cli.service import until_stopped
from streams.desk.rejects import PublishedReject, read_reject
from streams.events.encoding import dumps
from streams.subscribing.scope import Scope
from streams.wording import counted


@click.command()
@option("--date", "day", type=DATE, help="Only ticks of this date, at the contract's venue.")
@format_option("table", "jsonl")
@scope_options
def rejects(day: date | None, output_format: str, scope: Scope) -> int:
    """Show the ticks of the last 14 days that did not count, and why.

    JSON Lines also have each original message.
    """
    return until_stopped(_show(scope, day, output_format), INTERRUPTED)


async def _show(scope: Scope, day: date | None, output_format: str) -> int:
    terms = await (scope.terms() if scope.names else scope.terms_if_readable())
    await scope.require_known("--contract", scope.names, terms)
    zones: dict[str | None, tzinfo] = {
        by.underlying_of(name): by[name].zone
        for name, by in (await scope.definitions(scope.names, terms)).items()
        if not scope.names or name in scope.names
    }
    table = PrintedTable(("time", "symbol", "reason", "detail"), (25, 8, 11))
    reasons, unnamed = Counter[str](), 0
    # A broken feed makes millions, so each is printed as it is read.
    async for reject in scope.records(scope.topics.rejects, lambda _, raw: read_reject(raw), say):
        zone = zones.get(reject.symbol, UTC)
        if day not in (None, reject.day(zone)):
            continue
        if scope.names and reject.symbol not in zones:
            unnamed += reject.symbol is None
            continue
        reasons[reject.reason] += 1
        if output_format == "jsonl":
            sys.stdout.buffer.write(dumps({"date": reject.day(zone), **reject._asdict()}) + b"\n")
        else:
            detail = f"{reject.detail} ({reject.place})"
            table.add(_time(reject, zone), reject.symbol, reject.reason, detail)
    sys.stdout.flush()
    kinds = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    total = counted(reasons.total(), "reject") + (f" for {day}" if day else "")
    say(f"{total}: {kinds}." if kinds else f"{total}.")
    if unnamed:
        say(
            f"{counted(unnamed, 'other')} had no readable symbol; leave out --contract to see them."
        )
    return 0


def _time(reject: PublishedReject, zone: tzinfo) -> str:
    if isinstance(reject.at, datetime):
        return reject.at.astimezone(zone).isoformat(" ", "seconds")
    return str(reject.at)
