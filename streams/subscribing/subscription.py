"""Reads the series topic, and sees that each contract's events come once and with no gap."""

from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection
from datetime import date
from typing import NamedTuple

from aiokafka import TopicPartition

from rules.rulings.kinds import KINDS
from rules.tomorrow.facts import Step
from streams.events.encoding import NotAnEventError
from streams.events.sequence import SequenceCheck
from streams.events.series import Event, RulingApplied
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Offsets, Reader, place_of
from streams.kafka.topics.messages import read_event


class Delivery(NamedTuple):
    event: Event
    value: bytes
    written_ms: int


class Subscription:
    """With no `contracts`, all of them. Call `open` or `open_at` first."""

    def __init__(
        self, reader: Reader, topic: str, contracts: Collection[str], warn: Callable[[str], None]
    ) -> None:
        self._reader = reader
        self._topic = topic
        self._contracts = set(contracts)
        self._warn = warn
        self.positions: Offsets = {}
        self._check = SequenceCheck()

    def wants(self, contract: str) -> bool:
        return not self._contracts or contract in self._contracts

    async def partitions(self) -> list[TopicPartition]:
        if self._contracts:
            return await self._reader.partitions_holding(self._topic, self._contracts)
        return await self._reader.partitions(self._topic)

    async def open(self, *, from_now: bool = False) -> None:
        find = self._reader.ends if from_now else self._reader.beginnings
        self.open_at(await find(await self.partitions()), SequenceCheck(from_any=from_now))

    def open_at(self, positions: Offsets, check: SequenceCheck) -> None:
        self.positions, self._check = positions, check

    async def to_end(self) -> AsyncGenerator[list[Delivery], None]:
        """Up to the end as it is now."""
        ends = await self._reader.ends(list(self.positions))
        async for run in self._reader.read(dict(self.positions), ends):
            yield self._unpack(run)

    async def onward(self) -> AsyncIterator[list[Delivery]]:
        """Without end. Yields at least twice a second, so a list may be empty."""
        async for runs in self._reader.follow(dict(self.positions)):
            yield [delivery for run in runs for delivery in self._unpack(run)]

    def _unpack(self, run: Run) -> list[Delivery]:
        """The topic is kept for good, so one stray record must not stop every reader for good.
        Skipping it is safe, because a lost event shows as a gap."""
        deliveries = []
        for record in run.records:
            try:
                event = read_event(run.partition, record)
            except NotAnEventError as error:
                self._warn(f"Skipped {error}")
                continue
            if not self.wants(event.contract):
                continue
            place = place_of(run.partition, record.offset)
            if self._check.has_had(event):
                self._warn(f"Skipped {place}: {event.contract} has had seq {event.seq} already")
            else:
                self._check.admit(place, event)
                deliveries.append(Delivery(event, record.value, record.timestamp))
        self.positions[run.partition] = run.end
        return deliveries


class FromDate:
    """Lets a contract's events through from its first for an effective date, so none is missed."""

    def __init__(self, first_day: date) -> None:
        self._first_day = first_day
        self._started: set[str] = set()

    def admits(self, event: Event) -> bool:
        is_in_advance = (
            isinstance(event, RulingApplied)
            and event.kind in KINDS
            and KINDS[event.kind].STEP is not Step.AT_ONCE
            and event.session_date is None
        )
        day = getattr(event, "effective_date", None)
        if day and day >= self._first_day and not is_in_advance:
            self._started.add(event.contract)
        return event.contract in self._started
