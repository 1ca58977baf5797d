"""`strikeline explain`"""

import shutil
import sys
import textwrap
from datetime import date
from decimal import Decimal

import click

from rules.errors import InputError
from streams.analysis.explanation import Explanation, explain_strikes, of_one_contract
from streams.cli.options.declaring import DATE, EXPIRY, PRICE, format_option, option
from streams.cli.options.event_source import EventSource, source_options
from streams.cli.output.terminal import print_json, printable, say


@click.command()
@option("--strike", "strikes", type=PRICE, multiple=True, required=True, help="Repeatable.")
@option("--expiry", "expiries", type=EXPIRY, multiple=True, help="By default, each that is open.")
@option("--date", "day", type=DATE, help="The trading day. By default, the expiry's latest.")
@format_option("text", "jsonl")
@source_options
def explain(
    source: EventSource,
    strikes: tuple[Decimal, ...],
    expiries: tuple[str, ...],
    day: date | None,
    output_format: str,
) -> None:
    """Say why a strike was or was not listed.

    FILE holds prices to replay, or saved series events. With no FILE, the live service is asked,
    under its own contracts and rulebook. A strike is listed for a day by the close before it.

    \b
      strikeline explain ftse.csv --contract ESX --expiry 2008-10 --strike 3775
      strikeline explain ftse.csv --contract ESX --strike 3725 --date 2008-10-13
      strikeline explain --brokers 127.0.0.1:9092 --contract VOD --strike 130
    """
    if len(source.request.choice.names) > 1:
        raise InputError("give one --contract")
    events = of_one_contract(source.events())
    try:
        explanations = explain_strikes(events, source.contracts(), strikes, expiries, day, say)
    except (KeyError, TypeError) as error:
        if source.is_replay:
            raise
        raise InputError(f"an event of {events[0].contract} is malformed: {error!r}") from None
    if output_format == "jsonl":
        print_json(*(explanation._asdict() for explanation in explanations))
    else:
        print("\n\n".join(map(_paragraph, explanations)))


def _paragraph(explanation: Explanation) -> str:
    verdict, *sentences = map(printable, explanation.sentences)
    if not sys.stdout.isatty():
        return "\n  ".join([verdict, *sentences])
    width = min(shutil.get_terminal_size().columns, 100)
    wrapper = textwrap.TextWrapper(width, "  ", "    ", break_on_hyphens=False)
    return "\n".join([verdict, *map(wrapper.fill, sentences)])
