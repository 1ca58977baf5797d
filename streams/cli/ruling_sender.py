"""What `ruling` and `book import` share: preview, ask, send, and print the answers."""

import asyncio
import signal
import sys
from collections.abc import Coroutine, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta

import click

from rules.errors import InputError
from rules.rulebook.terms import Terms
from rules.rulings.ruling import Ruling
from streams.cli.options.declaring import SECONDS, bundle, format_option, option
from streams.cli.options.kafka import connection_options, prefix_options
from streams.cli.output.events import forecast_lines, print_events
from streams.cli.output.terminal import printable, say
from streams.cli.service import until_stopped
from streams.desk.proposals import Proposal, propose
from streams.events.series import Event, RulingRefused
from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.ruling_client import RulingClient
from streams.kafka.topics.names import Topics
from streams.wording import counted

_REFUSED, _UNANSWERED = 1, 3
_MANY_STRIKES = 20


class Sender:
    def __init__(
        self,
        dry_run: bool,
        force: bool,
        wait: timedelta,
        output_format: str,
        topics: Topics,
        connection: Connection,
    ) -> None:
        self._is_dry_run = dry_run
        self._is_forced = force
        self._output_format = output_format
        self._client = RulingClient(connection, topics, wait.total_seconds())

    def contracts(self) -> Mapping[str, Terms]:
        """Those of the workers, or none if we may not read them. Call it before `send`."""
        with _nothing_sent():
            _complete(self._client.read_terms())
        return self._client.contracts or {}

    def object_to(self, doubt: str | None) -> None:
        if doubt and not self._is_forced:
            if not self._is_dry_run:
                raise InputError(f"{doubt}; if that is meant, add --force")
            say(f"This would need --force: {doubt}.")

    def send(self, rulings: Sequence[Ruling], *, has_own_id: bool = False) -> int:
        """Prints the answers, and returns the exit status."""
        client = self._client
        with _nothing_sent():
            _complete(client.read({ruling.contract for ruling in rulings}))
        proposals = propose(client, rulings, has_own_id=has_own_id)
        for proposal in proposals:
            self.object_to(proposal.doubt)
        if self._is_dry_run:
            return self._rehearse(proposals)
        self._ask_if_many(proposals)
        if unsent := [one.ruling for one in proposals if not one.earlier]:
            if client.contracts is None:
                say(f"There is no preview: {client.topics.status} gave us no contracts.")
            try:
                with _nothing_sent():
                    _complete(client.send(unsent))
            except click.Abort:
                say("It may have been sent. The same command shows how it ended.")
                raise
        answers = [client.answer_to(one.ruling) for one in proposals]
        return self._report(proposals, [answer.events if answer else [] for answer in answers])

    def _rehearse(self, proposals: list[Proposal]) -> int:
        if self._client.contracts is None:
            topic = self._client.topics.status
            raise InputError(f"--dry-run needs the workers' contracts, and cannot read {topic}")
        status = self._report(proposals, [one.expected for one in proposals])
        self._print_forecasts(proposals)
        say("This was a dry run: nothing was sent.")
        return status

    def _ask_if_many(self, proposals: list[Proposal]) -> None:
        count = sum(one.preview.strikes_changed for one in proposals if one.preview)
        is_person = sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty()
        if count > _MANY_STRIKES and is_person and not self._is_forced:
            say("This is what it would do:")
            expected = (event for one in proposals for event in one.expected)
            print_events(expected, "table", self._client.ledgers)
            self._print_forecasts(proposals)
            if not click.confirm(f"It changes {counted(count, 'strike')}. Send it?", err=True):
                raise InputError("nothing was sent")

    def _print_forecasts(self, proposals: list[Proposal]) -> None:
        """JSON Lines hold only what a worker would publish now."""
        stream = sys.stdout if self._output_format == "table" else sys.stderr
        for proposal in proposals:
            if forecast := proposal.preview and proposal.preview.forecast:
                for line in forecast_lines(forecast):
                    print(printable(line), file=stream, flush=True)

    def _report(self, proposals: list[Proposal], answers: list[list[Event]]) -> int:
        events = (event for answer in answers for event in answer)
        print_events(events, self._output_format, self._client.ledgers)
        statuses = [self._outcome(*pair) for pair in zip(proposals, answers, strict=True)]
        return max(statuses)

    def _outcome(self, proposal: Proposal, answer: list[Event]) -> int:
        name, lapse = proposal.ruling.id, proposal.lapse
        if not answer:
            if cause := self._client.unconfirmed:
                say(
                    f"{name} may or may not be in the journal: Kafka did not confirm it ({cause}). "
                    "It is safe to send it again."
                )
            else:
                say(f"{name} is in the journal, but no worker has answered yet; is one running?")
            return _UNANSWERED
        if proposal.earlier:
            since = f", and {lapse}" if lapse else ""
            say(
                f"{name} was answered before{since}, so nothing more was done; --id makes a new one"
            )
        elif lapse:
            say(f"An earlier ruling in the same words {lapse}, so this is a new one: {name}")
        if isinstance(refusal := answer[0], RulingRefused):
            say(f"{name} {'would be' if self._is_dry_run else 'was'} refused: {refusal.detail}")
            return _REFUSED
        return _REFUSED if proposal.earlier and lapse else 0


sender_options = bundle(
    "sender",
    Sender,
    option("--dry-run", is_flag=True, help="Show what it would do, and send nothing."),
    option(
        "--force", is_flag=True, help="Send it unasked, even if it looks like a typing mistake."
    ),
    option("--wait", type=SECONDS, default="30", help="How long to wait for the answer."),
    format_option("table", "jsonl"),
    prefix_options,
    connection_options(),
)


@contextmanager
def _nothing_sent() -> Iterator[None]:
    try:
        yield
    except BrokerError as error:
        raise type(error)(f"{error}; nothing was sent") from None


def _complete(work: Coroutine[None, None, None]) -> None:
    async def finished() -> int:
        await work
        return 0

    try:
        if until_stopped(finished(), 1):
            raise click.Abort
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):  # so that Ctrl-C works at the question
            asyncio.get_event_loop().remove_signal_handler(number)
