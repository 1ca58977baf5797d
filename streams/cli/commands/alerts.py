"""`strikeline alerts`"""

import sys
from datetime import UTC, date, datetime
from typing import Any

import click

from rules.values.decimals import plain_or_none
from streams.cli.options.declaring import DATE, format_option, option
from streams.cli.options.scope import INTERRUPTED, scope_options
from streams.cli.output.terminal import print_table, say
from streams.cli.service import until_stopped
from streams.events.alerts import Alert
from streams.events.encoding import encode
from streams.kafka.client.fetching import Run
from streams.kafka.topics.messages import read_alert
from streams.subscribing.scope import Scope
from streams.wording import counted


@click.command()
@option("--date", "day", type=DATE, help="Only those of this session.")
@format_option("table", "jsonl")
@scope_options
def alerts(day: date | None, output_format: str, scope: Scope) -> int:
    """Show the alerts of the last 30 days: breaches, held closes, missing prices and lost ticks."""
    return until_stopped(_show(scope, day, output_format), INTERRUPTED)


async def _show(scope: Scope, day: date | None, output_format: str) -> int:
    terms = await scope.terms_if_readable()
    await scope.require_known("--contract", scope.names, terms)

    def dated(run: Run, record: Any) -> tuple[date, Alert]:
        alert = read_alert(run.partition, record)
        zone = terms[alert.contract].zone if terms and alert.contract in terms else UTC
        written = datetime.fromtimestamp(record.timestamp / 1000, zone)
        return alert.session_date or written.date(), alert

    found = [
        (session, alert)
        async for session, alert in scope.records(scope.topics.alerts, dated, say)
        if day in (None, session) and (not scope.names or alert.contract in scope.names)
    ]
    found.sort(key=lambda pair: (pair[0], pair[1].contract))
    if output_format == "jsonl":
        sys.stdout.buffer.writelines(encode(alert) + b"\n" for _, alert in found)
    else:
        rows = (
            (session, alert.contract, alert.type.removeprefix("alert."), _sentence(alert))
            for session, alert in found
        )
        print_table(("session", "contract", "alert", "detail"), rows)
    sys.stdout.flush()
    say(f"{counted(len(found), 'alert')}{f' for {day}' if day else ''}.")
    return 0


def _sentence(alert: Alert) -> str | None:
    if alert.side is None:
        return alert.detail
    extreme, threshold = plain_or_none(alert.extreme), plain_or_none(alert.threshold)
    return f"the {alert.side} of {extreme} passed {threshold} in {alert.expiry}"
