"""Reads what is published, sends rulings to the journal, and waits for their answers.

No step waits for Kafka longer than the sender asked, so an outage is reported and not sat out.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import date

from aiokafka import TopicPartition
from aiokafka.errors import BrokerResponseError

from rules.errors import InputError, NewerVersionError
from rules.rulebook.contracts import Contracts
from rules.rulings.ruling import Ruling
from streams.events.answers import Answer, AnsweredLedger, answer_ids
from streams.events.encoding import NotAnEventError
from streams.events.journal import encode_record
from streams.events.saved_ledger import restore_ledger
from streams.kafka.client.connection import (
    BROKER_FAULTS,
    BrokerError,
    Connection,
    OutageError,
    describe,
    is_refusal,
)
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Offsets, Reader, open_reader
from streams.kafka.client.sending import send_all
from streams.kafka.saved_ledgers import FEW_RECORDS, read_saved_ledgers
from streams.kafka.status_reading import read_latest, read_latest_sessions
from streams.kafka.topics.messages import Message, read_event
from streams.kafka.topics.names import Topics, partition_of
from streams.kafka.topics.terms_record import TERMS_KEY, terms_of
from streams.listing.preview import OpenSession

# Even `--wait 0` must leave time to read and to send.
_LEAST_PATIENCE_SECONDS = 5


@dataclass
class RulingClient:
    """Call `read_terms`, `start_ledgers`, `read`, then `send`.

    `contracts` is None if they cannot be read. With no `connection`, rulings can only be saved.
    """

    connection: Connection | None
    topics: Topics
    wait_seconds: float
    contracts: Contracts | None = None
    ledgers: dict[str, AnsweredLedger] = field(default_factory=dict)
    sessions: dict[str, OpenSession] = field(default_factory=dict)
    # Why Kafka did not confirm the write, which may still have reached the journal.
    unconfirmed: str | None = None
    _journal: list[TopicPartition] = field(default_factory=list)
    _positions: Offsets = field(default_factory=dict)

    async def read_terms(self) -> None:
        """A desk may lack the right to read the status topic, and can still rule."""
        try:
            async with open_reader(self._kafka) as reader, self._while_it_answers() as answered:
                found = await read_latest(reader, self.topics, {TERMS_KEY: TERMS_KEY}, answered)
            self.contracts = terms_of(found[TERMS_KEY], self.topics.status) if found else None
        except (NewerVersionError, OutageError):
            raise
        except InputError:
            self.contracts = None

    def start_ledgers(self, names: Collection[str]) -> None:
        self.ledgers = {name: AnsweredLedger(name) for name in names}

    async def read(self, rulings: Sequence[Ruling]) -> None:
        """Fold the contracts' events, and find their open sessions."""
        names = self.ledgers.keys()
        async with open_reader(self._kafka) as reader, self._while_it_answers() as answered:
            self._journal = await reader.partitions(self.topics.journal)
            partitions = await reader.partitions_holding(self.topics.series, names)
            self._positions = await reader.beginnings(partitions)
            await self._start_from_snapshots(reader, rulings)
            answered()
            await self._read_to_end(reader, answered)
            if self.contracts:
                latest = await read_latest_sessions(
                    reader, self.topics, self.contracts, names, answered
                )
                self.sessions = {
                    name: session
                    for name, session in latest.items()
                    if session.day > (self.ledgers[name].closed_session or date.min)
                }

    async def send(self, rulings: Sequence[Ruling]) -> None:
        """Returns once all are answered, or the wait is over. Raises only if none was sent."""
        connection, journal = self._kafka, self._journal
        messages = [
            Message(
                journal[partition_of(ruling.contract, len(journal))],
                ruling.contract.encode(),
                encode_record(ruling),
            )
            for ruling in rulings
        ]
        async with connection.opened(connection.producer()) as producer:
            started = asyncio.get_running_loop().time()
            try:
                async with asyncio.timeout(self._patience):
                    await send_all(producer, messages)
            except BROKER_FAULTS as error:
                is_final = isinstance(error, BrokerResponseError) and not error.retriable
                if is_refusal(error) or (is_final and len(messages) == 1):
                    raise
                self.unconfirmed = describe(error)
                return
        with suppress(BrokerError, TimeoutError):
            async with asyncio.timeout_at(started + self.wait_seconds) as deadline:
                await self._await_answers(rulings, deadline)

    def answer_to(self, ruling: Ruling) -> Answer | None:
        return self.ledgers[ruling.contract].answer_to(ruling)

    @property
    def _kafka(self) -> Connection:
        assert self.connection is not None
        return self.connection

    @property
    def _patience(self) -> float:
        return max(self.wait_seconds, _LEAST_PATIENCE_SECONDS)

    @asynccontextmanager
    async def _while_it_answers(self) -> AsyncIterator[Callable[[], None]]:
        """Call what it gives after each answer from Kafka: a long topic is no outage."""
        async with asyncio.timeout(self._patience) as deadline:
            now = asyncio.get_running_loop().time
            yield lambda: deadline.reschedule(now() + self._patience)

    async def _start_from_snapshots(self, reader: Reader, rulings: Sequence[Ruling]) -> None:
        """A snapshot lacks the old answers, so a partition with a repeat is read from its start."""
        ends = await reader.ends(list(self._positions))
        long = [partition for partition, end in ends.items() if end > FEW_RECORDS]
        for partition, saved in (await read_saved_ledgers(reader, self.topics, long)).items():
            ledgers = {name: AnsweredLedger(name) for name in self.ledgers.keys() & saved.ledgers}
            for name, ledger in ledgers.items():
                restore_ledger(ledger, saved.ledgers[name])
            has_repeat = any(
                ruling.id in own.answered or answer_ids(ruling)[2] in own.unsigned
                for ruling in rulings
                if (own := ledgers.get(ruling.contract))
            )
            if saved.offset <= ends[partition] and not has_repeat:
                self.ledgers |= ledgers
                self._positions[partition] = saved.offset

    async def _await_answers(self, rulings: Sequence[Ruling], deadline: asyncio.Timeout) -> None:
        async with open_reader(self._kafka) as reader:
            async for runs in reader.follow(dict(self._positions)):
                for run in runs:
                    self._take(run)
                if all(map(self.answer_to, rulings)):
                    break
            deadline.reschedule(None)
            # A fetch may have stopped within an answer's transaction. The topic's end never does.
            async with self._while_it_answers() as answered:
                await self._read_to_end(reader, answered)

    async def _read_to_end(self, reader: Reader, answered: Callable[[], None]) -> None:
        ends = await reader.ends(list(self._positions))
        async for run in reader.read(dict(self._positions), ends):
            self._take(run)
            answered()

    def _take(self, run: Run) -> None:
        ledgers = {name.encode(): ledger for name, ledger in self.ledgers.items()}
        for record in run.records:
            if (ledger := ledgers.get(record.key)) is not None:
                with suppress(NotAnEventError):  # a stray record must not stop every ruling
                    if (event := read_event(run.partition, record)).seq > ledger.seq:
                        ledger.apply(event)
        self._positions[run.partition] = run.end
