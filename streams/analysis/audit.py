"""An exchange's real strikes, held against what the policy requires on each day."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from rules.book import Book, holds
from rules.close import NewSeries, TooManyStrikesError, close
from rules.errors import InputError
from rules.references import SPOT
from rules.rulings import Instruction
from rules.terms import Schedule, Terms
from streams.analysis.holdings import is_stale, reference_of
from streams.events.ledger import Event
from streams.files.books import BookRow
from streams.listing.closing import prices_of

HELD, NO_PRICE, NO_POLICY = "held", "no price", "no policy"


@dataclass
class Gap:
    """A strike that was required and absent. `series` says why, as of the first such day."""

    series: NewSeries
    first_day: date
    last_day: date
    listed_on: date | None
    days: int = 0


@dataclass
class Findings:
    """Days are effective dates. The last three count days of one expiry each."""

    judged: list[date] = field(default_factory=list)
    short: int = 0
    unjudged: Counter[str] = field(default_factory=Counter)
    gaps: dict[tuple[str, Decimal], Gap] = field(default_factory=dict)
    not_in_book: list[str] = field(default_factory=list)  # open under the policy on the last day
    judged_expiries: Counter[str] = field(default_factory=Counter)
    unpriced_expiries: Counter[str] = field(default_factory=Counter)
    without_forward: Counter[str] = field(default_factory=Counter)

    @property
    def whole(self) -> int:
        return len(self.judged) - self.short


class Audit:
    """One contract. `closes` are a replay's, by effective date; only their prices are used."""

    def __init__(
        self,
        terms: Terms,
        rows: Sequence[BookRow],
        closes: Mapping[date, Event],
        vetoes: Sequence[Instruction],
    ) -> None:
        self._terms = terms
        self._closes = closes
        self._vetoes = vetoes
        self._listed_on = {(row.expiry, row.strike): row.listed_on for row in rows}
        self._unlisted = sorted(rows, key=lambda row: row.listed_on or date.min, reverse=True)
        self._first_listed = {row.expiry: row.listed_on for row in self._unlisted}
        self._starts: dict[str, date] = {}
        self._book = Book()
        self._findings = Findings()

    def run(self, first_day: date | None, last_day: date | None) -> Findings:
        """With no bounds, the days are those that the prices cover."""
        if self._closes:
            last_priced = max(self._closes)
            first, last = first_day or min(self._closes), last_day or last_priced
            starts = self._starts = {
                month: self._start(month, first, min(last, last_priced), first_day is not None)
                for month in sorted(self._first_listed)
            }
            ends = {month: self._terms.last_trading_day(month) for month in starts}
            for day in self._days(first, min(last, max(ends.values()))):
                if months := [month for month in starts if starts[month] <= day <= ends[month]]:
                    self._judge(day, months)
        return self._findings

    def _days(self, first: date, last: date) -> Iterator[date]:
        day = self._terms.calendar.on_or_after(first)
        while day <= last:
            yield day
            day = self._terms.calendar.after(day)

    def _start(self, month: str, first: date, last: date, is_stated: bool) -> date:
        """The first day on which an expiry is known to be open, or ought to have been."""
        listed_on = self._first_listed[month]
        if listed_on is None and is_stated:
            return first
        if listed_on is not None:
            # The book says nothing of the time before its earliest date.
            first = max(first, min(filter(None, self._first_listed.values())))
        last = min(last, listed_on or last, self._terms.last_trading_day(month))
        start = listed_on or first
        day = self._terms.calendar.on_or_before(last)
        while day >= first and self._is_in_cycle(month, day):
            start, day = day, self._terms.calendar.before(day)
        return start

    def _is_in_cycle(self, month: str, day: date) -> bool:
        schedule = self._terms.schedule(day)
        return schedule is not None and month in schedule.open_months

    def _judge(self, day: date, months: list[str]) -> None:
        findings, schedule, closed = (
            self._findings,
            self._terms.schedule(day),
            self._closes.get(day),
        )
        while self._unlisted and (self._unlisted[-1].listed_on or day) <= day:
            row = self._unlisted.pop()
            self._book.add(row.expiry, row.strike, self._terms.last_trading_day(row.expiry))
        if schedule is None or closed is None or closed["status"] == "held":
            findings.unjudged[NO_POLICY if schedule is None else HELD if closed else NO_PRICE] += 1
            return
        priced = {month: price for month in months if (price := _own_price(closed, month))}
        if not priced:
            findings.unjudged[NO_PRICE] += 1
            return
        missing = [
            series
            for month, reference in priced.items()
            for series in self._missing(schedule, day, closed, month, reference)
        ]
        findings.judged.append(day)
        findings.short += bool(missing)
        findings.judged_expiries.update(priced.keys())
        findings.unpriced_expiries.update(set(months) - priced.keys())
        if self._terms.on_forward:
            findings.without_forward.update(priced.keys() - closed["prices"].keys())
        findings.not_in_book = [m for m in schedule.open_months if m not in self._first_listed]
        for series in missing:
            key = (series.expiry, series.strike)
            gap = findings.gaps.setdefault(key, Gap(series, day, day, self._listed_on.get(key)))
            gap.last_day, gap.days = day, gap.days + 1

    def _missing(
        self, schedule: Schedule, day: date, closed: Event, month: str, reference: Decimal
    ) -> list[NewSeries]:
        prices = prices_of(closed)
        extremes = (prices.high, prices.low) if SPOT in prices.references else (None, None)
        vetoes = [veto for veto in self._vetoes if veto.effective_date == day]

        def lacking(book: Book) -> list[NewSeries]:
            expiries, centre = [schedule.expiry(month)], {month: reference}
            try:
                listed = close(schedule, book, expiries, centre, *extremes, vetoes=vetoes).listed
            except TooManyStrikesError as error:
                raise InputError(
                    f"the strikes of {month} are too far from the prices of "
                    f"{closed['session_date']}: {error}; are both in the same unit?"
                ) from None
            return [new for new in listed if not holds(self._book.strikes(month), new.strike)]

        if (self._first_listed[month] or self._starts[month]) < day:
            return lacking(self._book)
        # On its first day an expiry owes its ladder, and no breach. But the first date in a book
        # may be only where the record starts, so then either reading will do.
        as_new = lacking(Book())
        eve = self._terms.calendar.before(day)
        is_opening = self._is_in_cycle(month, day) and not self._is_in_cycle(month, eve)
        return as_new if is_opening else min(as_new, lacking(self._book), key=len)


def _own_price(closed: Event, month: str) -> Decimal | None:
    """An earlier day's price will do to list on, but not to find fault with."""
    return None if is_stale(closed, month) else reference_of(closed, month)
