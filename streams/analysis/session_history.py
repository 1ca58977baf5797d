"""One contract's run of sessions under one set of terms: its strikes, and how they sat."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.book import second_highest, second_lowest
from rules.references import SPOT
from streams.analysis.holdings import Holding, holdings_in, reference_of
from streams.events.ledger import Event, Ledger
from streams.listing.closing import prices_of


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
    is_extended: bool  # Lo.3.4 listed a strike
    spreads: dict[str, Spread]


class SessionHistory:
    """Apply all of the contract's events in order."""

    def __init__(self, contract: str) -> None:
        self._ledger = Ledger(contract)
        self._listed: dict[tuple[str, Decimal], Holding] = {}
        self._days: dict[date, SessionRecord] = {}
        self._at_close: list[Event] = []

    @property
    def days(self) -> list[SessionRecord]:
        return list(self._days.values())

    @property
    def strikes(self) -> list[Holding]:
        """All that came to trade: one that a veto withdrew is not among them."""
        return list(self._listed.values())

    def apply(self, event: Event) -> None:
        for holding in holdings_in(event):
            self._listed[holding.expiry, holding.strike] = holding
        if event["type"] == "series.withdrawn":
            del self._listed[event["expiry"], Decimal(event["strike"])]
        if event["type"] == "series.listed":
            self._at_close.append(event)
        self._ledger.apply(event)
        if event["type"] == "session.closed":
            self._close(event)

    def _close(self, closed: Event) -> None:
        """A price ruling closes a session again, and that close replaces the held one."""
        session, effective = (
            date.fromisoformat(closed[f"{k}_date"]) for k in ("session", "effective")
        )
        new = [e for e in self._at_close if e["effective_date"] == closed["effective_date"]]
        self._at_close = []
        book, (high, low, references) = self._ledger.book, prices_of(closed)
        if closed["status"] == "held" or SPOT not in references:
            high = low = None  # in doubt, or those of one month only
        just_listed = {(event["expiry"], Decimal(event["strike"])) for event in new}
        is_crossed, spreads = False, {}
        for expiry in book:
            strikes = book.strikes(expiry)
            standing = [s for s in strikes if (expiry, s) not in just_listed] if new else strikes
            if standing and high and low:
                is_crossed |= high > second_highest(standing) or low < second_lowest(standing)
            if reference := reference_of(closed, expiry):
                spreads[expiry] = _spread(strikes, reference)
        self._days[session] = SessionRecord(
            session,
            effective,
            closed["status"],
            float(high) if high else None,
            float(low) if low else None,
            len(book),
            next(iter(book), None),
            is_crossed,
            any(event["reason"].startswith("breach_") for event in new),
            spreads,
        )


def _spread(strikes: Sequence[Decimal], reference: Decimal) -> Spread:
    index, price = bisect_left(strikes, reference), float(reference)
    nearest = min(abs(float(strike) - price) for strike in strikes[max(index - 1, 0) : index + 1])
    lowest, highest = float(strikes[0]), float(strikes[-1])
    return Spread(price, nearest / price, 1 - lowest / price, highest / price - 1)
