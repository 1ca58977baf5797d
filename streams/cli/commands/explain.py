"""`strikeline explain`"""

import shutil
import sys
import textwrap
from datetime import date
from decimal import Decimal

import click
import orjson

from rules.errors import InputError, unknown
from rules.rulebook.terms import Terms
from rules.values.decimals import plain
from streams.analysis.explanation import Explainer, Explanation
from streams.cli.options.declaring import DATE, EXPIRY, PRICE, format_option, option
from streams.cli.options.event_source import EventSource, source_options
from streams.cli.output.terminal import printable, say
from streams.events.series import Event


@click.command()
@option("--strike", "strikes", type=PRICE, multiple=True, required=True, help="Repeatable.")
@option(
    "--expiry",
    "expiries",
    type=EXPIRY,
    multiple=True,
    help="By default, each that is open.",
)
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
    terms, events = _one_contract(source)
    if day and not terms.calendar.is_business_day(terms.calendar.require_covered(day, "--date")):
        closed, day = day, terms.calendar.after(day)
        say(f"{closed} is not a business day, so this is about {day}")
    try:
        explanations = _explained(Explainer(terms, events), strikes, expiries, day)
    except (KeyError, TypeError) as error:
        if source.is_replay:
            raise
        raise InputError(f"an event of {events[0].contract} is malformed: {error!r}") from None
    for number, explanation in enumerate(explanations):
        if output_format == "jsonl":
            sys.stdout.buffer.write(orjson.dumps(explanation._asdict(), default=plain) + b"\n")
        else:
            print("\n" * bool(number) + _paragraph(explanation))


def _one_contract(source: EventSource) -> tuple[Terms, list[Event]]:
    if len(source.request.choice.names) > 1:
        raise InputError("give one --contract")
    events: list[Event] = []
    for event in source.events():
        if events and event.contract != events[0].contract:
            both = f"{events[0].contract} and {event.contract}"
            raise InputError(f"there are several contracts, such as {both}; give --contract")
        events.append(event)
    if not events:
        raise InputError("no session has closed, so there is nothing to explain")
    name, contracts = events[0].contract, source.contracts()
    if name not in contracts:
        problem = unknown("contract", name, contracts)
        raise InputError(f"{problem} (--contract with --product, or --contracts, defines it)")
    return contracts[name], events


def _explained(
    explainer: Explainer, strikes: tuple[Decimal, ...], expiries: tuple[str, ...], day: date | None
) -> list[Explanation]:
    latest = day or explainer.latest_day
    if latest is None:
        raise InputError("no session has closed yet, so give --date")
    months = expiries or explainer.open_expiries(latest)
    if not months:
        raise InputError(f"no policy is in force on {latest}, so no expiry is open")
    return [
        explainer.explain(month, strike, day or min(latest, explainer.last_trading_day(month)))
        for month in months
        for strike in strikes
    ]


def _paragraph(explanation: Explanation) -> str:
    verdict, *sentences = map(printable, explanation.sentences)
    if not sys.stdout.isatty():
        return "\n  ".join([verdict, *sentences])
    width = min(shutil.get_terminal_size().columns, 100)
    wrapper = textwrap.TextWrapper(width, "  ", "    ", break_on_hyphens=False)
    return "\n".join([verdict, *map(wrapper.fill, sentences)])
