"""One contract's run of sessions under one set of terms: its strikes, and how they sat."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.prices.references import SPOT
from rules.strikes.breach import breaches
from rules.values.series import IMPORTED, Series
from streams.events.book_fold import BookFold
from streams.events.series import Event, ExpiryEnded, ListingRestated, SeriesListed, SessionClosed


class Spread(NamedTuple):
    """From an expiry's reference to its strikes, as shares of it. Negative if it is beyond them."""

    reference: float
    to_nearest: float
    to_lowest: float
    to_highest: float


class SessionRecord(NamedTuple):
    """A session, and the book that its close left. Floats serve: nothing is listed on them."""

    session_date: date
    effective_date: date
    status: str
    high: float | None
    low: float | None
    open_series: int
    front_month: str | None
    is_crossed: bool
    is_extended: bool  # the breach rule listed a strike
    spreads: dict[str, Spread]


class SessionHistory:
    """Apply all of the contract's events in order."""

    def __init__(self, contract: str) -> None:
        self._fold = BookFold(contract)
        self._ended: list[Series] = []
        self._days: dict[date, SessionRecord] = {}
        self._ladders: dict[str, str] = {}

    @property
    def days(self) -> list[SessionRecord]:
        return list(self._days.values())

    @property
    def strikes(self) -> list[Series]:
        """All that traded to the end of their expiry, or still do."""
        return [*self._ended, *self._fold.series()]

    @property
    def by_ladder(self) -> Counter[str]:
        """How many of those each ladder asked for, under policies that combine ladders."""
        standing = (series.id for series in self.strikes if not series.origin.ruling_id)
        return Counter(filter(None, map(self._ladders.get, standing)))

    def apply(self, event: Event) -> None:
        if isinstance(event, SeriesListed | ListingRestated) and "ladder" in event.why:
            self._ladders[event.series_id] = event.why["ladder"]
        if isinstance(event, ExpiryEnded):
            self._ended += self._fold.book.series(event.expiry)
        self._fold.apply(event)
        if isinstance(event, SessionClosed):
            self._close(event)

    def _close(self, closed: SessionClosed) -> None:
        """A session that closes again replaces its earlier close."""
        book, high, low = self._fold.book, closed.high, closed.low
        if closed.status == "held" or SPOT not in closed.prices:
            high = low = None  # in doubt, or those of one month only
        is_crossed = is_extended = False
        spreads: dict[str, Spread] = {}
        for expiry in book:
            strikes, earlier = book.strikes(expiry), []
            for strike in strikes:
                origin = book.origins(expiry)[strike]
                if origin.listed_on == closed.effective_date:
                    is_extended |= origin.reason.startswith("breach_")
                else:
                    earlier.append(strike)
            is_crossed |= bool(breaches(earlier, high, low))
            if strikes and (reference := closed.centre_of(expiry)):
                spreads[expiry] = _spread(strikes, reference)
        self._days[closed.session_date] = SessionRecord(
            closed.session_date,
            closed.effective_date,
            closed.status,
            float(high) if high else None,
            float(low) if low else None,
            len(book),
            next(iter(book), None),
            is_crossed,
            is_extended,
            spreads,
        )


def cause_of(series: Series) -> str:
    """Its reason, with those of a breach as one, and those of a ruling as one."""
    if series.reason in ("breach_high", "breach_low", "gap"):
        return "breach"
    return series.reason if series.reason in ("new_expiry", "ladder", IMPORTED) else "ruling"


def _spread(strikes: Sequence[Decimal], reference: Decimal) -> Spread:
    index, price = bisect_left(strikes, reference), float(reference)
    nearest = min(abs(float(strike) - price) for strike in strikes[max(index - 1, 0) : index + 1])
    lowest, highest = float(strikes[0]), float(strikes[-1])
    return Spread(price, nearest / price, 1 - lowest / price, highest / price - 1)
