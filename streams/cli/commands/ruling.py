"""`strikeline ruling`"""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import click

from rules.rulings.kinds import KINDS
from streams.cli.options.declaring import DATE, EXPIRY, MONTH, PRICE, option
from streams.cli.options.reading import table_options
from streams.cli.options.sending import sender_options
from streams.cli.output.ruling_sender import Sender
from streams.cli.output.terminal import say
from streams.desk.proposals import as_sent
from streams.files.desk.ruling_files import read_rulings
from streams.files.desk.rulings import ruling_of
from streams.files.options import ReadOptions
from streams.replay.timeline import in_order_of_sending

_expiry = option("--expiry", type=EXPIRY, help="Such as 2010-04. By default, every expiry.")
_strikes = option("--strike", "strikes", type=PRICE, multiple=True, help="Repeatable.")
_coming_date = option("--date", type=DATE, help="The effective date. By default, the next to open.")
_todays_date = option("--date", type=DATE, help="Refuse it unless this is the trading day.")


@click.group()
def ruling() -> None:
    """Send a ruling of the Exchange, and wait for its answer.

    Exits 0 if it is applied, 1 if it is refused, 2 if it was not sent, and 3 if no answer comes in
    time. --dry-run shows what it would do.
    """


@ruling.command("send")
@click.argument("file")
@option("--kind", type=click.Choice(list(KINDS)), help="For rows that state none.")
@option("--date", type=DATE, help="Likewise.")
@option("--author", metavar="NAME", help="Likewise. By default, the owner of --key.")
@option("--reason", help="Likewise.")
@sender_options
@table_options
def send_file(file: str, sender: Sender, reading: ReadOptions, **given: Any) -> int:
    """Send each ruling of a file, or countersign one that was saved.

    FILE is a table or JSON Lines, as a replay takes. Every row is checked and previewed before any
    is sent. After an interruption, run the same command again.

    \b
      strikeline ruling send closes.csv --kind price --date 2016-06-08 --reason "Official closes"
      strikeline ruling send split.jsonl --key ~/.ssh/id_ed25519
    """
    contracts = sender.contracts()
    defaults = _filled({"author": sender.key_owner()}) | _filled(given)
    rulings = read_rulings(file, reading, contracts, lambda *note: say(": ".join(note)), defaults)
    return sender.send_file(file, in_order_of_sending(rulings))


def _filled(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}


def _ruling_command(kind: str, summary: str, *own: Callable[[Any], Any]) -> None:
    def send(sender: Sender, **given: Any) -> int:
        fields = {"kind": kind} | _filled(given)
        if "author" not in fields and sender.signer:
            sender.contracts()
            fields |= _filled({"author": sender.key_owner()})
        if "author" not in fields:
            raise click.UsageError("Missing option '--author'.")
        made, contracts, now = ruling_of(fields), sender.contracts(), datetime.now(UTC)
        if "id" in fields:
            return sender.send([made.model_copy(update={"at": now})], has_own_id=True)
        return sender.send([as_sent(made, now, contracts)])

    options = (
        option("--contract", required=True, metavar="NAME"),
        *own,
        option("--author", metavar="NAME", help="Who rules. By default, the owner of --key."),
        option("--reason", required=True, help="Why. It is published with the answer."),
        option("--id", metavar="ID", help="By default, made from the ruling's content."),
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
    option("--expiry", type=EXPIRY, required=True),
    _strikes,
    option("--decision", type=click.Choice(["grant", "refuse"]), required=True),
    _todays_date,
)
_ruling_command(
    "price",
    "Give, confirm or correct the last session's prices.\n\n"
    "Its close is worked out again, until the day that it lists for opens. A price also launches "
    "a contract that has had no tick.",
    option("--price", type=PRICE, help="The reference. With none, the doubted one is confirmed."),
    option("--high", type=PRICE, help="The session's high."),
    option("--low", type=PRICE, help="The session's low."),
    option("--month", type=MONTH, help="The future or forward that the price is of."),
    option("--date", type=DATE, help="The session. By default, the last to close."),
)
_ruling_command(
    "revoke",
    "Take back an earlier ruling.\n\n"
    "A veto, an add, a price, a delist or an adjustment can be revoked until the next day opens "
    "after it took effect, and a grant or an import at any time.",
    option("--revokes", required=True, metavar="ID", help="The id that its answer showed."),
)
_ruling_command(
    "delist",
    "Take strikes, or a whole expiry, out of the book at once.\n\n"
    "Open interest is not checked. A strike comes back if a later close requires it.",
    _expiry,
    _strikes,
    option("--series-version", type=int, metavar="N", help="Only adjusted series of this version."),
    _todays_date,
)
_ruling_command(
    "adjust",
    "Adjust every series for a corporate action.\n\n"
    "Give --ratio, or --dividend, or --old and --new. A rights issue adds --subscription-price. "
    "An action that was missed can be sent for 20 sessions after its ex-date.",
    option("--date", type=DATE, required=True, help="The ex-date."),
    option("--ratio", type=PRICE, metavar="R", help="The price after, over the price before."),
    option("--dividend", type=PRICE, help="A share's dividend, in the units of its price."),
    option("--old", type=PRICE, metavar="N", help="So many shares..."),
    option("--new", type=PRICE, metavar="N", help="...become so many, the old ones included."),
    option("--subscription-price", type=PRICE, help="What each extra share costs."),
    option("--price", type=PRICE, help="The price before the ex-date. By default, our reference."),
)
