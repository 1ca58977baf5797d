"""Checks the events that an earlier release published, by one rule for every release.

Each journal record is answered again. Where the earlier answer differs by more than the fields that
were added since, it must fit the book. It is then listed, and adopted as an upgraded worker does.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import orjson

from rules.rulings.ruling import Ruling
from streams.analysis.invariants import broken_invariant
from streams.analysis.published import DifferenceError, Published, differing_fields
from streams.analysis.recomputing import Due, JournalEntry, due_events
from streams.events.journal import BadRuling, Record, Summary, TermsInForce
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ExpiryEnded,
    ExpiryMoved,
    ListingMoved,
    ListingRestated,
    RulingAnswer,
    RulingApplied,
    RulingRefused,
    SeriesEvent,
    SeriesListed,
    SessionClosed,
)
from streams.listing.lister import Lister

# What an answer repeats from its journal record, and so any release must give alike.
_FROM_A_SUMMARY = {"high", "low"}
_FROM_A_RULING = {
    *("author", "reason", "expiry", "strikes", "above", "below", "decision", "price", "month"),
    *("high", "low", "revokes", "ex_date", "ratio", "dividend", "old", "new", "subscription_price"),
}
_REWORDED = {"rule", "detail"}


class NotRecomputed(NamedTuple):
    """An answer that today's rules would not give, with how it ended then and would end now."""

    contract: str
    answer_to: str
    events: int
    then: str
    now: str


class _OlderEvent(NamedTuple):
    event: Event
    record: Any


class OlderAnswers:
    def __init__(self, published: Published) -> None:
        self._published = published
        self._adopted: dict[str, Lister] = defaultdict(lambda: Lister({}))
        # Works out today's answers. After one that may differ, its contract is put back.
        self._trial = Lister({})
        self.not_recomputed: list[NotRecomputed] = []

    def lister(self) -> Lister:
        """As an upgraded worker has it."""
        merged = Lister({})
        for adopted in self._adopted.values():
            merged.restore(adopted.snapshot())
        return merged

    def check(self, entry: JournalEntry) -> None:
        """Accepts the published answer to one journal record, or raises DifferenceError."""
        cause, today = entry.record, list(due_events(self._trial, [entry]))
        if not isinstance(cause, TermsInForce):
            self._adopted[cause.contract].recall(cause)
        if not isinstance(cause, TermsInForce | Summary | Ruling | BadRuling):
            return
        head = next((due for due in today if _is_head_for(due.event, cause)), None)
        older = self._take_answer(entry, head)
        contracts = {due.event.contract for due in today} | {old.event.contract for old in older}
        for contract in sorted(contracts):
            then = [answer for answer in older if answer.event.contract == contract]
            now = [due for due in today if due.event.contract == contract]
            # No earlier release published these, and they change no series.
            compared = [due for due in now if not isinstance(due.event, ListingRestated)]
            is_same = _is_recomputed(cause, then, compared, head)
            if not (is_same and isinstance(cause, Summary) and compared == now):
                self._adopted[contract].ledger(contract)
                self._trial.restore(self._adopted[contract].snapshot())
            if then and not is_same:
                ours = head or (now[0] if now and isinstance(cause, TermsInForce) else None)
                outcomes = (_outcome(_head_of(then, cause).event), _outcome(ours and ours.event))
                answer = NotRecomputed(contract, _name_of(cause), len(then), *outcomes)
                self.not_recomputed.append(answer)

    def _take_answer(self, entry: JournalEntry, head: Due | None) -> list[_OlderEvent]:
        """What a closure moved, and then the record's own close or answer."""
        cause, published = entry.record, self._published
        taken: list[_OlderEvent] = []
        while (event := self._next(head)) and isinstance(event, ExpiryMoved | ListingMoved):
            if event.contract != getattr(cause, "contract", event.contract):
                break
            taken += self._take_run(entry, head)
        if isinstance(cause, TermsInForce) or not (head or _is_of_a_closed_day(entry)):
            return taken
        if event and _starts_answer(event, cause):
            return taken + self._take_run(entry, head)
        if head and not _was_answered(cause, self._ledger(head.event)):
            raise published.missing(head)
        return taken

    def _take_run(self, entry: JournalEntry, head: Due | None) -> list[_OlderEvent]:
        """The next event, and those that were published with it."""
        published, run = self._published, list[_OlderEvent]()
        while (event := self._next(head)) and _goes_on(run, event, self._ledger(event)):
            record, ledger = published.next, self._ledger(event)
            if event.seq > ledger.seq + 1:
                raise published.missing(None)
            if event.seq <= ledger.seq:
                raise published.difference("extra", f"seq {event.seq} has been used", None)
            terms, earlier = entry.contracts.get(event.contract), [older.event for older in run]
            problem = broken_invariant(event, ledger, terms, earlier)
            if orjson.dumps(orjson.loads(record.value)) != record.value:
                problem = "its bytes are not as a worker writes them"
            if problem:
                raise published.difference("altered", problem, None)
            published.accept(Due(event, record.value, entry.offset))
            self._adopted[event.contract].adopt(event)
            run.append(_OlderEvent(event, record))
        if _ends_in_a_close(run[0].event) and not isinstance(run[-1].event, SessionClosed):
            raise published.missing(None)
        return run

    def _next(self, head: Due | None) -> Event | None:
        return None if self._published.next is None else self._published.next_event(head)

    def _ledger(self, event: Event) -> Ledger:
        return self._adopted[event.contract].ledger(event.contract)


def _is_recomputed(
    cause: Record, older: list[_OlderEvent], today: list[Due], head: Due | None
) -> bool:
    """Raises DifferenceError for a difference that no change of the rules explains."""
    events = [*(answer.event for answer in older), *(due.event for due in today)]
    if older and head:
        old_head = _head_of(older, cause)
        if _outcome(old_head.event) != _outcome(head.event):
            return False
        is_first_close = isinstance(head.event, SessionClosed) and not head.event.revision
        repeated = _FROM_A_SUMMARY if is_first_close else set()
        repeated = _FROM_A_RULING if isinstance(head.event, RulingAnswer) else repeated
        if keys := [key for key in _changed(old_head, head) if key in repeated]:
            raise DifferenceError("altered", differing_fields(keys), head, old_head.record)
    # Ladders and the breach rule are as they were. Holds, rulings and closures have changed.
    must_agree = isinstance(cause, Summary) and all(map(_is_of_a_plain_close, events))
    for answer, due in zip(older, today, strict=False):
        if keys := [key for key in _changed(answer, due) if key not in _REWORDED]:
            if must_agree:
                raise DifferenceError("altered", differing_fields(keys), due, answer.record)
            return False
    return len(older) == len(today) and not any(map(_changed, older, today))


def _changed(older: _OlderEvent, due: Due) -> list[str]:
    """The older event's fields that today's has otherwise. Its seq is checked in itself."""
    then, now = orjson.loads(older.record.value), orjson.loads(due.value)
    return [key for key in then if key != "seq" and not _is_within(then[key], now.get(key))]


def _is_within(then: Any, now: Any) -> bool:
    if isinstance(then, dict) and isinstance(now, dict):
        return all(_is_within(value, now.get(key)) for key, value in then.items())
    return bool(then == now)


def _starts_answer(event: Event, cause: Any) -> bool:
    if isinstance(event, RulingAnswer):
        is_own = event.ruling_id == getattr(cause, "id", None)
    else:
        is_own = getattr(event, "session_date", None) == getattr(cause, "session_date", False)
    return is_own and event.contract == cause.contract


def _goes_on(run: list[_OlderEvent], event: Event, ledger: Ledger) -> bool:
    if not run:
        return True
    first, is_over = run[0].event, isinstance(run[-1].event, SessionClosed)
    if is_over or event.contract != first.contract or isinstance(event, RulingAnswer):
        return False
    if _ends_in_a_close(first):
        return True
    if not (isinstance(first, RulingApplied) and isinstance(event, SeriesEvent)):
        return False
    # A ruling that waits is cited by the close of a later session.
    is_later = (ledger.closed_session or event.session_date) < event.session_date
    is_of_a_close = event.session_date < event.effective_date and (is_later or not ledger.last)
    return event.why.get("ruling_id") == first.ruling_id and not is_of_a_close


def _ends_in_a_close(first: Event) -> bool:
    if isinstance(first, RulingAnswer):
        return isinstance(first, RulingApplied) and first.session_date is not None
    return not isinstance(first, ExpiryMoved)


def _is_of_a_closed_day(entry: JournalEntry) -> bool:
    """Version 0.1.0 closed a session even if its day had since been declared a closure."""
    summary = entry.record
    if not isinstance(summary, Summary) or summary.contract not in entry.contracts:
        return False
    return not entry.contracts[summary.contract].calendar.is_business_day(summary.session_date)


def _was_answered(cause: Any, ledger: Ledger) -> bool:
    if isinstance(cause, Summary):
        return ledger.last is not None and cause.session_date <= ledger.last.day
    return cause.id in ledger.answered


def _is_head_for(event: Event, cause: Record) -> bool:
    """Whether it says how this close or ruling ended."""
    if isinstance(cause, Summary):
        return isinstance(event, SessionClosed) and event.session_date == cause.session_date
    return isinstance(event, RulingAnswer)


def _head_of(answer: list[_OlderEvent], cause: Record) -> _OlderEvent:
    return next((older for older in answer if _is_head_for(older.event, cause)), answer[0])


def _is_of_a_plain_close(event: Event) -> bool:
    if isinstance(event, SeriesListed):
        return "ruling_id" not in event.why
    if isinstance(event, SessionClosed):
        return not (event.vetoed or event.held_because or event.adjustments or event.revision)
    return isinstance(event, ExpiryEnded)


def _name_of(cause: Record) -> str:
    if isinstance(cause, Summary):
        return f"the close of {cause.session_date}"
    return f"ruling {cause.id}" if isinstance(cause, Ruling | BadRuling) else "a closure"


def _outcome(head: Event | None) -> str:
    if isinstance(head, SessionClosed):
        return f"held as {head.held_because}" if head.held_because else head.status
    if isinstance(head, RulingRefused):
        return f"refused as {head.cause}"
    return "applied" if head else "passed over"
