"""What a change of calendar moves in a book that is already announced."""

from datetime import date

from rules.rulebook.terms import Terms
from rules.tomorrow.book_for import book_for
from rules.tomorrow.state import ContractState
from rules.values.book import Book
from rules.values.expiry import Expiry


def moved_expiries(state: ContractState, terms: Terms) -> dict[Expiry, date]:
    """The new last trading day of each expiry whose published one is now closed."""
    book, since = state.book, state.effective_date or date.min
    return {
        expiry: terms.last_trading_day(expiry)
        for expiry in book.trading_on(since)
        if not terms.calendar.is_business_day(book.last_trading_day(expiry))
    }


def moved_effective_date(state: ContractState, terms: Terms) -> date | None:
    """Where the last close's listing takes effect, if its own day is now closed."""
    day = state.effective_date
    return terms.calendar.after(day) if day and not terms.calendar.is_business_day(day) else None


def unannounced(state: ContractState, terms: Terms) -> Book:
    """The book without all that was listed or adjusted for the last close's effective date."""
    book, facts = state.book.copy(), state.facts_of_last_close(terms)
    if facts is None:
        return book
    before = {s.id: s for s in book_for(facts._replace(session=None)).draft.book.series()}
    changed = [s for s in book.series() if s.version or s.is_new_on(facts.day)]
    for series in changed:
        book.remove(series)
    for series in changed:
        if series.version:
            book.put(before.get(series.id, series)._replace(origin=series.origin))
    return book
