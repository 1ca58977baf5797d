"""All that the rules need to know of one contract's past."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from rules.prices.holds import Hold
from rules.prices.references import DayPrices, LastReference
from rules.rulebook.terms import OpenExpiry, Schedule
from rules.rulings.instructions import Instruction
from rules.values.book import Book
from rules.values.expiry import Expiry
from rules.values.series import Series

LISTING_STATUSES = ("ok", "stale")
# These wait for a close that lists. A veto holds for its own day only.
_WAITING_KINDS = ("add", "adjust")


class LastClose(NamedTuple):
    """The latest session to close, with what is needed to work its close out again."""

    day: date
    effective_date: date
    status: str
    feed_prices: DayPrices  # as they were before any ruling
    feed_fault: Hold | None
    was_held: bool  # at any time, so that an adjustment can still explain the move
    is_launch: bool  # a price ruling closed it, and the feed has given nothing
    references_before: Mapping[str, LastReference]
    id_suffix_before: str
    listed_from: int | None  # the seq at which it began to list; None while it lists nothing


@dataclass
class ContractState:
    """`replaced` has, as they were, the older series that were changed since the last close began.

    `rulings` gives each applied ruling's kind by its id, or "revoked".
    """

    book: Book
    last: LastClose | None = None
    references: Mapping[str, LastReference] = field(default_factory=dict)
    id_suffix: str = ""
    instructions: list[Instruction] = field(default_factory=list)
    replaced: dict[str, Series] = field(default_factory=dict)
    rulings: dict[str, str] = field(default_factory=dict)
    ended: list[Expiry] = field(default_factory=list)

    @property
    def closed_session(self) -> date | None:
        return self.last.day if self.last else None

    @property
    def effective_date(self) -> date | None:
        return self.last.effective_date if self.last else None

    def has_listed_for(self, day: date) -> bool:
        """Whether the close before this day has run, and listed what it should."""
        last = self.last
        return last is not None and last.effective_date == day and last.listed_from is not None

    def expiries(self, schedule: Schedule, day: date, book: Book | None = None) -> list[OpenExpiry]:
        """Those that trade on a day: the policy's, and any other that is in the book."""
        book = self.book if book is None else book
        names = book.trading_on(day)
        if day < (schedule.terms.wind_down_from or date.max):
            names += (n for n in schedule.open_expiries if n not in book and n not in self.ended)
        return [schedule.expiry(name) for name in sorted(names)]

    def of_kind(self, kind: str) -> list[Instruction]:
        return [one for one in self.instructions if one.kind == kind]

    def is_spent(self, instruction: Instruction) -> bool:
        """Whether the last close has dealt with it, so that the next takes no notice of it."""
        last = self.last
        if last is None or instruction.effective_date > last.effective_date:
            return False
        return last.listed_from is not None or instruction.kind not in _WAITING_KINDS

    def is_of_last_close(self, series: Series) -> bool:
        """Whether it came into the book with the last close, or since."""
        start = self.last.listed_from if self.last else None
        return start is not None and series.origin.seq >= start

    def book_before_close(self) -> Book:
        book = Book(self.book.contract)
        for series in self.book.series():
            if not (self.is_of_last_close(series) or series.id in self.replaced):
                book.put(series)
        for series in self.replaced.values():
            book.put(series)
        return book
