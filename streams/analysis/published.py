"""A partition of the series topic as `verify` goes through it, and how a record can be wrong."""

from collections import deque
from collections.abc import Iterator
from typing import Any, Literal

from rules.errors import InputError, NewerVersionError
from streams.analysis.recomputing import Due
from streams.events.series import Event
from streams.kafka.topics.messages import event_message, header, input_offset, read_event
from streams.kafka.verifying import Cut

# How far either side of a difference is searched to name its kind.
WINDOW = 5000
# The others name the topic or the input, and so differ in a faithful copy.
_CHECKED_HEADERS = ("ce_type", "ce_id", "ce_subject")

Kind = Literal["altered", "missing", "extra", "doubled", "reordered", "junk"]


class DifferenceError(Exception):
    """`record` is None at the end of the topic."""

    def __init__(self, kind: Kind, detail: str, due: Due | None, record: Any) -> None:
        self.kind, self.detail, self.due, self.record = kind, detail, due, record


class Published:
    """`next` is the first record that has not been accepted, or None at the end.

    A worker has published all that the journal calls for before offset `through`.
    """

    def __init__(self, cut: Cut, records: Iterator[Any]) -> None:
        self._cut = cut
        self._recent: deque[bytes] = deque(maxlen=WINDOW)
        self.later = records
        self.next: Any = next(records, None)
        self.accepted = 0
        self.through = cut.published_through

    def next_event(self, due: Due | None) -> Event:
        """The next record, unless it is no event or repeats one."""
        try:
            event = read_event(self._cut.series.partition, self.next)
        except NewerVersionError:
            raise
        except InputError:
            raise self.difference("junk", "the record is not a Strikeline event", due) from None
        if self.next.value in self._recent:
            raise self.difference("doubled", "the record repeats an earlier one", due)
        return event

    def accept(self, due: Due) -> None:
        """The next record has the right value. Check its envelope, and move on."""
        record, message = self.next, event_message(self._cut.series.partition, due.event)
        if record.key != message.key:
            raise self.difference("altered", "the record's key differs", due)
        for name, value in message.headers:
            if name in _CHECKED_HEADERS and header(record, name) not in (None, value):
                raise self.difference("altered", f"the record's {name} header differs", due)
        self._recent.append(record.value)
        self.accepted += 1
        # A journal record's events are published all together or not at all.
        stated = input_offset(record, self._cut.journal.partition) or 0
        self.through = max(self.through, due.offset + 1, stated)
        self.next = next(self.later, None)

    def difference(self, kind: Kind, detail: str, due: Due | None) -> DifferenceError:
        return DifferenceError(kind, detail, due, self.next)

    def missing(self, due: Due | None) -> DifferenceError:
        if self.next is None:
            detail = "the topic ends without an event that a worker has published"
            return self.difference("missing", detail, due)
        return self.difference("missing", "an event is absent before this record", due)


def differing_fields(keys: list[str]) -> str:
    if not keys:
        return "the fields agree, but their bytes do not"
    return f"it differs in {', '.join(key[:40] for key in keys[:20])}"
