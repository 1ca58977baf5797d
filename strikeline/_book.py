"""`strikeline.book`"""

from collections.abc import Iterable

from streams.analysis.listed_series import BookSeries, books_of
from streams.events.series import Event
from strikeline._arguments import Day, checked, day_of
from strikeline._warnings import warn_caller


def book(events: Iterable[Event], as_of: Day | None = None) -> list[BookSeries]:
    """What trades on a date, by contract, expiry and strike. By default, all that is announced.

    Each contract's events must come from its first, in order, with none left out.
    """
    day = None if as_of is None else day_of(as_of, "as_of")
    books = books_of(checked(events), day)
    warn_caller(
        f"{name}: the last close lists only for {own.announced_for}, so more may come by {day}"
        for name, own in books.items()
        if day and own.announced_for and own.announced_for < day
    )
    return [series for own in books.values() for series in own.series]
