"""The one fold from a contract's events to its book."""

from collections.abc import Mapping
from datetime import date

from rules.values.book import Book
from rules.values.expiry import Expiry
from rules.values.series import Origin, Series, series_id, suffix_of
from streams.events.series import (
    Event,
    ExpiryEnded,
    ExpiryMoved,
    ImportedExpiry,
    RulingApplied,
    SeriesAdjusted,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)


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
        self._run: tuple[object, ...] = ()

    def series(self) -> list[Series]:
        """By expiry, strike and version."""
        since = self._as_of or date.min
        return [series for series in self.book.series() if series.last_trading_day >= since]

    def apply(self, event: Event) -> Series | None:
        """Returns the series, as it was, that the event withdrew or adjusted."""
        if type(event) is SeriesListed:
            if self._as_of is None or event.effective_date <= self._as_of:
                self._list(event)
            return None
        if isinstance(event, SessionClosed):
            self.announced_for = event.effective_date
        if self._as_of and (getattr(event, "effective_date", None) or date.min) > self._as_of:
            return None
        book = self.book
        match event:
            case SeriesWithdrawn():
                if series := book.find(event.expiry, event.strike, event.series_id):
                    book.remove(series)
                return series
            case SeriesAdjusted():
                if series := book.find(event.expiry, event.previous_strike, event.series_id):
                    book.remove(series)
                    new = {"strike": event.strike, "lot_size": event.lot_size}
                    book.put(series._replace(version=event.version, **new))  # type: ignore[arg-type]
                return series
            case ExpiryEnded():
                book.end(event.expiry)
            case ExpiryMoved() if event.expiry in book:
                book.move(event.expiry, event.last_trading_day)
            case RulingApplied():
                for series in imported_series(event, event.series or {}):
                    book.put(series)
            case SessionClosed():
                self._restate(event)
        return None

    def _list(self, event: SeriesListed) -> None:
        """One origin serves a run of neighbouring events."""
        suffix = suffix_of(event.series_id) if "@" in event.series_id else ""
        ruling_id, rule = event.why.get("ruling_id"), event.rule or None
        fields = (event.effective_date, event.reason, rule, ruling_id, event.lot_size, suffix)
        if self._run != (event.seq, fields):
            self._origin = Origin(*fields, event.seq)
        self._run = (event.seq + 1, fields)
        self.book.add(event.expiry, event.strike, event.last_trading_day, self._origin)

    def _restate(self, event: SessionClosed) -> None:
        for new in event.restated:
            if series := self.book.standard(new.expiry, new.strike):
                ruling_id, rule = new.why.get("ruling_id"), new.rule or None
                origin = series.origin._replace(reason=new.reason, rule=rule, ruling_id=ruling_id)
                self.book.put(series._replace(origin=origin))


def imported_series(event: RulingApplied, expiries: Mapping[str, ImportedExpiry]) -> list[Series]:
    """`expiries` is the import's `series`, or its `already_announced`."""
    lot_size, suffix = event.lot_size, event.id_suffix
    origin = Origin(
        event.effective_date, "import", None, event.ruling_id, lot_size, suffix, event.seq
    )
    found = []
    for name, entry in expiries.items():
        expiry, last = Expiry(name), entry.last_trading_day
        for strike in entry.strikes:
            identity = series_id(event.contract, expiry, strike, suffix)
            found.append(Series(identity, expiry, strike, lot_size, 0, last, origin))
        found += (
            Series(one.series_id, expiry, one.strike, one.lot_size, one.version, last, origin)
            for one in entry.adjusted
        )
    return found
