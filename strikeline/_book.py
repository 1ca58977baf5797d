"""`strikeline.book`"""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.values.expiry import Expiry
from streams.events.book_fold import BookFold
from streams.events.series import Event
from strikeline._arguments import Day, checked, day_of
from strikeline._warnings import warn_caller


class BookSeries(NamedTuple):
    """A call and a put. A standard series has version 0. `series_id` names it for life."""

    contract: str
    expiry: Expiry
    strike: Decimal
    listed_on: date | None
    last_trading_day: date
    reason: str
    rule: str | None
    lot_size: Decimal | None
    version: int
    series_id: str


def book(events: Iterable[Event], as_of: Day | None = None) -> list[BookSeries]:
    """What trades on a date, by contract, expiry and strike. By default, all that is announced.

    Each contract's events must come from its first, in order, with none left out.
    """
    day = None if as_of is None else day_of(as_of, "as_of")
    folds: dict[str, BookFold] = {}
    for event in checked(events):
        if event.contract not in folds:
            folds[event.contract] = BookFold(event.contract, day)
        folds[event.contract].apply(event)
    warn_caller(
        f"{name}: the last close lists only for {fold.announced_for}, so more may come by {day}"
        for name, fold in folds.items()
        if day and fold.announced_for and fold.announced_for < day
    )
    return [
        BookSeries(
            name,
            series.expiry,
            series.strike,
            series.listed_on,
            series.last_trading_day,
            series.reason,
            series.rule,
            series.lot_size,
            series.version,
            series.id,
        )
        for name in sorted(folds)
        for series in folds[name].series()
    ]
