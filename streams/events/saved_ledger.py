"""A ledger as JSON data, for a snapshot."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from msgspec import Struct

from rules.prices.holds import Hold
from rules.rulings.kinds import read_ruling
from rules.tomorrow.facts import Heard, Standing
from rules.tomorrow.past import Past
from rules.tomorrow.state import LastClose, Opening
from rules.values.book import Book
from rules.values.expiry import Expiry
from rules.values.series import Origin, Series, canonical
from streams.events.encoding import as_data, from_data
from streams.events.ledger import Ledger
from streams.events.series import FeedPrices, SessionClosed


class _SavedExpiry(Struct, array_like=True):
    """`strikes` has, for each place in the ledger's `origins`, its strikes apart by spaces."""

    last_trading_day: date
    strikes: dict[int, str]
    adjusted: list[Series]


# In an opening book, an expiry that has not changed since is None.
_SavedBook = dict[str, _SavedExpiry | None]


class _SavedClose(Struct):
    event: SessionClosed
    effective_date: date
    opening: _SavedBook
    past: Past
    feed_prices: FeedPrices
    feed_fault: Hold | None
    fell_at: int
    is_launch: bool
    closes: int


class _SavedLedger(Struct):
    seq: int
    book: _SavedBook
    past: Past
    last: _SavedClose | None
    today: tuple[_SavedBook, int] | None
    origins: list[Origin]
    standing: list[Standing[dict[str, Any]]]
    settled: list[Standing[dict[str, Any]]]
    heard: dict[str, Heard]
    answered: dict[str, list[str]]
    ended: list[Expiry]
    withdrawn: list[tuple[date, str]]
    unsigned: list[str] = []


def is_from_earlier_release(saved: dict[str, Any]) -> bool:
    """Such a ledger lacks the book at the open, so the events must rebuild it."""
    return "standing" not in saved


def save_ledger(ledger: Ledger) -> Any:
    places, last, today = dict[Origin, int](), ledger.last, ledger.today

    def saved(book: Book) -> _SavedBook:
        is_kept = book is ledger.book
        return {
            str(expiry): _save_expiry(book, expiry, places)
            if is_kept or not book.agrees_on(expiry, ledger.book)
            else None
            for expiry in book
        }

    book, close = saved(ledger.book), None
    if last and (event := ledger.last_close):
        close = _SavedClose(
            event,
            last.effective_date,
            saved(last.opening),
            last.past,
            FeedPrices.of(last.feed_prices),
            last.feed_fault,
            last.fell_at,
            last.is_launch,
            ledger.closes,
        )
    opening = (saved(today.book), today.seq) if today else None
    standing, settled = (
        [replace(s, ruling=s.ruling.document()) for s in rulings]
        for rulings in (ledger.standing, ledger.settled)
    )
    rulings = (standing, settled, ledger.heard, ledger.answered)
    books = (book, ledger.past, close, opening, list(places))
    sets = (sorted(ledger.withdrawn), sorted(ledger.unsigned))
    return as_data(_SavedLedger(ledger.seq, *books, *rulings, ledger.ended, *sets))


def restore_ledger(ledger: Ledger, data: Any) -> None:
    """Into an empty ledger."""
    saved = from_data(data, _SavedLedger)

    def opening(expiries: _SavedBook) -> Book:
        book = ledger.book.copy()
        for expiry in [name for name in book if expiries.get(name, True)]:
            book.end(expiry)
        return _fill(book, expiries, saved.origins)

    _fill(ledger.book, saved.book, saved.origins)
    if last := saved.last:
        ledger.last_close, ledger.closes = last.event, last.closes
        ledger.last = LastClose(
            last.event.session_date,
            last.effective_date,
            last.event.status,
            opening(last.opening),
            last.past,
            last.feed_prices.day_prices(),
            last.feed_fault,
            last.fell_at,
            last.is_launch,
        )
    if saved.today:
        ledger.today = Opening(opening(saved.today[0]), saved.today[1])
    ledger.standing, ledger.settled = (
        [replace(s, ruling=read_ruling(s.ruling)) for s in rulings]  # type: ignore[arg-type]
        for rulings in (saved.standing, saved.settled)
    )
    ledger.seq, ledger.past, ledger.ended = saved.seq, saved.past, saved.ended
    ledger.heard, ledger.answered = saved.heard, saved.answered
    ledger.withdrawn, ledger.unsigned = set(saved.withdrawn), set(saved.unsigned)


def _save_expiry(book: Book, expiry: str, places: dict[Origin, int]) -> _SavedExpiry:
    runs: dict[int, list[str]] = {}
    for origin, run in groupby(book.strikes(expiry), book.origins(expiry).__getitem__):
        place = places.setdefault(origin, len(places))
        runs.setdefault(place, []).extend([canonical(strike)[1] for strike in run])
    strikes = {place: " ".join(run) for place, run in runs.items()}
    return _SavedExpiry(book.last_trading_day(expiry), strikes, book.adjusted(expiry))


def _fill(book: Book, expiries: _SavedBook, origins: list[Origin]) -> Book:
    for expiry, entry in expiries.items():
        if entry is None:
            continue
        for place, strikes in entry.strikes.items():
            for strike, _ in map(canonical, map(Decimal, strikes.split())):
                book.add(expiry, strike, entry.last_trading_day, origins[place])
        for series in entry.adjusted:
            book.put(series)
    return book
