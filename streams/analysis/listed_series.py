"""The books that some events give, as rows: for `strikeline book` and `strikeline.book`."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.values.expiry import Expiry
from streams.events.book_fold import BookFold
from streams.events.series import Event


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


class ContractBook(NamedTuple):
    """`announced_for` is the effective date of the latest close, even one after the book's day."""

    series: list[BookSeries]
    announced_for: date | None


def books_of(
    events: Iterable[Event], as_of: date | None, expiries: Collection[str] = ()
) -> dict[str, ContractBook]:
    """By contract, what trades on a date, or else all that is announced."""
    folds: dict[str, BookFold] = {}
    for event in events:
        if event.contract not in folds:
            folds[event.contract] = BookFold(event.contract, as_of)
        folds[event.contract].apply(event)
    return {
        name: ContractBook(_rows(name, fold, expiries), fold.announced_for)
        for name, fold in sorted(folds.items())
    }


def _rows(contract: str, fold: BookFold, expiries: Collection[str]) -> list[BookSeries]:
    shared = BookSeries._fields[1:-1]
    return [
        BookSeries._make((contract, *(getattr(series, name) for name in shared), series.id))
        for series in fold.series()
        if not expiries or series.expiry in expiries
    ]
