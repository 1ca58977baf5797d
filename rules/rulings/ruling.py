"""What every ruling has, and what a kind of ruling may say about itself."""

import datetime as dt
import hashlib
import json
from collections.abc import Collection
from enum import Enum, auto
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import AfterValidator, AwareDatetime, Field

from rules.errors import InputError
from rules.prices.session_ends import LIVE_WITHIN
from rules.rulebook.schema import Entry, Name, SessionDate
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.typo_checks import Outlook
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import Revocable, Standing, Step
from rules.tomorrow.past import Past
from rules.tomorrow.state import ContractState
from rules.values.book import Book


class Arrival(Enum):
    """When a replay takes a ruling to have come, if it has a date and no time."""

    DURING_EVE = auto()
    EVENING_BEFORE = auto()
    BEFORE_OPEN = auto()
    DURING_DAY = auto()
    AFTER_CLOSE = auto()


class Effects(NamedTuple):
    """What an applied ruling did: its day, and the ids of the series that it put in or took out."""

    day: dt.date | None
    put_in: Collection[str]
    taken_out: Collection[str]


def _not_blank(text: str) -> str:
    if not text.strip():
        raise InputError("it may not be blank")
    return text


class Signature(Entry):
    """One person's, given at `at` for the deployment `prefix`. See `signatures.py`."""

    key: Name
    prefix: Annotated[str, Field(max_length=250)]
    at: AwareDatetime
    value: Annotated[str, Field(max_length=100)]


class Ruling(Entry):
    """`date` is the effective date, a price's session, an ex-date or an imported book's day.

    `at` is when its author sent it. A kind is a subclass that is entered in `kinds.py`.
    """

    STEP: ClassVar[Step]
    ARRIVES: ClassVar[Arrival]
    WAITS: ClassVar[bool] = False  # for a close that lists, if its own is held
    REVOCABLE: ClassVar[Revocable] = Revocable.UNTIL_OPEN
    # Sent later than this after its date, it is taken to be about history that is being fed in.
    LIVE_FOR: ClassVar[dt.timedelta] = LIVE_WITHIN
    REASON: ClassVar[str] = ""  # that of the series that it lists

    id: Name
    kind: str
    contract: Name
    author: Annotated[Name, AfterValidator(_not_blank)]
    reason: Annotated[str, Field(max_length=2000), AfterValidator(_not_blank)]
    date: SessionDate | None = None
    at: AwareDatetime | None = None
    signatures: tuple[Signature, ...] = Field((), max_length=10)

    def check(self, hearing: Hearing) -> Decision:
        """It is judged once, when it is heard. Raises RefusedError."""
        raise NotImplementedError

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """Take its step, each time that the book is worked out."""
        raise NotImplementedError

    def named_in(self, book: Book, past: Past, standing: Standing[Any]) -> set[str]:
        """The ids of the series that it asked for by name, whether or not it brought them."""
        return set()

    def doubt(self, outlook: Outlook) -> str | None:
        """Why it looks like a typing mistake, if it does."""
        return None

    def lapse(self, state: ContractState, effects: Effects, *, is_dated: bool) -> str | None:
        """Why its answer no longer holds, so that the same words would be a new ruling."""
        day, closed = effects.day, state.closed_session
        if state.is_revoked(self.id):
            return "was revoked"
        if self.STEP is not Step.AT_ONCE and day and closed and day <= closed:
            return None if is_dated or self.STEP is Step.REVOCATION else f"was for {day}"
        if self.STEP not in (Step.AT_ONCE, Step.ADD):
            return None
        present = {series.id for series in state.book.series()}
        stands = present.issuperset(effects.put_in) and present.isdisjoint(effects.taken_out)
        return None if stands else "was undone"

    @property
    def stands(self) -> bool:
        """Otherwise it is only put on record."""
        return True

    @property
    def only_confirms(self) -> bool:
        """Whether it vouches for the feed's prices, and gives none of its own."""
        return False

    @property
    def why(self) -> dict[str, Any]:
        return {"ruling_id": self.id, "author": self.author, "reason": self.reason}

    @property
    def sent_at(self) -> dt.datetime | None:
        """One that waited for a second person was sent when they signed it."""
        return max((signature.at for signature in self.signatures), default=self.at)

    @property
    def digest(self) -> str:
        """Equal for two sendings of one ruling."""
        return digest_of(self.without("id", "at", "signatures"))


def digest_of(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]
