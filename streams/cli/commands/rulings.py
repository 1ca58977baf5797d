"""`strikeline rulings`"""

import sys
from datetime import date

import click
import orjson

from rules.errors import InputError
from streams.cli.options.declaring import DATE, format_option, option
from streams.cli.options.scope import INTERRUPTED, scope_options
from streams.cli.output.terminal import print_csv, print_table, say
from streams.cli.service import until_stopped
from streams.desk.register import RegisterRow, read_register
from streams.subscribing.scope import Scope
from streams.wording import counted


@click.command()
@option("--from", "first", type=DATE, help="Only those answered or in effect from this day.")
@option("--to", "last", type=DATE, help="And up to this one.")
@option("--pending", is_flag=True, help="Only those that wait for a close.")
@format_option("table", "csv", "jsonl")
@scope_options
def rulings(
    first: date | None, last: date | None, pending: bool, output_format: str, scope: Scope
) -> int:
    """Show the register: every ruling, who signed it, and how it stands.

    \b
      strikeline rulings --pending
      strikeline rulings --from 2016-06-01 --to 2016-06-30 --format csv > june.csv
    """
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")

    async def show() -> int:
        found = (await read_register(scope, say)).rows(first or date.min, last or date.max)
        rows = [row for row in found if row.state == "pending" or not pending]
        print_register(rows, output_format)
        say(f"{counted(len(rows), 'pending ruling' if pending else 'ruling')}.")
        return 0

    return until_stopped(show(), INTERRUPTED)


def print_register(rows: list[RegisterRow], output_format: str) -> None:
    if output_format == "jsonl":
        lines = (orjson.dumps(row._asdict(), option=orjson.OPT_UTC_Z) + b"\n" for row in rows)
        sys.stdout.buffer.writelines(lines)
        sys.stdout.flush()
    elif output_format == "csv":
        spelled = (
            {"at": row.at and row.at.isoformat(), "signed_by": "; ".join(row.signed_by)}
            for row in rows
        )
        cells = ((row._asdict() | own).values() for row, own in zip(rows, spelled, strict=True))
        print_csv(RegisterRow._fields, cells)
    else:
        heading = ("sent", "contract", "kind", "state", "effective", "id", "ruling")
        print_table(heading, map(_table_row, rows))


def _table_row(row: RegisterRow) -> tuple[object, ...]:
    sent = row.at and f"{row.at:%Y-%m-%d %H:%M %Z}"
    parts = (
        row.terms,
        row.cause and f"{row.cause}: {row.detail}",
        row.revoked_by and f"revoked by {row.revoked_by}",
        row.signed_by and f"signed by {' and '.join(row.signed_by)}",
        f"{row.author}: {row.reason}",
    )
    words = "; ".join(part for part in parts if part)
    return sent, row.contract, row.kind, row.state, row.effective_date, row.ruling_id, words
