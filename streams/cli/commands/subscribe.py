"""`strikeline subscribe`"""

import select
import sys
from dataclasses import dataclass
from datetime import date

import click
from click.core import ParameterSource

from rules.errors import InputError, unknown
from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import load_rulebook
from streams.cli.options.declaring import bundle, date_or, format_option, option
from streams.cli.options.scope import INTERRUPTED, scope_options
from streams.cli.output.events import EventTable
from streams.cli.output.listing_file import LISTING_DAY, ListingFile, listing_options
from streams.cli.output.terminal import say
from streams.cli.service import until_stopped
from streams.events.series import RulingRefused
from streams.kafka.client.reading import open_reader
from streams.subscribing.cfi import parse_attributes
from streams.subscribing.fix import FixEncoder
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Delivery, FromDate, Subscription


@dataclass(frozen=True)
class _Stream:
    output_format: str
    start: str | date
    to_end: bool
    cfi: tuple[str, ...]

    async def run(self, scope: Scope) -> int:
        async with open_reader(scope.connection) as reader:
            subscription = Subscription(reader, scope.topics.series, scope.names, say)
            is_from_now, needs_books = self.start == "now", self.output_format == "fix"
            await subscription.open(from_now=is_from_now and not needs_books)
            printer = await self._printer(scope)
            if is_from_now and needs_books:
                async for deliveries in subscription.to_end():
                    printer.pass_over(deliveries)
            if not self.to_end:
                say(f"Following {scope.topics.series}. Ctrl-C stops.")
            async for deliveries in subscription.to_end() if self.to_end else subscription.onward():
                await printer.print(deliveries)
        return 0

    async def _printer(self, scope: Scope) -> "_Printer":
        terms, encoder, table = None, None, None
        if self.output_format == "fix":
            terms = await scope.terms()
            encoder = FixEncoder(dict.fromkeys(terms, terms), self._attributes(terms), say)
        elif self.output_format == "table" or scope.names:
            terms = await scope.terms_if_readable()
        await scope.require_known("--contract", scope.names, terms)
        if self.output_format == "table":
            table = EventTable(scope.names or terms or (), every_close=True)
        first_day = FromDate(self.start) if isinstance(self.start, date) else None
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

    def pass_over(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            self._remember(delivery)

    async def print(self, deliveries: list[Delivery]) -> None:
        if self._encoder:
            await self._learn_new_contracts(self._encoder, deliveries)
        for delivery in deliveries:
            self._print(delivery)
        if self._table:
            self._table.flush()
        sys.stdout.flush()
        # The next write would tell us too, but it may be a day away.
        if not deliveries and any(flags & select.POLLERR for _, flags in self._hang_up.poll(0)):
            raise BrokenPipeError

    async def _learn_new_contracts(self, encoder: FixEncoder, deliveries: list[Delivery]) -> None:
        listing = (d.event for d in deliveries if not isinstance(d.event, RulingRefused))
        if new := {e.contract for e in listing} - encoder.terms.keys() - self._looked_up:
            self._looked_up |= new
            encoder.terms |= await self._scope.definitions(new, await self._scope.terms())

    def _remember(self, delivery: Delivery) -> None:
        if self._encoder:
            self._encoder.remember(delivery.event)

    def _print(self, delivery: Delivery) -> None:
        self._remember(delivery)
        if self._first_day and not self._first_day.admits(delivery.event):
            return
        if self._table:
            self._table.add(delivery.event)
            return
        lines = self._encoder.messages(delivery.event) if self._encoder else [delivery.value]
        sys.stdout.buffer.writelines(line + b"\n" for line in lines)


@click.command()
@bundle(
    "stream",
    _Stream,
    format_option("table", "jsonl", "fix"),
    option(
        "--start",
        type=date_or(
            "beginning", "now", name="start", wanted="beginning, now or a date such as 2010-03-22"
        ),
        default="beginning",
        metavar="WHEN",
        help="beginning, now, or an effective date.",
    ),
    option("--to-end", is_flag=True, help="Stop at the present end of the topic."),
    option("--cfi", multiple=True, metavar="PRODUCT=LETTERS", help="E.g. equity=ESPS. Repeatable."),
)
@option(
    "--listing",
    type=LISTING_DAY,
    metavar="DATE|next",
    help="Write the new strikes of this effective date as CSV.",
)
@listing_options
@scope_options
def subscribe(stream: _Stream, listing: date | str | None, file: ListingFile, scope: Scope) -> int:
    """Follow the series topic, or write one day's new strikes.

    With --listing it exits 1, and writes nothing, while any contract has not finished its close
    for that date. The contracts are those of the running workers, unless --contracts gives others.
    """
    if listing:
        _refuse_options(stream, "does not go with --listing")
        return until_stopped(file.run(scope, listing, has_every_change=False), INTERRUPTED)
    _refuse_options(file, "needs --listing")
    return until_stopped(stream.run(scope), INTERRUPTED if stream.to_end else 0)


def _refuse_options(unused: object, why: str) -> None:
    """Variables are let be, since they may be set for other commands."""
    context = click.get_current_context()
    for parameter in context.command.params:
        is_typed = context.get_parameter_source(str(parameter.name)) is ParameterSource.COMMANDLINE
        if is_typed and parameter.name in vars(unused):
            raise InputError(f"{parameter.opts[0]} {why}")
