"""The series events that one partition of the journal calls for."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from rules.errors import InputError, NewerVersionError
from rules.rulebook.contracts import Contracts
from streams.events.encoding import encode
from streams.events.journal import Record, TermsInForce
from streams.events.recorded_terms import earlier_release_of, recorded_contracts
from streams.events.series import Event
from streams.kafka.client.reading import place_of
from streams.kafka.topics.journal_records import decode_own
from streams.kafka.verifying import Span
from streams.listing.lister import Lister


class JournalEntry(NamedTuple):
    """A record, with the terms that it was judged by, and any earlier release that judged it."""

    offset: int
    record: Record
    contracts: Contracts
    release: str | None


class Due(NamedTuple):
    """An event, its bytes, and the offset of the journal record that causes it."""

    event: Event
    value: bytes
    offset: int


def due_events(lister: Lister, entries: Iterable[JournalEntry]) -> Iterator[Due]:
    for entry in entries:
        lister.contracts, lister.desk = entry.contracts, entry.contracts.desk
        for event in lister.handle(entry.record):
            if isinstance(event, Event):
                yield Due(event, encode(event), entry.offset)


class JournalReader:
    """Call `learn_terms` with the journal's records, then `entries` with the same again."""

    def __init__(self, journal: Span, partitions: int) -> None:
        self._partition = journal.partition
        self._partitions = partitions
        # The terms that no later record has overridden, in rising order of their first offset.
        self._offsets: list[int] = []
        self._documents: list[bytes] = []
        self.unjudged = 0  # records of a partition that no worker has taken yet

    def learn_terms(self, messages: Iterable[Any]) -> None:
        for message in messages:
            if f'"{TermsInForce.TYPE}"'.encode() not in (message.value or b""):
                continue
            record = self._decode(message)
            if isinstance(record, TermsInForce) and _terms(text := orjson.dumps(record.terms)):
                while self._offsets and self._offsets[-1] >= record.from_offset:
                    del self._offsets[-1], self._documents[-1]
                if self._documents[-1:] != [text]:
                    self._offsets.append(record.from_offset)
                    self._documents.append(text)

    def entries(self, messages: Iterable[Any]) -> Iterator[JournalEntry]:
        for message in messages:
            if (record := self._decode(message)) is None:
                continue
            in_force = bisect_right(self._offsets, message.offset)
            if in_force and (terms := _terms(self._documents[in_force - 1])):
                yield JournalEntry(message.offset, record, *terms)
            elif not isinstance(record, TermsInForce):
                self.unjudged += 1

    def _decode(self, message: Any) -> Record | None:
        """None for a record that a worker rejects."""
        try:
            return decode_own(message.value, self._partition.partition, self._partitions)
        except NewerVersionError as error:
            raise InputError(f"{place_of(self._partition, message.offset)}: {error}") from None
        except InputError:
            return None


@lru_cache(maxsize=4)
def _terms(text: bytes) -> tuple[Contracts, str | None] | None:
    """With any earlier release that wrote them. None for terms that no worker can have written."""
    document = orjson.loads(text)
    try:
        return recorded_contracts(document, "the journal"), earlier_release_of(document)
    except InputError:
        return None
