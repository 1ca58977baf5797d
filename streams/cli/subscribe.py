"""`strikeline subscribe`"""

import select
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from rules.calendar import require_covered
from rules.contracts import Contracts
from rules.errors import InputError, quoted, unknown
from rules.rulebook import load_rulebook
from streams.cli.event_output import EventTable
from streams.cli.kafka_options import connection_options, prefix_options
from streams.cli.options import (
    DATE,
    FILE,
    SECONDS,
    Parsed,
    TermsFiles,
    bundle,
    format_option,
    option,
    terms_options,
)
from streams.cli.service import until_stopped
from streams.cli.terminal import counted, say, some_of
from streams.kafka.connection import Connection
from streams.kafka.reading import open_reader
from streams.kafka.topics import Topics
from streams.subscribing.cfi import parse_attributes
from streams.subscribing.fix import FixEncoder
from streams.subscribing.listing import DayListing
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Delivery, FromDate, Subscription, deliver

_UNFINISHED, _INTERRUPTED = 1, 130


@dataclass(frozen=True)
class _Stream:
    output_format: str
    start: str
    to_end: bool
    cfi: tuple[str, ...]

    async def run(self, scope: Scope) -> int:
        async with open_reader(scope.connection) as reader:
            subscription = Subscription(reader, scope.topics.series, scope.names, say)
            await subscription.open(from_now=self.start == "now")
            printer = await self._printer(scope)
            if not self.to_end:
                say(f"Following {scope.topics.series}. Ctrl-C stops.")
            async for deliveries in subscription.to_end() if self.to_end else subscription.onward():
                await printer.print(deliveries)
        return 0

    async def _printer(self, scope: Scope) -> "_Printer":
        terms, encoder, table = None, None, None
        if self.output_format == "fix":
            terms = await scope.terms()
            encoder = FixEncoder(terms, self._attributes(terms), say)
        elif self.output_format == "table" or scope.names:
            terms = await scope.terms_if_readable()
        await scope.require_known("--contract", scope.names, terms)
        if self.output_format == "table":
            table = EventTable(scope.names or terms or (), every_close=True)
        first_day = None if self.start in ("beginning", "now") else FromDate(self.start)
        return _Printer(scope, first_day, table, encoder)

    def _attributes(self, terms: Contracts) -> dict[str, str]:
        given, products = parse_attributes(self.cfi), terms.rulebook.products
        for product in given.keys() - products.keys() - load_rulebook().products.keys():
            raise InputError(unknown("--cfi product", product, products))
        return given


class _Printer:
    """With neither a table nor an encoder, it prints the values as they are."""

    def __init__(
        self,
        scope: Scope,
        first_day: FromDate | None,
        table: EventTable | None,
        encoder: FixEncoder | None,
    ) -> None:
        self._scope = scope
        self._first_day = first_day
        self._table = table
        self._encoder = encoder
        self._looked_up: set[str] = set()
        self._hang_up = select.poll()
        self._hang_up.register(sys.stdout, select.POLLERR)

    async def print(self, deliveries: list[Delivery]) -> None:
        if self._encoder:
            await self._learn_new_contracts(self._encoder, deliveries)
        deliver(deliveries, self._print)
        if self._table:
            self._table.flush()
        sys.stdout.flush()
        # The next write would tell us too, but it may be a day away.
        if not deliveries and any(flags & select.POLLERR for _, flags in self._hang_up.poll(0)):
            raise BrokenPipeError

    async def _learn_new_contracts(self, encoder: FixEncoder, deliveries: list[Delivery]) -> None:
        listing = (d.event for d in deliveries if d.event["type"] != "ruling.refused")
        if new := {e["contract"] for e in listing} - encoder.terms.keys() - self._looked_up:
            self._looked_up |= new
            encoder.terms = await self._scope.terms()

    def _print(self, delivery: Delivery) -> None:
        if self._first_day and not self._first_day.admits(delivery.event):
            return
        if self._table:
            self._table.add(delivery.event)
            return
        lines = self._encoder.messages(delivery.event) if self._encoder else [delivery.value]
        sys.stdout.buffer.writelines(line + b"\n" for line in lines)


@dataclass(frozen=True)
class _Evening:
    listing: date | None
    output: Path | None
    wait: timedelta
    without: tuple[str, ...]

    async def run(self, scope: Scope, day: date) -> int:
        async with open_reader(scope.connection) as reader:
            subscription = Subscription(reader, scope.topics.series, scope.names, say)
            await subscription.open()
            listing = DayListing(day, await self._in_force(scope, day))
            deadline = time.monotonic() + self.wait.total_seconds()
            async for deliveries in subscription.to_end():
                self._take(listing, deliveries)
            if self.wait and (awaited := listing.unfinished()):
                say(f"Waiting for {counted(len(awaited), 'contract')} to close.")
                async for deliveries in subscription.onward():
                    self._take(listing, deliveries)
                    if not listing.unfinished() or time.monotonic() > deadline:
                        break
                # A fetch may have stopped within a transaction. The topic's end never does.
                async for deliveries in subscription.to_end():
                    self._take(listing, deliveries)
        if scope.names:
            say(f"Only {some_of(scope.names)}, as --contract or STRIKELINE_CONTRACT asks.")
        return self._report(listing)

    async def _in_force(self, scope: Scope, day: date) -> Iterable[str]:
        terms = await (scope.terms_if_readable() if scope.names else scope.terms())
        await scope.require_known("--contract", scope.names, terms)
        await scope.require_known("--without", self.without, terms)
        require_covered(day, "--listing")
        if terms and not (calendar := terms.rulebook.business_days).is_business_day(day):
            following = calendar.after(day)
            raise InputError(f"--listing {day} is not a business day; the next is {following}")
        if not (awaited := set(scope.names or terms or ()) - set(self.without)):
            raise InputError("--without leaves no contract")
        return awaited

    def _take(self, listing: DayListing, deliveries: list[Delivery]) -> None:
        wanted = (each for each in deliveries if each.event["contract"] not in self.without)
        deliver(wanted, lambda delivery: listing.take(delivery.event))

    def _report(self, listing: DayListing) -> int:
        if unfinished := listing.unfinished():
            for contract, cause in unfinished.items():
                say(f"{contract}: {cause}")
            say(
                f"Nothing was written: the listing for {listing.day} lacks "
                f"{counted(len(unfinished), 'contract')}. --without leaves one out."
            )
            return _UNFINISHED
        if self.output:
            listing.save(self.output)
        else:
            listing.write(sys.stdout)
        for note in listing.notes():
            say(note)
        say(f"{counted(len(listing), 'new strike')} for {listing.day}.")
        return 0


def _parse_start(value: Any, name: str) -> str:
    try:
        return str(value if value in ("beginning", "now") else DATE.convert(value, None, None))
    except InputError:
        problem = "is not beginning, now or a date such as 2010-03-22"
        raise InputError(f"{name} {quoted(value)} {problem}") from None


def _scope(
    names: tuple[str, ...], terms: TermsFiles, topics: Topics, connection: Connection
) -> Scope:
    return Scope(connection, topics, names, terms.contracts() if terms.contracts_file else None)


@click.command()
@bundle(
    "stream",
    _Stream,
    format_option("table", "jsonl", "fix"),
    option(
        "--start",
        type=Parsed("start", _parse_start),
        default="beginning",
        metavar="WHEN",
        help="beginning, now, or an effective date.",
    ),
    option("--to-end", is_flag=True, help="Stop at the present end of the topic."),
    option("--cfi", multiple=True, metavar="PRODUCT=LETTERS", help="E.g. equity=ESPS. Repeatable."),
)
@bundle(
    "evening",
    _Evening,
    option("--listing", type=DATE, help="Write the new strikes of this effective date as CSV."),
    option("--output", type=FILE, help="The listing's file. By default, standard output."),
    option("--wait", type=SECONDS, default="0", help="How long the listing waits for closes."),
    option(
        "--without", multiple=True, metavar="NAME", help="Leave out of the listing. Repeatable."
    ),
)
@bundle(
    "scope",
    _scope,
    option("--contract", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable."),
    terms_options,
    prefix_options,
    connection_options(),
)
def subscribe(stream: _Stream, evening: _Evening, scope: Scope) -> int:
    """Follow the series topic, or write one day's listing file.

    With --listing it exits 1, and writes nothing, while any contract has not finished its close
    for that date. The contracts are those of the running workers, unless --contracts gives others.
    """
    if evening.listing:
        _refuse_options(stream, "does not go with --listing")
        return until_stopped(evening.run(scope, evening.listing), _INTERRUPTED)
    _refuse_options(evening, "needs --listing")
    return until_stopped(stream.run(scope), _INTERRUPTED if stream.to_end else 0)


def _refuse_options(unused: object, why: str) -> None:
    """Variables are let be, since they may be set for other commands."""
    context = click.get_current_context()
    for parameter in context.command.params:
        is_typed = context.get_parameter_source(str(parameter.name)) is ParameterSource.COMMANDLINE
        if is_typed and parameter.name in vars(unused):
            raise InputError(f"{parameter.opts[0]} {why}")
