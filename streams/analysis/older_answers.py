"""Checks the events that version 0.1.0 published, which today's code cannot always recompute.

They lack the fields that were added since, and some records would now be answered differently.
Each answer is checked in itself, compared with today's as far as that is sound, and then adopted
as it stands, just as a worker adopts it after an upgrade.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import orjson

from rules.rulings.ruling import Ruling
from rules.values.decimals import plain
from streams.analysis.published import DifferenceError, Published, differing_fields
from streams.analysis.recomputing import Due, JournalEntry, due_events
from streams.events.journal import BadRuling, Summary, TermsInForce
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ExpiryEnded,
    RulingAnswer,
    RulingApplied,
    RulingRefused,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)
from streams.listing.lister import Lister

_Cause = Summary | Ruling | BadRuling

# What an answer repeats from its journal record, and so any version must give alike.
_FROM_THE_JOURNAL = {
    *("high", "low", "author", "reason"),
    *("expiry", "strikes", "above", "below", "decision", "price", "month"),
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
        # Works out today's answers. After one that differs, its contract is put back.
        self._trial = Lister({})
        self.not_recomputed: list[NotRecomputed] = []

    def lister(self) -> Lister:
        """As an upgraded worker has it."""
        merged = Lister({})
        for one in self._adopted.values():
            merged.restore(one.snapshot())
        return merged

    def check(self, entry: JournalEntry) -> None:
        """Accepts the published answer to one journal record, or raises DifferenceError."""
        cause = entry.record
        if isinstance(cause, TermsInForce):
            return
        adopted = self._adopted[cause.contract]
        today = list(due_events(self._trial, [entry]))
        adopted.recall(cause)
        if not isinstance(cause, _Cause):
            return
        # After a closure, today's events can start by working the close before out again.
        head = next((due for due in today if _is_head_for(due.event, cause)), None)
        may_be_answered = head or _is_of_a_closed_day(entry)
        older = self._take_answer(cause, entry.offset, head) if may_be_answered else []
        if head and older and _is_recomputed(cause, older, today, head):
            return
        if today or older:
            self._trial.restore(adopted.snapshot())
        if older:
            then = _outcome(_head_of(older, cause).event)
            now = _outcome(head.event) if head else "passed over"
            self.not_recomputed.append(
                NotRecomputed(cause.contract, _name_of(cause), len(older), then, now)
            )

    def _take_answer(self, cause: _Cause, offset: int, head: Due | None) -> list[_OlderEvent]:
        published, adopted = self._published, self._adopted[cause.contract]
        ledger = adopted.ledger(cause.contract)
        was_answered = _was_answered(cause, ledger)
        answer: list[_OlderEvent] = []
        while published.next is not None and not (answer and _is_last(answer[-1].event)):
            event, record = published.next_event(head), published.next
            if not _belongs(event, cause, answer[0].event if answer else None, ledger):
                break
            due = Due(event, record.value, offset)
            self._check_in_itself(due, ledger, answer)
            published.accept(due)
            adopted.adopt(event)
            answer.append(_OlderEvent(event, record))
        if answer and _needs_close(answer[0].event) and not _is_last(answer[-1].event):
            raise published.missing(None)
        if head and not (answer or was_answered):
            raise published.missing(head)
        return answer

    def _check_in_itself(self, due: Due, ledger: Ledger, earlier: list[_OlderEvent]) -> None:
        event, published = due.event, self._published
        if event.seq > ledger.seq + 1:
            raise published.missing(None)
        if event.seq <= ledger.seq:
            raise published.difference("extra", f"seq {event.seq} has been used", None)
        problem = None
        if orjson.dumps(orjson.loads(due.value)) != due.value:
            problem = "its bytes are not as a worker writes them"
        elif event.id != f"{event.contract}/{_released_identity(event)}":
            problem = "its id and its fields disagree"
        elif isinstance(event, SessionClosed):
            if event.listed != (listed := sum(_is_listing(one.event) for one in earlier)):
                problem = f"it counts {event.listed} series, but {listed} came before it"
        elif isinstance(event, SeriesEvent):
            is_in_book = ledger.book.standard(event.expiry, event.strike) is not None
            if is_in_book == _is_listing(event):
                problem = f"the strike is {'already' if is_in_book else 'not'} in the book"
            elif event.rights != ("call", "put"):
                problem = differing_fields(["rights"])
        if problem:
            raise published.difference("altered", problem, None)


def _is_recomputed(cause: _Cause, older: list[_OlderEvent], today: list[Due], head: Due) -> bool:
    """Raises DifferenceError for a difference that no change of the rules explains."""
    old_head = _head_of(older, cause)
    if _outcome(old_head.event) != _outcome(head.event):
        return False
    if keys := [key for key in _changed(old_head, head) if key in _FROM_THE_JOURNAL]:
        raise DifferenceError("altered", differing_fields(keys), head, old_head.record)
    # Ladders and the breach rule are as they were. Holds, rulings and closures have changed.
    events = [*(one.event for one in older), *(due.event for due in today)]
    must_agree = isinstance(cause, Summary) and all(map(_is_of_a_plain_close, events))
    for one, due in zip(older, today, strict=False):
        if keys := [key for key in _changed(one, due) if key not in _REWORDED]:
            if must_agree:
                raise DifferenceError("altered", differing_fields(keys), due, one.record)
            return False
    return len(older) == len(today) and not any(map(_changed, older, today))


def _changed(older: _OlderEvent, due: Due) -> list[str]:
    """The older event's fields that today's has otherwise."""
    then, now = orjson.loads(older.record.value), orjson.loads(due.value)
    return [key for key in then if not _is_within(then[key], now.get(key))]


def _is_within(then: Any, now: Any) -> bool:
    if isinstance(then, dict) and isinstance(now, dict):
        return all(_is_within(value, now.get(key)) for key, value in then.items())
    return bool(then == now)


def _belongs(event: Event, cause: _Cause, first: Event | None, ledger: Ledger) -> bool:
    """Whether an event goes on the answer that starts with `first`, or starts one."""
    if event.contract != cause.contract:
        return False
    if isinstance(cause, Summary):
        is_of_a_close = isinstance(event, ExpiryEnded | SeriesListed | SessionClosed)
        return is_of_a_close and getattr(event, "session_date", None) == cause.session_date
    if isinstance(event, RulingAnswer):
        return first is None and event.ruling_id == cause.id
    if first is None or _needs_close(first):
        return first is not None
    if not (isinstance(event, SeriesEvent) and event.why.get("ruling_id") == cause.id):
        return False
    # An add that waits for a close is listed by that close.
    return event.reason != "discretion" or event.session_date == (ledger.last and ledger.last.day)


def _is_of_a_closed_day(entry: JournalEntry) -> bool:
    """Version 0.1.0 closed a session even if its day had since been declared a closure."""
    summary = entry.record
    if not isinstance(summary, Summary) or summary.contract not in entry.contracts:
        return False
    return not entry.contracts[summary.contract].calendar.is_business_day(summary.session_date)


def _was_answered(cause: _Cause, ledger: Ledger) -> bool:
    if isinstance(cause, Summary):
        return ledger.last is not None and cause.session_date <= ledger.last.day
    return cause.id in ledger.answered


def _needs_close(first: Event) -> bool:
    is_price = isinstance(first, RulingApplied) and first.kind == "price"
    return is_price or not isinstance(first, RulingAnswer)


def _is_last(event: Event) -> bool:
    return isinstance(event, SessionClosed | RulingRefused)


def _is_head_for(event: Event, cause: _Cause) -> bool:
    """Whether it says how this close or ruling ended."""
    if isinstance(cause, Summary):
        return isinstance(event, SessionClosed) and event.session_date == cause.session_date
    return isinstance(event, RulingAnswer)


def _head_of(answer: list[_OlderEvent], cause: _Cause) -> _OlderEvent:
    return next(one for one in answer if _is_head_for(one.event, cause))


def _is_listing(event: Event) -> bool:
    return isinstance(event, SeriesListed)


def _is_of_a_plain_close(event: Event) -> bool:
    if isinstance(event, SeriesListed):
        return "ruling_id" not in event.why
    if isinstance(event, SessionClosed):
        return not (event.vetoed or event.held_because)
    return isinstance(event, ExpiryEnded)


def _name_of(cause: _Cause) -> str:
    if isinstance(cause, Summary):
        return f"the close of {cause.session_date}"
    return f"ruling {cause.id}"


def _outcome(head: Event) -> str:
    if isinstance(head, SessionClosed):
        return f"held as {head.held_because}" if head.held_because else head.status
    return f"refused as {head.cause}" if isinstance(head, RulingRefused) else "applied"


def _released_identity(event: Event) -> str | None:
    match event:
        case SeriesListed() | SeriesWithdrawn():
            identity = f"{event.expiry}/{plain(event.strike)}/{event.effective_date}"
            return identity if _is_listing(event) else f"{identity}/withdrawn"
        case ExpiryEnded():
            return f"{event.expiry}/ended"
        case SessionClosed():
            return "/".join(filter(None, ["closed", str(event.session_date), event.ruling_id]))
        case RulingAnswer():
            return f"ruling/{event.ruling_id}/{event.digest}"
    return None
