"""What `ruling` and `book import` share: preview, ask, send or save, and print the answers."""

import asyncio
import signal
import sys
from collections import Counter
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import click

from rules.errors import InputError
from rules.rulebook.terms import Terms
from rules.rulings.ruling import Ruling
from streams.cli.output.events import forecast_lines, print_events
from streams.cli.output.terminal import discard_output, print_table, printable, say
from streams.cli.service import until_stopped
from streams.desk.proposals import Proposal, Proposer, file_rows
from streams.desk.register import terms_of
from streams.desk.signing import Signer
from streams.events.journal import encode_record
from streams.events.series import Event, RulingRefused
from streams.kafka.client.connection import BrokerError
from streams.kafka.ruling_client import RulingClient
from streams.wording import counted

_REFUSED, _UNANSWERED = 1, 3
_MANY_STRIKES = 20


@dataclass
class Sender:
    """Call `contracts`, and then one of the `send` methods, which return the exit status."""

    client: RulingClient
    signer: Signer | None
    save_to: Path | None
    is_dry_run: bool
    is_forced: bool
    output_format: str
    _is_file: bool = False

    def contracts(self) -> Mapping[str, Terms]:
        """Those of the workers, or none if we may not read them."""
        if self.client.contracts is None:
            self._read(self.client.read_terms)
        return self.client.contracts or {}

    def key_owner(self) -> str | None:
        desk = self.client.contracts.desk if self.client.contracts else None
        return desk.owner_of(self.signer.public_key) if desk and self.signer else None

    def object_to(self, doubts: Sequence[str]) -> None:
        if doubts and not (self.is_forced or self.is_dry_run):
            raise InputError(f"{'; '.join(doubts)}; if that is meant, add --force")
        for doubt in () if self.is_forced else doubts:
            say(f"This would need --force: {doubt}.")

    def send(self, rulings: Sequence[Ruling], *, has_own_id: bool = False) -> int:
        proposer = self._proposer(rulings)
        proposals = [proposer.propose(ruling, has_own_id=has_own_id) for ruling in rulings]
        self.object_to([proposal.doubt for proposal in proposals if proposal.doubt])
        return self._finish(proposals)

    def send_file(self, file: str, rulings: Sequence[Ruling]) -> int:
        rows = file_rows(file, rulings, datetime.now(UTC), self.client.contracts or {})
        self._is_file = True
        proposals = self._proposer([ruling for ruling, _ in rows]).propose_file(rows)
        self.object_to([f"{p.ruling.contract}: {p.doubt}" for p in proposals if p.doubt])
        return self._finish(proposals)

    def _proposer(self, rulings: Sequence[Ruling]) -> Proposer:
        self.client.start_ledgers({ruling.contract for ruling in rulings})
        self._read(lambda: self.client.read(rulings))
        return Proposer(self.client, self.signer.sign if self.signer else None)

    def _read(self, work: Callable[[], Coroutine[None, None, None]]) -> None:
        """A ruling can be signed and saved far from Kafka."""
        try:
            if self.client.connection:
                _complete(work())
        except BrokerError as error:
            if not self.save_to:
                raise
            say(str(error))
            self.client.connection = self.client.contracts = None

    def _finish(self, proposals: list[Proposal]) -> int:
        client, unsent = self.client, [proposal for proposal in proposals if not proposal.earlier]
        if client.contracts is None and self.is_dry_run:
            topic = client.topics.status
            raise InputError(f"--dry-run needs the workers' contracts, and cannot read {topic}")
        if client.contracts is None and unsent:
            say(f"There is no preview: {client.topics.status} gave us no contracts.")
        if self.signer and client.contracts and not client.contracts.desk:
            say("The workers have no [desk], so they check no signature.")
        if self.is_dry_run:
            status = self._rehearse(proposals)
            say("This was a dry run: nothing was sent.")
            return status
        if self.save_to:
            return self._save(proposals, self.save_to)
        if unsent:
            self._show_and_ask(unsent)
            try:
                _complete(client.send([proposal.ruling for proposal in unsent]))
            except click.Abort:
                say("It may have been sent. The same command shows how it ended.")
                raise
        answers = [client.answer_to(proposal.ruling) for proposal in proposals]
        return self._report(proposals, [answer.events if answer else [] for answer in answers])

    def _rehearse(self, proposals: list[Proposal]) -> int:
        if self._is_file:
            self._print_words(proposals)
        status = self._report(proposals, [proposal.expected for proposal in proposals])
        # JSON Lines hold only what a worker would publish now.
        with redirect_stdout(sys.stdout if self.output_format == "table" else sys.stderr):
            _print_outlook(proposals)
        return status

    def _save(self, proposals: list[Proposal], path: Path) -> int:
        if self.client.contracts:
            self._rehearse(proposals)
        path.write_bytes(b"".join(encode_record(p.ruling) + b"\n" for p in proposals))
        saved = counted(len(proposals), "ruling")
        say(f"{path} has {saved}, and nothing was sent. `strikeline ruling send` takes it.")
        return 0

    def _show_and_ask(self, proposals: list[Proposal]) -> None:
        """A file is always shown first, since its sender may not have written it."""
        count = sum(p.preview.strikes_changed for p in proposals if p.preview)
        is_person = sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty()
        must_ask = is_person and not self.is_forced and (self._is_file or count > _MANY_STRIKES)
        if self._is_file:
            self._print_words(proposals)
        if self.client.contracts and (self._is_file or must_ask):
            say("This is what it would do:")
            with redirect_stdout(sys.stderr):
                expected = (event for proposal in proposals for event in proposal.expected)
                print_events(expected, "table", self.client.ledgers)
                _print_outlook(proposals)
        size = f"It changes {counted(count, 'strike')}. " if self.client.contracts else ""
        if must_ask and not click.confirm(f"{size}Send it?", err=True):
            raise InputError("nothing was sent")

    def _print_words(self, proposals: list[Proposal]) -> None:
        rulings = (proposal.ruling for proposal in proposals)
        rows = ((r.contract, r.kind, r.author, terms_of(r), r.reason) for r in rulings)
        with redirect_stdout(sys.stderr):
            print_table(("contract", "kind", "author", "terms", "reason"), rows)

    def _report(self, proposals: list[Proposal], answers: list[list[Event]]) -> int:
        events = (event for answer in answers for event in answer)
        try:
            print_events(events, self.output_format, self.client.ledgers)
        except BrokenPipeError:  # the exit status must still say how the ruling ended
            discard_output()
        statuses = [self._outcome(*pair) for pair in zip(proposals, answers, strict=True)]
        if self._is_file and not (self.is_dry_run or self.save_to):
            pairs = zip(proposals, answers, strict=True)
            ends = Counter(
                a[0].type if a else None for p, a in pairs if not (p.earlier and p.lapse)
            )
            tally = f"{ends['ruling.applied']:,} applied, {ends['ruling.refused']:,} refused"
            tally += f", {ends[None]:,} unanswered" if ends[None] else ""
            if old := sum(bool(proposal.earlier) for proposal in proposals):
                tally += f"; for {old:,} that had been answered before, nothing more was done"
            say(f"{counted(len(proposals), 'ruling')}: {tally}.")
        return max(statuses)

    def _outcome(self, proposal: Proposal, answer: list[Event]) -> int:
        name, lapse = proposal.ruling.id, proposal.lapse
        if not answer:
            if cause := self.client.unconfirmed:
                say(
                    f"{name} may or may not be in the journal: Kafka did not confirm it ({cause}). "
                    "It is safe to send it again."
                )
            else:
                say(f"{name} is in the journal, but no worker has answered yet; is one running?")
            return _UNANSWERED
        if proposal.earlier and (lapse or not self._is_file):
            since = f", and {lapse}" if lapse else ""
            mend = "" if self._is_file else "; --id makes a new one"
            say(f"{name} was answered before{since}, so nothing more was done{mend}")
        elif lapse:
            say(f"An earlier ruling in the same words {lapse}, so this is a new one: {name}")
        if isinstance(refusal := answer[0], RulingRefused):
            is_trial = (self.is_dry_run or self.save_to) and not proposal.earlier
            mend = "; see --key and --save" if refusal.is_unsigned and proposal.lack else ""
            say(f"{name} {'would be' if is_trial else 'was'} refused: {refusal.detail}{mend}")
            return _REFUSED
        return _REFUSED if proposal.earlier and lapse else 0


def _print_outlook(proposals: list[Proposal]) -> None:
    for proposal in proposals:
        if forecast := proposal.preview and proposal.preview.forecast:
            whose = f"{proposal.ruling.contract} {proposal.ruling.id}: " * (len(proposals) > 1)
            first, *others = forecast_lines(forecast)
            for line in (whose + first, *others):
                print(printable(line), flush=True)
    for lack, count in Counter(proposal.lack for proposal in proposals if proposal.lack).items():
        say(f"As yet, {counted(count, 'ruling')} would be refused as unsigned: {lack}.")


def _complete(work: Coroutine[None, None, None]) -> None:
    async def finished() -> int:
        await work
        return 0

    try:
        if until_stopped(finished(), 1):
            raise click.Abort
    except BrokerError as error:
        raise type(error)(f"{error}; nothing was sent") from None
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):  # so that Ctrl-C works at the question
            asyncio.get_event_loop().remove_signal_handler(number)
