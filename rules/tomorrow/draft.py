"""The book while it is being worked out, and what a ruling may do to it."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Protocol

from rules.prices.ruled_prices import GivenPrices
from rules.rulebook.terms import OpenExpiry, Schedule
from rules.tomorrow.adjustment import CorporateAction
from rules.tomorrow.facts import Facts, Standing, Step
from rules.tomorrow.past import Past
from rules.values.book import Book
from rules.values.expiry import Expiry
from rules.values.series import NewSeries, Origin, Series, basis_of, series_id


class Acting(Protocol):
    """All that the book needs of a ruling. `rules.rulings.ruling.Ruling` says what each part is."""

    STEP: ClassVar[Step]
    WAITS: ClassVar[bool]
    REASON: ClassVar[str]

    @property
    def id(self) -> str: ...
    @property
    def why(self) -> dict[str, Any]: ...
    @property
    def only_confirms(self) -> bool: ...
    def act(self, draft: "Draft", standing: Standing[Any]) -> None: ...
    def named_in(self, book: Book, past: Past, standing: Standing[Any]) -> set[str]: ...


class Draft:
    """`why` has the figures or the ruling behind each series that was brought in here.

    `given_prices` and `actions` are for the close. `vetoed` pairs a series with its veto's id.
    """

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.past = facts.past
        self.book = facts.opening.copy()
        self.why: dict[str, dict[str, Any]] = {}
        self.revoked: set[str] = set()
        self.given_prices: list[GivenPrices] = []
        self.actions: list[CorporateAction] = []
        self.vetoed: list[tuple[Series, str]] = []
        for expiry in self.book:
            self.book.move(expiry, self.last_trading_day(expiry))
            if self.has_ended(expiry):
                self.book.end(expiry)

    def last_trading_day(self, expiry: str) -> date:
        published = self.facts.published
        if expiry in published:
            return published.last_trading_day(expiry)
        return self.facts.terms.last_trading_day(expiry)

    def has_ended(self, expiry: str) -> bool:
        return expiry in self.facts.ended or self.last_trading_day(expiry) < self.facts.day

    def open_expiries(self, schedule: Schedule) -> list[OpenExpiry]:
        return open_expiries(schedule, self.facts.day, self.book, self.facts.ended)

    def list_series(self, wanted: Iterable[NewSeries], day: date) -> None:
        """A strike that is there already stays as it is."""
        book, lot_size, suffix = self.book, self.facts.terms.lot_size, self.past.id_suffix()
        run, origin, last_day = None, Origin(), day
        for new in wanted:
            expiry, strike, why = new.expiry, new.strike, new.why
            fields = (expiry, new.reason, new.rule or None, why.get("ruling_id"), basis_of(why))
            if run != fields:
                run, last_day = fields, self.last_trading_day(expiry)
                origin = Origin(day, *fields[1:], lot_size, suffix)
            if not book.has(expiry, strike):
                book.add(expiry, strike, last_day, origin)
                self.why[series_id(book.contract, expiry, strike, suffix)] = why

    def list_for(
        self, standing: Standing[Acting], expiry: Expiry, strikes: Iterable[Decimal]
    ) -> None:
        ruling = standing.ruling
        day = self.facts.day if ruling.WAITS else standing.day or self.facts.day
        grounds = (ruling.REASON, standing.rule, ruling.why)
        self.list_series((NewSeries(expiry, strike, *grounds) for strike in strikes), day)

    def remove_unless_named(
        self, unwanted: Collection[Series], rulings: Sequence[Standing[Acting]]
    ) -> list[Series]:
        """A series stays if one of these rulings named it after it came, and is then that one's.

        Returns those that were removed.
        """
        standing = (s for s in rulings if s.ruling.id not in self.revoked)
        named = [(s, s.ruling.named_in(self.book, self.past, s)) for s in standing if unwanted]
        removed = []
        for series in unwanted:
            came = self._order(series.origin.ruling_id)
            heirs = (s for s, ids in named if series.id in ids and self._order(s.ruling.id) > came)
            if heir := next(heirs, None):
                ruling = heir.ruling
                origin = Origin(heir.day, ruling.REASON, heir.rule, ruling.id)
                self.book.put(series._replace(origin=origin))
                self.why[series.id] = ruling.why
            else:
                self.book.remove(series)
                removed.append(series)
        return removed

    def _order(self, ruling_id: str | None) -> tuple[date, int]:
        """What a close listed counts as first, and the ruling that is being heard as last."""
        if heard := self.facts.heard.get(ruling_id or ""):
            return heard.order
        return (date.max if ruling_id else date.min, 0)


def open_expiries(
    schedule: Schedule, day: date, book: Book, ended: Collection[Expiry]
) -> list[OpenExpiry]:
    """Those that trade on a day: the policy's, and any other that is in the book."""
    names = book.trading_on(day)
    if day < (schedule.terms.wind_down_from or date.max):
        names += (name for name in schedule.open_expiries if name not in book and name not in ended)
    return [schedule.expiry(name) for name in sorted(names)]
