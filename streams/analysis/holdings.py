"""One contract's book as of a date, with how each strike came to be in it."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.book import Book
from streams.events.ledger import Event

IMPORTED = "import"


class Holding(NamedTuple):
    """An imported strike is `listed_on` the day of its import, if the import had one."""

    expiry: str
    strike: Decimal
    listed_on: date | None
    last_trading_day: date
    reason: str
    rule: str | None


def holdings_in(event: Event) -> list[Holding]:
    """The strikes that an event puts in the book."""
    day = effective_date_of(event)
    if event["type"] == "series.listed":
        last, strike = date.fromisoformat(event["last_trading_day"]), Decimal(event["strike"])
        return [Holding(event["expiry"], strike, day, last, event["reason"], event["rule"])]
    if event["type"] != "ruling.applied" or event["kind"] != "import":
        return []
    return [
        Holding(
            expiry, Decimal(strike), day, date.fromisoformat(of["last_trading_day"]), IMPORTED, None
        )
        for expiry, of in event["series"].items()
        for strike in of["strikes"]
    ]


def effective_date_of(event: Event) -> date | None:
    spelled = event.get("effective_date")
    return date.fromisoformat(spelled) if spelled else None


def reference_of(closed: Event, expiry: str) -> Decimal | None:
    """The price on which a `session.closed` event centred an expiry."""
    if closed["status"] == "held" or expiry in closed.get("unpriced_expiries", ()):
        return None
    spelled = closed.get("references", {}).get(expiry, closed["reference"])
    return None if spelled is None else Decimal(spelled)


def is_stale(closed: Event, expiry: str) -> bool:
    """Whether that price was an earlier session's."""
    return closed["status"] == "stale" or expiry in closed.get("stale_expiries", ())


class Holdings:
    """What trades on `as_of`; with no date, all that is announced and has not ended."""

    def __init__(self, as_of: date | None = None) -> None:
        self._as_of = as_of
        self._expiries: dict[str, dict[Decimal, Holding]] = {}
        self.announced_for: date | None = None  # by the latest close, even one after `as_of`

    def apply(self, event: Event) -> None:
        day = effective_date_of(event)
        if event["type"] == "session.closed":
            self.announced_for = day
        if self._as_of and day and day > self._as_of:
            return
        for holding in holdings_in(event):
            self._expiries.setdefault(holding.expiry, {})[holding.strike] = holding
        if event["type"] == "series.withdrawn":
            self._expiries.get(event["expiry"], {}).pop(Decimal(event["strike"]), None)
        elif event["type"] == "expiry.ended":
            self._expiries.pop(event["expiry"], None)

    def rows(self) -> list[Holding]:
        """By expiry, then by strike."""
        return [
            holding
            for _, strikes in sorted(self._expiries.items())
            for _, holding in sorted(strikes.items())
            if holding.last_trading_day >= (self._as_of or date.min)
        ]

    def book(self) -> Book:
        book = Book()
        for holding in self.rows():
            book.add(holding.expiry, holding.strike, holding.last_trading_day)
        return book
