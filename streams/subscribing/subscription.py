"""Reads the series topic, and sees that each contract's events come once and with no gap."""

from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection
from datetime import date
from typing import NamedTuple

from rules.errors import InputError
from streams.events.encoding import NotAnEventError
from streams.events.series import Event, RulingApplied
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import Offsets, Reader, place_of
from streams.kafka.topics.messages import read_event


class Delivery(NamedTuple):
    event: Event
    value: bytes
    written_ms: int


class Subscription:
    """With no `contracts`, all of them. Call `open` first."""

    def __init__(
        self, reader: Reader, topic: str, contracts: Collection[str], warn: Callable[[str], None]
    ) -> None:
        self._reader = reader
        self._topic = topic
        self._contracts = set(contracts)
        self._warn = warn
        self._positions: Offsets = {}
        self._seqs: dict[str, int] = {}
        self._is_from_now = False

    async def open(self, *, from_now: bool = False) -> None:
        if self._contracts:
            partitions = await self._reader.partitions_holding(self._topic, self._contracts)
        else:
            partitions = await self._reader.partitions(self._topic)
        find = self._reader.ends if from_now else self._reader.beginnings
        self._positions, self._is_from_now = await find(partitions), from_now

    async def to_end(self) -> AsyncGenerator[list[Delivery], None]:
        """Up to the end as it is now."""
        ends = await self._reader.ends(list(self._positions))
        async for run in self._reader.read(dict(self._positions), ends):
            yield self._unpack(run)

    async def onward(self) -> AsyncIterator[list[Delivery]]:
        """Without end. Yields at least twice a second, so a list may be empty."""
        async for runs in self._reader.follow(dict(self._positions)):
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
            place = place_of(run.partition, record.offset)
            is_wanted = not self._contracts or event.contract in self._contracts
            if is_wanted and self._is_next(event, place):
                deliveries.append(Delivery(event, record.value, record.timestamp))
        self._positions[run.partition] = run.end
        return deliveries

    def _is_next(self, event: Event, place: str) -> bool:
        contract, seq = event.contract, event.seq
        due = self._seqs.get(contract, seq - 1 if self._is_from_now else 0) + 1
        if seq > due:
            gap = f"{contract} has seq {seq} where {due} is due"
            raise InputError(f"{place}: {gap}, so the topic has lost events")
        if seq < due:
            self._warn(f"Skipped {place}: {contract} has had seq {seq} already")
            return False
        self._seqs[contract] = seq
        return True


class FromDate:
    """Lets a contract's events through from its first for an effective date, so none is missed."""

    def __init__(self, first_day: date) -> None:
        self._first_day = first_day
        self._started: set[str] = set()

    def admits(self, event: Event) -> bool:
        is_in_advance = (
            isinstance(event, RulingApplied)
            and event.kind in ("veto", "add", "adjust", "revoke")
            and event.session_date is None
        )
        day = getattr(event, "effective_date", None)
        if day and day >= self._first_day and not is_in_advance:
            self._started.add(event.contract)
        return event.contract in self._started
