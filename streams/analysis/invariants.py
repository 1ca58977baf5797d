"""What must hold of every event, whichever release worked it out."""

from collections.abc import Sequence

from rules.rulebook.terms import Terms
from rules.values.series import series_id, suffix_of
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ExpiryEnded,
    RulingAnswer,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SessionClosed,
)


def broken_invariant(
    event: Event, ledger: Ledger, terms: Terms | None, earlier: Sequence[Event]
) -> str | None:
    """`ledger` has every event before this one. `earlier` are those that were published with it."""
    if not f"{event.id}/".startswith(f"{_start_of_id(event)}/"):
        return "its id and its fields disagree"
    if isinstance(event, SessionClosed):
        listed = sum(isinstance(other, SeriesListed) for other in earlier)
        if event.listed != listed:
            return f"it counts {event.listed} series, but {listed} came before it"
    if isinstance(event, ExpiryEnded) and event.expiry in ledger.ended:
        return "the expiry has ended already"
    return _misfit(event, ledger, terms) if isinstance(event, SeriesEvent) else None


def _misfit(event: SeriesEvent, ledger: Ledger, terms: Terms | None) -> str | None:
    book, expiry = ledger.book, event.expiry
    if event.rights != ("call", "put"):
        return "it differs in rights"
    if not isinstance(event, SeriesListed):
        strike = event.previous_strike if isinstance(event, SeriesAdjusted) else event.strike
        return (
            None if book.find(expiry, strike, event.series_id) else "the series is not in the book"
        )
    if book.has(expiry, event.strike) or book.find(expiry, event.strike, event.series_id):
        return "the series is already in the book"
    if event.series_id != series_id(
        event.contract, expiry, event.strike, suffix_of(event.series_id)
    ):
        return "its id and its fields disagree"
    if expiry in ledger.ended:
        return "its expiry has ended"
    schedule = terms and terms.schedule(event.effective_date)
    if schedule and "policy" in event.why and not schedule.allows(event.strike):
        return "the strike is on no grid"
    return None


def _start_of_id(event: Event) -> str:
    match event:
        case SeriesEvent():
            return f"{event.series_id}/{event.effective_date}"
        case ExpiryEnded():
            return f"{event.contract}/{event.expiry}/ended"
        case SessionClosed():
            return f"{event.contract}/closed/{event.session_date}"
        case RulingAnswer():
            return f"{event.contract}/ruling/{event.ruling_id}/{event.digest}"
    return event.contract
