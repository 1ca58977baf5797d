"""One partition's published series, held against the events that its journal calls for."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from rules.errors import InputError, NewerVersionError
from streams.analysis.recomputing import Due
from streams.kafka.messages import event_message, header, input_offset, read_event
from streams.kafka.verifying import Cut

# How far either side of a difference is searched to name its kind.
_WINDOW = 5000
# The others name the topic or the input, and so differ in a faithful copy.
_CHECKED_HEADERS = ("ce_type", "ce_id", "ce_subject")


class Difference(NamedTuple):
    """`kind` is altered, missing, extra, doubled, reordered or junk."""

    kind: str
    detail: str
    due: Due | None
    record: Any  # None at the end of the topic


@dataclass
class Outcome:
    """Pending records are in the journal, and call for events that no worker has published yet."""

    matched: int = 0
    pending_records: int = 0
    pending_events: int = 0
    difference: Difference | None = None


def verify_partition(cut: Cut, expected: Iterator[Due], published: Iterator[Any]) -> Outcome:
    outcome, through = Outcome(), cut.published_through
    recent: deque[bytes] = deque(maxlen=_WINDOW)
    for record in published:
        due = next(expected, None)
        if due is None or record.value != due.value:
            outcome.difference = _diagnose(cut, due, record, expected, published, recent)
        elif wrong := _wrong_envelope(cut, due, record):
            outcome.difference = Difference("altered", f"the record's {wrong} differs", due, record)
        if due is None or outcome.difference:
            return outcome
        outcome.matched += 1
        recent.append(due.value)
        # A record's events are published all together or not at all.
        through = max(through, due.offset + 1, input_offset(record, cut.journal.partition) or 0)
    last_offset = None
    for due in expected:
        if due.offset < through:
            detail = "the topic ends without an event that a worker has published"
            outcome.difference = Difference("missing", detail, due, None)
            break
        outcome.pending_records += due.offset != last_offset
        outcome.pending_events += 1
        last_offset = due.offset
    return outcome


def _wrong_envelope(cut: Cut, due: Due, record: Any) -> str | None:
    message = event_message(cut.series.partition, due.event)
    if record.key != message.key:
        return "key"
    for name, value in message.headers:
        if name in _CHECKED_HEADERS and header(record, name) not in (None, value):
            return f"{name} header"
    return None


def _diagnose(
    cut: Cut,
    due: Due | None,
    record: Any,
    expected: Iterator[Due],
    published: Iterator[Any],
    recent: deque[bytes],
) -> Difference:
    def found(kind: str, detail: str) -> Difference:
        return Difference(kind, detail, due, record)

    try:
        event = read_event(cut.series.partition, record)
    except NewerVersionError:
        raise
    except InputError:
        return found("junk", "the record is not a Strikeline event")
    if record.value in recent:
        return found("doubled", "the record repeats an earlier one")
    if due is None:
        return found("extra", "the journal calls for no further event")
    comes_later = any(other.value == due.value for other in islice(published, _WINDOW))
    is_due_later = any(other.value == record.value for other in islice(expected, _WINDOW))
    if comes_later and is_due_later:
        return found("reordered", "the record comes before an event that should precede it")
    if comes_later:
        return found("extra", "the journal does not call for the record here")
    if is_due_later:
        return found("missing", "an event is absent before this record")
    keys = dict.fromkeys([*due.event, *event])
    fields = [key for key in keys if due.event.get(key, ...) != event.get(key, ...)]
    if not fields:
        return found("altered", "the fields agree, but their bytes do not")
    return found("altered", f"it differs in {', '.join(key[:40] for key in fields[:20])}")
