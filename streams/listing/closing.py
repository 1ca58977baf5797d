"""Closes a session, for the first time or again, and publishes the result."""

from typing import Any

from rules.rulebook.terms import Terms
from rules.tomorrow.book_for import book_for
from rules.tomorrow.closures import moved_effective_date, moved_expiries, unannounced
from rules.tomorrow.facts import Facts
from streams.events.ledger import Ledger
from streams.events.series import Event, ExpiryMoved, ListingMoved
from streams.listing.publishing import Cause, Publisher


def close(
    ledger: Ledger, facts: Facts | None, why: dict[str, Any], *, is_new_feed: bool = False
) -> list[Event]:
    """Work the book out from these facts, and publish the difference. `why` says what changed."""
    if facts is None or facts.session is None:
        return []
    publisher = Publisher(ledger, facts.terms, facts.session.day, facts.day)
    publisher.close(book_for(facts), why, is_new_feed=is_new_feed)
    return publisher.events


def follow_calendar(ledger: Ledger, terms: Terms) -> list[Event]:
    """Carry over whatever was announced for a day that has since been declared closed.

    It is taken back and announced again, so that a subscriber needs no new event to be right.
    """
    contract, last, new_day = ledger.contract, ledger.last, moved_effective_date(ledger, terms)
    events: list[Event] = [
        ledger.publish(
            ExpiryMoved,
            f"{contract}/{expiry}/moved/{ledger.book.last_trading_day(expiry)}/{ledger.seq + 1}",
            expiry=expiry,
            previous_last_trading_day=ledger.book.last_trading_day(expiry),
            last_trading_day=last_trading_day,
            effective_date=ledger.effective_date,
        )
        for expiry, last_trading_day in moved_expiries(ledger, terms).items()
    ]
    if last is None or new_day is None:
        return events
    book = unannounced(ledger, terms)
    moved = ledger.publish(
        ListingMoved,
        f"{contract}/moved/{last.effective_date}",
        session_date=last.day,
        previous_effective_date=last.effective_date,
        effective_date=new_day,
    )
    why = {"reason": f"{last.effective_date} is closed"}
    publisher = Publisher(ledger, terms, last.day, last.effective_date)
    publisher.change_to(book, {}, Cause("closure", None, why))
    again = close(ledger, ledger.facts_of_last_close(terms), why)
    return [*events, moved, *publisher.events, *again]
