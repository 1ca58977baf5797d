"""The series events that one partition of the journal calls for."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from rules.contracts import Contracts
from rules.errors import InputError, NewerVersionError
from streams.events.journal import Record, TermsInForce
from streams.events.ledger import Event
from streams.kafka.journal_records import decode_own
from streams.kafka.reading import place_of
from streams.kafka.verifying import Span
from streams.listing.lister import Lister, is_alert


class Due(NamedTuple):
    """An event, its bytes, and the offset of the journal record that causes it."""

    event: Event
    value: bytes
    offset: int


class Recomputation:
    """Call `learn_terms` with the journal's records, then `events` with the same again."""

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
            if isinstance(record, TermsInForce) and _contracts(text := orjson.dumps(record.terms)):
                while self._offsets and self._offsets[-1] >= record.from_offset:
                    del self._offsets[-1], self._documents[-1]
                if self._documents[-1:] != [text]:
                    self._offsets.append(record.from_offset)
                    self._documents.append(text)

    def events(self, messages: Iterable[Any]) -> Iterator[Due]:
        lister = Lister({})
        for message in messages:
            record = self._decode(message)
            if record is None or isinstance(record, TermsInForce):
                continue
            in_force = bisect_right(self._offsets, message.offset)
            if not in_force:
                self.unjudged += 1
                continue
            lister.contracts = _contracts(self._documents[in_force - 1]) or {}
            for event in lister.handle(record):
                if not is_alert(event):
                    yield Due(event, orjson.dumps(event), message.offset)

    def _decode(self, message: Any) -> Record | None:
        """None for a record that a worker rejects."""
        try:
            return decode_own(message.value, self._partition.partition, self._partitions)
        except NewerVersionError as error:
            raise InputError(f"{place_of(self._partition, message.offset)}: {error}") from None
        except InputError:
            return None


@lru_cache(maxsize=4)
def _contracts(document: bytes) -> Contracts | None:
    """None for terms that no worker can have written."""
    try:
        return Contracts.from_document(orjson.loads(document), "the journal")
    except InputError:
        return None
