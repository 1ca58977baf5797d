"""`strikeline ruling`"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import click

from rules.calendar import LONDON
from rules.rulings import Ruling
from streams.cli.event_output import print_events
from streams.cli.kafka_options import connection_options, prefix_options
from streams.cli.options import DATE, MONTH, PRICE, SECONDS, bundle, format_option, option
from streams.cli.terminal import say
from streams.cli.typo_checks import check_ruling, force_option
from streams.files.rulings import ruling_of
from streams.kafka.connection import Connection
from streams.kafka.history import blocking, read_series
from streams.kafka.ruling_client import send_rulings
from streams.kafka.topics import Topics

_REFUSED, _UNANSWERED = 1, 3


@dataclass(frozen=True)
class Sender:
    wait: timedelta
    output_format: str
    topics: Topics
    connection: Connection

    def send(self, rulings: Sequence[Ruling]) -> int:
        """Prints the answers, and returns the exit status."""
        wait_seconds = self.wait.total_seconds()
        answers = asyncio.run(send_rulings(self.connection, self.topics, rulings, wait_seconds))
        events = [event for answer in answers if answer for event in answer.events]
        print_events(events, self.output_format, (each.contract for each in rulings))
        status = 0
        for sent, answer in zip(rulings, answers, strict=True):
            if answer is None:
                say(f"{sent.id} is in the journal, but no worker has answered yet; is one running?")
                status = _UNANSWERED
            elif answer.is_repeat:
                say(
                    f"{sent.id} was answered before, so nothing more was done; --id makes a new one"
                )
            if answer and (first := answer.events[0])["type"] == "ruling.refused":
                say(f"{sent.id} was refused: {first['detail']}")
                status = max(status, _REFUSED)
        return status


sender_options = bundle(
    "sender",
    Sender,
    option("--wait", type=SECONDS, default="30", help="How long to wait for the answer."),
    format_option("table", "jsonl"),
    prefix_options,
    connection_options(),
)

_expiry = option("--expiry", type=MONTH, help="Such as 2010-04. By default, every expiry.")
_strikes = option("--strike", "strikes", type=PRICE, multiple=True, help="Repeatable.")
_coming_date = option("--date", type=DATE, help="The effective date. By default, the next to open.")


@click.group()
def ruling() -> None:
    """Send a ruling of the Exchange, and wait for its answer.

    Exits 0 if it is applied, 1 if it is refused, and 3 if no worker answers in time.
    """


def _ruling_command(kind: str, summary: str, *own: Callable[[Any], Any]) -> None:
    def send(sender: Sender, force: bool, **given: Any) -> int:
        now = datetime.now(UTC)
        fields = {key: value for key, value in given.items() if value is not None}
        # With no date, the same words on another day are another ruling.
        id_prefix = "" if "date" in fields else f"{now.astimezone(LONDON):%Y%m%d}-"
        made = ruling_of({"kind": kind, "at": now, **fields}, id_prefix)
        if not force and kind != "veto":
            runs = blocking(read_series(sender.connection, sender.topics, [made.contract]))
            check_ruling(made, (event for events in runs for event in events))
        return sender.send([made])

    options = (
        option("--contract", required=True, metavar="NAME"),
        *own,
        option("--author", required=True, metavar="NAME", help="Who rules."),
        option("--reason", required=True, help="Why. It is published with the answer."),
        option("--id", metavar="ID", help="By default, made from the ruling's content."),
        force_option,
        sender_options,
    )
    command: Any = send
    for add in reversed(options):
        command = add(command)
    ruling.command(kind, help=summary)(command)


_ruling_command(
    "veto",
    "List no new series on one day: of a strike, an expiry or the whole contract.\n\n"
    "After the close, and until that day opens, it withdraws what was announced.",
    _expiry,
    _strikes,
    _coming_date,
)
_ruling_command(
    "add",
    "List further strikes on the next business day.",
    _expiry,
    _strikes,
    option("--above", type=int, metavar="N", help="So many more above the highest."),
    option("--below", type=int, metavar="N", help="So many more below the lowest."),
    _coming_date,
)
_ruling_command(
    "request",
    "Grant or refuse a member's request for a strike. A grant is effective at once.",
    option("--expiry", type=MONTH, required=True),
    _strikes,
    option("--decision", type=click.Choice(["grant", "refuse"]), required=True),
    option("--date", type=DATE, help="Refuse it unless this is the trading day."),
)
_ruling_command(
    "price",
    "Give or confirm the reference of a session that is held or has no price.",
    option("--price", type=PRICE, help="With none, the doubted prices are confirmed."),
    option("--month", type=MONTH, help="The future or forward that the price is of."),
    option("--date", type=DATE, help="The session. By default, the last to close."),
)
