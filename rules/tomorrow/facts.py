"""All that tomorrow's book depends on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, TypeVar

from rules.prices.holds import Hold
from rules.prices.references import DayPrices
from rules.rulebook.terms import Schedule, Terms
from rules.tomorrow.past import Past
from rules.values.book import Book
from rules.values.expiry import Expiry


class Step(Enum):
    """Where a kind of ruling acts."""

    REVOCATION = auto()  # on the opening book
    AT_ONCE = auto()  # before the close or after it, as it came
    CLOSE = auto()  # it gives the close its prices or its corporate actions
    ADD = auto()  # as AT_ONCE, but only with a close that lists
    VETO = auto()  # last


class Revocable(Enum):
    NEVER = "never"
    UNTIL_OPEN = "until the open"
    ALWAYS = "always"


_R = TypeVar("_R", covariant=True)


@dataclass(frozen=True)
class Standing(Generic[_R]):
    """A ruling that was applied and is not revoked, with what its answer settled.

    `seq` is that of the answer, and `day` its effective date. `series_ids` are those that a delist
    found, and `book_date` is the day whose book an import is.
    """

    ruling: _R
    seq: int
    day: date | None
    rule: str | None = None
    in_session: bool = False
    series_ids: tuple[str, ...] = ()
    book_date: date | None = None


class Heard(NamedTuple):
    """Kept of every ruling that was applied. `order` is the day and the seq at which it acted."""

    revocable: Revocable
    order: tuple[date, int]
    is_revoked: bool = False


class EndedSession(NamedTuple):
    """A session as its feed gave it. Rulings with a `seq` above `fell_at` came after its close."""

    day: date
    schedule: Schedule
    prices: DayPrices
    fault: Hold | None
    fell_at: float


class Facts(NamedTuple):
    """`day` is the effective date of `session`. With no session to close, it is trading already.

    `opening` is the book at the open, and `rulings` act on it. The `settled` ones are in it
    already. `published` serves only for the last trading days that were announced.
    """

    terms: Terms
    day: date
    opening: Book
    past: Past
    session: EndedSession | None
    rulings: Sequence[Standing[Any]]
    settled: Sequence[Standing[Any]]
    heard: Mapping[str, Heard]
    published: Book
    ended: Sequence[Expiry]

    def with_ruling(self, standing: Standing[Any]) -> "Facts":
        return self._replace(rulings=[*self.rulings, standing])
