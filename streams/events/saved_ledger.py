"""A ledger as JSON data, for a snapshot."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rules.prices.holds import Hold
from rules.prices.references import LastReference
from rules.rulings.instructions import Instruction
from rules.tomorrow.state import LastClose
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


class _SavedClose(Struct):
    event: SessionClosed
    effective_date: date
    feed_prices: FeedPrices
    feed_fault: Hold | None
    was_held: bool
    is_launch: bool
    references_before: dict[str, LastReference]
    id_suffix_before: str
    listed_from: int | None
    closes: int


class _SavedLedger(Struct):
    seq: int
    origins: list[Origin]
    expiries: dict[str, _SavedExpiry]
    last: _SavedClose | None
    references: dict[str, LastReference]
    id_suffix: str
    instructions: list[Instruction]
    replaced: list[Series]
    replaced_in: date | None
    rulings: dict[str, str]
    answered: dict[str, list[str]]
    ended: list[Expiry]
    withdrawn: list[tuple[date, str]]


def is_from_first_release(saved: dict[str, Any]) -> bool:
    """Such a ledger does not say where each strike came from, so the events must rebuild it."""
    return "origins" not in saved


def save_ledger(ledger: Ledger) -> Any:
    book, places = ledger.book, dict[Origin, int]()
    expiries = {}
    for expiry in book:
        runs: dict[int, list[str]] = {}
        for strike in book.strikes(expiry):
            place = places.setdefault(book.origin(expiry, strike), len(places))
            runs.setdefault(place, []).append(canonical(strike)[1])
        strikes = {place: " ".join(run) for place, run in runs.items()}
        last_trading_day = book.last_trading_day(expiry)
        expiries[str(expiry)] = _SavedExpiry(last_trading_day, strikes, book.adjusted(expiry))
    saved = _SavedLedger(
        ledger.seq,
        list(places),
        expiries,
        _save_close(ledger),
        dict(ledger.references),
        ledger.id_suffix,
        ledger.instructions,
        list(ledger.replaced.values()),
        ledger.replaced_in,
        ledger.rulings,
        ledger.answered,
        ledger.ended,
        sorted(ledger.withdrawn),
    )
    return as_data(saved)


def restore_ledger(ledger: Ledger, data: Any) -> None:
    """Into an empty ledger."""
    saved = from_data(data, _SavedLedger)
    for expiry, entry in saved.expiries.items():
        for place, strikes in entry.strikes.items():
            for strike, _ in map(canonical, map(Decimal, strikes.split())):
                ledger.book.add(expiry, strike, entry.last_trading_day, saved.origins[place])
        for series in entry.adjusted:
            ledger.book.put(series)
    if last := saved.last:
        ledger.last_close, ledger.closes = last.event, last.closes
        ledger.last = LastClose(
            last.event.session_date,
            last.effective_date,
            last.event.status,
            last.feed_prices.day_prices(),
            last.feed_fault,
            last.was_held,
            last.is_launch,
            last.references_before,
            last.id_suffix_before,
            last.listed_from,
        )
    ledger.seq, ledger.references, ledger.id_suffix = saved.seq, saved.references, saved.id_suffix
    ledger.instructions, ledger.ended = saved.instructions, saved.ended
    ledger.replaced = {series.id: series for series in saved.replaced}
    ledger.replaced_in, ledger.withdrawn = saved.replaced_in, set(saved.withdrawn)
    ledger.rulings, ledger.answered = saved.rulings, saved.answered


def _save_close(ledger: Ledger) -> _SavedClose | None:
    last, event = ledger.last, ledger.last_close
    if last is None or event is None:
        return None
    return _SavedClose(
        event,
        last.effective_date,
        FeedPrices.of(last.feed_prices),
        last.feed_fault,
        last.was_held,
        last.is_launch,
        dict(last.references_before),
        last.id_suffix_before,
        last.listed_from,
        ledger.closes,
    )
