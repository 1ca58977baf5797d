"""An exchange's real strikes, held against what the policy requires on each day."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from rules.errors import InputError
from rules.prices.references import SPOT
from rules.rulebook.terms import OpenExpiry, Schedule, Terms
from rules.rulings.strike_rulings import Veto
from rules.strikes.breach import gap_at
from rules.strikes.required import TooManyStrikesError, required_series
from rules.values.book import Book
from rules.values.decimals import plain
from rules.values.series import NewSeries
from streams.analysis.why_not_listed import is_before_ex_date, ladder_centre
from streams.events.series import SessionClosed
from streams.files.desk.books import BookRow


@dataclass
class MissingStrike:
    """A strike that was required and absent. `series` says why, as of the first such day."""

    series: NewSeries
    first_day: date
    last_day: date
    listed_on: date | None
    days: int = 0


@dataclass
class BookFindings:
    """Named and ordered as in the JSON. Days are effective dates."""

    days_judged: int = 0
    days_whole: int = 0
    days_not_judged: Counter[str] = field(default_factory=Counter)
    first_day: date | None = None
    last_day: date | None = None
    days_judged_by_expiry: Counter[str] = field(default_factory=Counter)
    days_without_price_by_expiry: Counter[str] = field(default_factory=Counter)
    days_without_forward_by_expiry: Counter[str] = field(default_factory=Counter)
    expiries_not_in_book: list[str] = field(default_factory=list)  # but open on the last day
    missing: dict[tuple[str, Decimal], MissingStrike] = field(default_factory=dict)


class BookAudit:
    """One contract. `closes` are a replay's, by effective date; only their prices are used."""

    def __init__(
        self,
        terms: Terms,
        rows: Sequence[BookRow],
        closes: Mapping[date, SessionClosed],
        vetoes: Sequence[Veto],
        ex_dates: Sequence[date],
    ) -> None:
        self._terms = terms
        self._closes = closes
        self._vetoes = vetoes
        self._ex_dates = sorted(ex_dates, reverse=True)
        latest_first = sorted(rows, key=lambda row: row.listed_on or date.min, reverse=True)
        self._first_listed = {row.expiry: row.listed_on for row in latest_first}
        self._unlisted = [row for row in latest_first if not row.version]
        self._standard: list[BookRow] = []
        self._starts: dict[str, date] = {}
        self._book = Book()
        self._findings = BookFindings()

    def run(self, first_day: date | None, last_day: date | None) -> BookFindings:
        """With no bounds, the days are those that the prices cover."""
        if self._closes:
            last_priced = max(self._closes)
            first, last = first_day or min(self._closes), last_day or last_priced
            starts = self._starts = {
                name: self._start(name, first, min(last, last_priced), first_day is not None)
                for name in sorted(self._first_listed)
            }
            ends = {name: self._terms.last_trading_day(name) for name in starts}
            for day in self._days(first, min(last, max(ends.values()))):
                if names := [name for name in starts if starts[name] <= day <= ends[name]]:
                    self._judge(day, names)
        return self._findings

    def _days(self, first: date, last: date) -> Iterator[date]:
        day = self._terms.calendar.on_or_after(first)
        while day <= last:
            yield day
            day = self._terms.calendar.after(day)

    def _start(self, name: str, first: date, last: date, is_stated: bool) -> date:
        """The first day on which an expiry is known to be open, or ought to have been."""
        listed_on = self._first_listed[name]
        if listed_on is None and is_stated:
            return first
        if listed_on is not None:
            # The book says nothing of the time before its earliest date.
            first = max(first, min(filter(None, self._first_listed.values())))
        last = min(last, listed_on or last, self._terms.last_trading_day(name))
        start = listed_on or first
        day = self._terms.calendar.on_or_before(last)
        while day >= first and self._is_in_cycle(name, day):
            start, day = day, self._terms.calendar.before(day)
        return start

    def _is_in_cycle(self, name: str, day: date) -> bool:
        schedule = self._terms.schedule(day)
        return schedule is not None and name in schedule.open_expiries

    def _judge(self, day: date, names: list[str]) -> None:
        findings = self._findings
        schedule, closed = self._terms.schedule(day), self._closes.get(day)
        self._advance_book(day)
        if schedule is None or closed is None:
            findings.days_not_judged["no_policy" if schedule is None else "no_price"] += 1
            return
        if closed.status in ("held", "suspended"):
            findings.days_not_judged[closed.status] += 1
            return
        priced = {name: price for name in names if (price := self._centre(closed, name))}
        if not priced:
            findings.days_not_judged["no_price"] += 1
            return
        missing = [
            series
            for name, reference in priced.items()
            for series in self._missing(schedule, day, closed, name, reference)
        ]
        findings.first_day, findings.last_day = findings.first_day or day, day
        findings.days_judged += 1
        findings.days_whole += not missing
        findings.days_judged_by_expiry.update(priced.keys())
        findings.days_without_price_by_expiry.update(sorted(names - priced.keys()))
        if self._terms.on_forward:
            findings.days_without_forward_by_expiry.update(sorted(priced.keys() - closed.prices))
        findings.expiries_not_in_book = sorted(schedule.open_expiries - self._first_listed.keys())
        for series in missing:
            key = (series.expiry, series.strike)
            if key not in findings.missing:
                findings.missing[key] = MissingStrike(series, day, day, self._next_listing(*key))
            findings.missing[key].last_day = day
            findings.missing[key].days += 1

    def _advance_book(self, day: date) -> None:
        """The book has only standard series, and a corporate action makes all of them adjusted."""
        count = len(self._standard)
        while self._unlisted and (self._unlisted[-1].listed_on or day) <= day:
            self._standard.append(self._unlisted.pop())
        while self._ex_dates and self._ex_dates[-1] <= day:
            ex_date = self._ex_dates.pop()
            self._standard = [row for row in self._standard if (row.listed_on or day) >= ex_date]
            self._book, count = Book(), 0
        for row in self._standard[count:]:
            self._book.add(row.expiry, row.strike, self._terms.last_trading_day(row.expiry))

    def _next_listing(self, name: str, strike: Decimal) -> date | None:
        later = (r for r in reversed(self._unlisted) if r.strike == strike and r.expiry == name)
        return next((row.listed_on for row in later), None)

    def _centre(self, closed: SessionClosed, name: str) -> Decimal | None:
        """An earlier day's price will do to list on, but not to find fault with."""
        is_stale = closed.is_stale_for(name)
        return None if is_stale else ladder_centre(self._terms, closed, name)

    def _missing(
        self, schedule: Schedule, day: date, closed: SessionClosed, name: str, reference: Decimal
    ) -> list[NewSeries]:
        has_extremes = SPOT in closed.prices and not is_before_ex_date(closed)
        high, low = (closed.high, closed.low) if has_extremes else (None, None)
        vetoes = [veto for veto in self._vetoes if veto.date == day]
        expiry, strikes = schedule.expiry(name), self._book.strikes(name)

        is_opening = not self._is_in_cycle(name, self._terms.calendar.before(day))
        is_opening &= name in schedule.open_expiries

        def lacking(book: Book) -> list[NewSeries]:
            prices = ({name: reference}, high, low)
            try:
                required = required_series(schedule, book, [expiry], *prices, None, day)
            except TooManyStrikesError as error:
                raise InputError(
                    f"the strikes of {name} are too far from the prices of "
                    f"{closed.session_date}: {error}; are both in the same unit?"
                ) from None
            found = [new for new in required if not self._book.has(name, new.strike)]
            found = [new for new in found if self._is_owed(new, expiry, day, is_opening)]
            found = found or _in_gap(schedule, expiry, strikes, reference)
            return [new for new in found if not any(v.covers(name, new.strike) for v in vetoes)]

        if is_before_ex_date(closed):
            return lacking(Book())
        if (self._first_listed[name] or self._starts[name]) < day:
            return lacking(self._book)
        # On its first day an expiry owes its ladder, and no breach. But the first date in a book
        # may be only where the record starts, so then either reading will do.
        as_new = lacking(Book())
        return as_new if is_opening else min(as_new, lacking(self._book), key=len)

    def _is_owed(self, new: NewSeries, expiry: OpenExpiry, day: date, is_opening: bool) -> bool:
        """The close was run on an empty book or on the day's own, but two kinds of extra ladder
        depend on the book of the day before."""
        for extra in (e for e in expiry.extra_ladders if e.name == new.why.get("ladder")):
            if extra.shape.kind == "fill":
                own = (row for row in self._standard if row.expiry == expiry.name)
                earlier = [row.strike for row in own if (row.listed_on or date.min) < day]
                return bool(earlier) and min(earlier) < new.strike < max(earlier)
            return is_opening or not extra.first_day_only
        return True


def _in_gap(
    schedule: Schedule, expiry: OpenExpiry, strikes: Sequence[Decimal], reference: Decimal
) -> list[NewSeries]:
    """A far strike can hide a breach. No paragraph then lists one, so the nearest stands for it."""
    if (gap := gap_at(schedule, strikes, reference)) is None:
        return []
    below, above = gap
    within = [strike for strike in expiry.shape.around(reference).strikes if below < strike < above]
    why = {"reference": plain(reference), "below": plain(below), "above": plain(above)}
    nearest = sorted(within, key=lambda strike: abs(strike - reference))[:1]
    return [NewSeries(expiry.name, strike, "gap", None, why) for strike in nearest]
