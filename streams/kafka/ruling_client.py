"""Sends rulings to the journal, and waits for their answers on the series topic."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from aiokafka import TopicPartition

from rules.rulings import Ruling
from streams.events.journal import encode_record
from streams.events.ledger import Event
from streams.kafka.connection import Connection
from streams.kafka.fetching import Run
from streams.kafka.messages import Message, read_event
from streams.kafka.reading import open_reader
from streams.kafka.sending import send_all
from streams.kafka.topics import Topics, partition_of


class Answer(NamedTuple):
    """`events` starts with `ruling.applied` or `ruling.refused`, then has what it caused."""

    events: list[Event]
    is_repeat: bool


async def send_rulings(
    connection: Connection, topics: Topics, rulings: Sequence[Ruling], wait_seconds: float
) -> list[Answer | None]:
    """None for a ruling that is in the journal, but that no worker has answered in time."""
    async with open_reader(connection) as reader:
        journal = await reader.partitions(topics.journal)
        series = await reader.partitions(topics.series)
        places = [partition_of(ruling.contract, len(journal)) for ruling in rulings]
        watched = [series[place] for place in set(places)]
        answers = _Answers(rulings)
        ends = await reader.ends(watched)
        async for run in reader.read(await reader.beginnings(watched), ends):
            answers.scan(run)
        earlier = set(answers.found)
        messages = [
            Message(journal[place], ruling.contract.encode(), encode_record(ruling))
            for ruling, place in zip(rulings, places, strict=True)
            if _identity(ruling) not in earlier
        ]
        async with connection.opened(connection.producer()) as producer:
            await send_all(producer, messages)
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_seconds if messages else 0):
                async for runs in reader.follow(ends):
                    for run in runs:
                        answers.scan(run)
                    # A large answer comes in more than one fetch, so wait for a quiet moment.
                    if answers.is_complete and not (runs and answers.may_continue):
                        break
    return [
        Answer(answers.found[key], key in earlier) if key in answers.found else None
        for key in map(_identity, rulings)
    ]


_Identity = tuple[str, str, str]


def _identity(ruling: Ruling) -> _Identity:
    return ruling.contract, ruling.id, ruling.digest


class _Answers:
    def __init__(self, rulings: Sequence[Ruling]) -> None:
        self._wanted = set(map(_identity, rulings))
        self.found: dict[_Identity, list[Event]] = {}
        # The answer whose effects may follow, in each partition.
        self._current: dict[TopicPartition, list[Event]] = {}

    @property
    def is_complete(self) -> bool:
        return len(self.found) == len(self._wanted)

    @property
    def may_continue(self) -> bool:
        return bool(self._current)

    def scan(self, run: Run) -> None:
        for record in run.records:
            current = self._current.pop(run.partition, None)
            if current is None and not (record.value or b"").startswith(b'{"type":"ruling.'):
                continue
            event = read_event(run.partition, record)
            key = (event["contract"], event.get("ruling_id", ""), event.get("digest", ""))
            if key in self._wanted:
                self._current[run.partition] = self.found[key] = [event]
            elif current and _is_caused_by(current, event):
                current.append(event)
                self._current[run.partition] = current


def _is_caused_by(answer: list[Event], event: Event) -> bool:
    first = answer[0]
    if first["type"] != "ruling.applied" or event["contract"] != first["contract"]:
        return False
    if first["kind"] == "price":
        return bool(answer[-1]["type"] != "session.closed")
    return bool(event.get("why", {}).get("ruling_id") == first["ruling_id"])
