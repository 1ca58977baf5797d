"""The one fold from a contract's events to its book."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from rules.values.book import Book
from rules.values.expiry import Expiry
from rules.values.series import IMPORTED, Origin, Series, basis_of, series_id, suffix_of
from streams.events.series import (
    Event,
    ExpiryEnded,
    ExpiryMoved,
    ListingRestated,
    RulingApplied,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)

# The reason of a series that comes back. Its `why` has the origin that it keeps.
RESTORED = "restored"


class BookFold:
    """Give it all of one contract's events, in order.

    With `as_of`, the book is what trades on that date. Without, it is all that is announced and has
    not ended.
    """

    def __init__(self, contract: str, as_of: date | None = None) -> None:
        self.book = Book(contract)
        self.announced_for: date | None = None  # by the latest close, even one after `as_of`
        self._as_of = as_of
        self._origin = Origin()

    def series(self) -> list[Series]:
        """By expiry, strike and version."""
        since = self._as_of or date.min
        return [series for series in self.book.series() if series.last_trading_day >= since]

    def apply(self, event: Event) -> None:
        if type(event) is SeriesListed:
            if self._as_of is None or event.effective_date <= self._as_of:
                self._list(event)
            return
        if isinstance(event, SessionClosed):
            self.announced_for = event.effective_date
        if self._as_of and (getattr(event, "effective_date", None) or date.min) > self._as_of:
            return
        book = self.book
        match event:
            case SeriesWithdrawn():
                if series := book.find(event.expiry, event.strike, event.series_id):
                    book.remove(series)
            case SeriesAdjusted():
                if series := book.find(event.expiry, event.previous_strike, event.series_id):
                    book.remove(series)
                    book.put(_series_of(event, series.origin))
            case ListingRestated():
                if series := book.find(event.expiry, event.strike, event.series_id):
                    book.put(series._replace(origin=origin_of(event.origin)))
            case ExpiryEnded():
                book.end(event.expiry)
            case ExpiryMoved() if event.expiry in book:
                book.move(event.expiry, event.last_trading_day)
            case RulingApplied():
                for series in imported_series(event):
                    book.put(series)
            case SessionClosed():
                self._restate(event)

    def _list(self, event: SeriesListed) -> None:
        """One origin serves a run of neighbouring events."""
        why = event.why
        if event.reason == RESTORED:
            self.book.put(_series_of(event, origin_of(why["origin"])))
            return
        suffix = suffix_of(event.series_id) if "@" in event.series_id else ""
        day, rule, ruling_id = event.effective_date, event.rule or None, why.get("ruling_id")
        fields = (day, event.reason, rule, ruling_id, basis_of(why), event.lot_size, suffix)
        if fields != self._origin[:]:
            self._origin = Origin(*fields)
        self.book.add(event.expiry, event.strike, event.last_trading_day, self._origin)

    def _restate(self, event: SessionClosed) -> None:
        """Release 0.2 published no `listing.restated`."""
        for new in event.restated:
            series = self.book.standard(new.expiry, new.strike)
            grounds = (new.reason, new.rule or None, new.why.get("ruling_id"), basis_of(new.why))
            if series and series.origin.grounds[1:] != grounds:
                self.book.put(series._replace(origin=Origin(series.listed_on, *grounds)))


def origin_data(origin: Origin) -> dict[str, str | None]:
    """As an event has it."""
    grounds = zip(Origin._fields, origin.grounds, strict=False)
    return {name: None if value is None else str(value) for name, value in grounds}


def origin_of(data: Mapping[str, Any]) -> Origin:
    day = data["listed_on"] and date.fromisoformat(data["listed_on"])
    return Origin(day, data["reason"], data["rule"], data["ruling_id"], data["basis"])


def imported_series(event: RulingApplied) -> list[Series]:
    """Those that an import brought into the book."""
    lot_size, suffix = event.lot_size, event.id_suffix
    origin = Origin(event.effective_date, IMPORTED, None, event.ruling_id, None, lot_size, suffix)
    found = []
    for name, entry in (event.series or {}).items():
        expiry, last = Expiry(name), entry.last_trading_day
        for strike in entry.strikes:
            identity = series_id(event.contract, expiry, strike, suffix)
            found.append(Series(identity, expiry, strike, lot_size, 0, last, origin))
        found += (
            Series(old.series_id, expiry, old.strike, old.lot_size, old.version, last, origin)
            for old in entry.adjusted
        )
    return found


def _series_of(event: SeriesEvent, origin: Origin) -> Series:
    terms = (event.strike, event.lot_size, event.version, event.last_trading_day)
    return Series(event.series_id, event.expiry, *terms, origin)
