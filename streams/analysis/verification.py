"""One partition's published series, held against the events that its journal calls for."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import orjson

from streams.analysis.older_answers import NotRecomputed, OlderAnswers
from streams.analysis.published import WINDOW, DifferenceError, Published, differing_fields
from streams.analysis.recomputing import Due, JournalEntry, due_events
from streams.kafka.verifying import Cut


@dataclass
class Outcome:
    """`older` counts those of the `matched` events that each earlier release published.

    Pending records are in the journal, and call for events that no worker has published yet.
    """

    matched: int = 0
    older: Counter[str] = field(default_factory=Counter)
    not_recomputed: list[NotRecomputed] = field(default_factory=list)
    pending_records: int = 0
    pending_events: int = 0
    difference: DifferenceError | None = None


def verify_partition(cut: Cut, entries: Iterator[JournalEntry], records: Iterator[Any]) -> Outcome:
    published = Published(cut, records)
    older = OlderAnswers(published)
    outcome = Outcome(not_recomputed=older.not_recomputed)
    try:
        for entry in entries:
            is_answered = published.next is not None or entry.offset < published.through
            if not (entry.release and is_answered):
                entries = chain([entry], entries)
                break
            older.check(entry)
            outcome.older[entry.release] += published.accepted - outcome.older.total()
        expected = due_events(older.lister(), entries)
        _compare(expected, published)
        _count_pending(expected, published, outcome)
    except DifferenceError as difference:
        outcome.difference = difference
    outcome.matched = published.accepted
    return outcome


def _compare(expected: Iterator[Due], published: Published) -> None:
    while published.next is not None:
        due = next(expected, None)
        if due is None or published.next.value != due.value:
            raise _diagnose(due, expected, published)
        published.accept(due)


def _count_pending(expected: Iterator[Due], published: Published, outcome: Outcome) -> None:
    last_offset = None
    for due in expected:
        if due.offset < published.through:
            raise published.missing(due)
        outcome.pending_records += due.offset != last_offset
        outcome.pending_events += 1
        last_offset = due.offset


def _diagnose(due: Due | None, expected: Iterator[Due], published: Published) -> DifferenceError:
    published.next_event(due)
    if due is None:
        return published.difference("extra", "the journal calls for no further event", due)
    value = published.next.value
    comes_later = any(other.value == due.value for other in islice(published.later, WINDOW))
    is_due_later = any(other.value == value for other in islice(expected, WINDOW))
    if comes_later and is_due_later:
        detail = "the record comes before an event that should precede it"
        return published.difference("reordered", detail, due)
    if comes_later:
        return published.difference("extra", "the journal does not call for the record here", due)
    if is_due_later:
        return published.missing(due)
    wanted, found = orjson.loads(due.value), orjson.loads(value)
    keys = [key for key in wanted | found if wanted.get(key, ...) != found.get(key, ...)]
    return published.difference("altered", differing_fields(keys), due)
