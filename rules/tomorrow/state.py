"""All that the rules need to know of one contract, and the facts that it gives."""

from dataclasses import dataclass, field
from datetime import date
from math import inf
from typing import Any, NamedTuple

from rules.prices.holds import MOVES, Hold
from rules.prices.references import DayPrices, LastReference
from rules.rulebook.terms import Schedule, Terms
from rules.tomorrow.book_for import book_for
from rules.tomorrow.close import LISTING_STATUSES
from rules.tomorrow.facts import EndedSession, Facts, Heard, Standing, Step
from rules.tomorrow.past import Past
from rules.values.book import Book
from rules.values.expiry import Expiry


class Opening(NamedTuple):
    """The book as a session opened. Rulings whose `seq` is above this one are not in it."""

    book: Book
    seq: int


class LastClose(NamedTuple):
    """The latest session to close, and how the contract stood before it."""

    day: date
    effective_date: date
    status: str
    opening: Book
    past: Past
    feed_prices: DayPrices  # as they were before any ruling
    feed_fault: Hold | None
    fell_at: int  # the seq of its first close
    is_launch: bool  # a price ruling closed it, and the feed has given nothing

    @property
    def lists(self) -> bool:
        return self.status in LISTING_STATUSES

    def with_feed(self, prices: DayPrices, fault: Hold | None = None) -> "LastClose":
        """Later prices replace the earlier ones, but do not make up for ticks that were lost."""
        if self.feed_fault and self.feed_fault.cause == "incomplete":
            fault = self.feed_fault
        return self._replace(feed_prices=prices, feed_fault=fault, is_launch=False)


@dataclass
class ContractState:
    """`book` is as published, and `past` is as the last close left it.

    `standing` are the rulings that came since the last closed session opened, or that waited for
    it. The `settled` ones are older, but name a series that another ruling brought. `today` is the
    opening of the next session, once that has had a ruling or has begun to close.
    """

    book: Book
    past: Past = field(default_factory=Past)
    last: LastClose | None = None
    today: Opening | None = None
    standing: list[Standing[Any]] = field(default_factory=list)
    settled: list[Standing[Any]] = field(default_factory=list)
    heard: dict[str, Heard] = field(default_factory=dict)
    ended: list[Expiry] = field(default_factory=list)

    @property
    def closed_session(self) -> date | None:
        return self.last.day if self.last else None

    @property
    def effective_date(self) -> date | None:
        return self.last.effective_date if self.last else None

    @property
    def references(self) -> dict[str, LastReference]:
        return dict(self.past.references)

    def has_listed_for(self, day: date) -> bool:
        """Whether the close before this day has run, and listed what it should."""
        return self.last is not None and self.last.effective_date == day and self.last.lists

    def is_revoked(self, ruling_id: str | None) -> bool:
        return ruling_id in self.heard and self.heard[ruling_id].is_revoked

    def is_spent(self, standing: Standing[Any]) -> bool:
        """Whether the next session's opening book has it, so that its close takes no notice."""
        last, ruling = self.last, standing.ruling
        if ruling.STEP in (Step.AT_ONCE, Step.REVOCATION):
            return self.today is None or standing.seq <= self.today.seq
        if last is None or (standing.day or date.min) > last.effective_date:
            return False
        return last.lists or not ruling.WAITS

    def pending(self) -> list[Standing[Any]]:
        """The rulings that wait for a close."""
        later = (Step.CLOSE, Step.ADD, Step.VETO)
        return [s for s in self.standing if s.ruling.STEP in later and not self.is_spent(s)]

    def facts_of_today(self, terms: Terms) -> Facts:
        """Of the session after the last close, which that close can no longer change."""
        rulings = [standing for standing in self.standing if not self.is_spent(standing)]
        settled = [*self.settled, *filter(self.is_spent, self.standing)]
        start = (self.today.book if self.today else self.book, self.past)
        day = self.effective_date or date.min
        return Facts(terms, day, *start, None, rulings, settled, self.heard, self.book, self.ended)

    def facts_for_close(
        self, schedule: Schedule, day: date, prices: DayPrices, fault: Hold | None = None
    ) -> Facts:
        """Of a session's first close. It changes nothing, so it also serves as a forecast."""
        terms, last = schedule.terms, self.last
        session = EndedSession(day, schedule, prices, fault, inf)
        facts = self.facts_of_today(terms)._replace(day=terms.calendar.after(day), session=session)
        if last is None or last.status != "held":
            return facts
        # A day with no price cannot lift a hold, so the doubted prices stand again.
        doubted = prices._replace(references=last.feed_prices.references)
        again = facts._replace(session=session._replace(prices=doubted))
        own, repeated = (book_for(tried).close for tried in (facts, again))
        assert own is not None and repeated is not None
        is_held_again = repeated.hold is not None and repeated.hold.cause in MOVES
        return again if is_held_again and not own.prices.references else facts

    def facts_of_last_close(
        self, terms: Terms, late_prices: DayPrices | None = None, fault: Hold | None = None
    ) -> Facts | None:
        """None if no session has closed, or no policy is now in force for it."""
        last, rulings = self.last, self.standing
        if last is None or (schedule := terms.schedule(last.effective_date)) is None:
            return None
        if late_prices:
            last, rulings = last.with_feed(late_prices, fault), self.without_confirmations()
        session = EndedSession(last.day, schedule, last.feed_prices, last.feed_fault, last.fell_at)
        start = (last.effective_date, last.opening, last.past, session)
        return Facts(terms, *start, rulings, self.settled, self.heard, self.book, self.ended)

    def without_confirmations(self) -> list[Standing[Any]]:
        """The desk cannot have confirmed prices that had not come yet."""
        return [standing for standing in self.standing if not standing.ruling.only_confirms]

    def settle(self) -> Book:
        """Move the starting point on, as a later session first closes. Returns its opening book."""
        opening = self.today.book if self.today else self.book.copy()
        spent = [*self.settled, *filter(self.is_spent, self.standing)]
        self.standing = [standing for standing in self.standing if not self.is_spent(standing)]
        brought = {s.id: s.origin.ruling_id for s in opening.series()} if spent else {}
        self.settled = [
            standing
            for standing in spent
            if any(
                brought.get(identity) not in (None, standing.ruling.id)
                for identity in standing.ruling.named_in(opening, self.past, standing)
            )
        ]
        self.today = None
        return opening
