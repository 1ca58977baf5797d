"""What a change of calendar moves in a book that is already announced."""

from datetime import date

from rules.rulebook.terms import Terms
from rules.tomorrow.state import ContractState
from rules.values.expiry import Expiry
from rules.values.series import IMPORTED, Series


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


def announced(state: ContractState) -> list[Series]:
    """The standard series that the last close and the rulings since have listed."""
    recent = filter(state.is_of_last_close, state.book.series())
    return [series for series in recent if series.reason != IMPORTED and not series.version]
