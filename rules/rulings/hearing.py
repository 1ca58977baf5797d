"""What a ruling's check may ask. Hearing a ruling changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, TypeVar

from rules.rulebook.terms import Schedule, Terms
from rules.rulings.days import RulingDays
from rules.rulings.refusals import RefusedError
from rules.tomorrow.book_for import book_for
from rules.tomorrow.close import Close
from rules.tomorrow.difference import Difference, difference
from rules.tomorrow.draft import Acting
from rules.tomorrow.facts import Facts, Standing, Step
from rules.tomorrow.state import ContractState

_R = TypeVar("_R")


@dataclass
class Decision:
    """A ruling that passed its check. `closes` is the session whose close it has worked out.

    `notes` say what its author may not expect.
    """

    standing: Standing[Any]
    closes: date | None = None
    notes: Sequence[str] = ()

    def acts_now(self, state: ContractState) -> bool:
        """Otherwise it is for a close that is still to come."""
        ruling, day = self.standing.ruling, self.standing.day or date.min
        if self.closes or ruling.STEP is Step.AT_ONCE:
            return True
        if ruling.STEP is Step.REVOCATION:
            return not any(s.ruling.id == ruling.revokes for s in state.pending())
        return day == state.effective_date


class Trial(NamedTuple):
    """What would be published, and how the close would end if there is one to work out."""

    changes: Difference
    close: Close | None


class Hearing:
    """One ruling before one contract. `seq` is the one that its answer will have."""

    def __init__(self, state: ContractState, terms: Terms, days: RulingDays, seq: int) -> None:
        self.state, self.terms, self.days, self._seq = state, terms, days, seq
        day = state.effective_date
        # Until the next day opens, every ruling is a fact of the last close's book.
        self.in_session = day is None or days.has_opened(day) or terms.schedule(day) is None

    def schedule(self, day: date) -> Schedule:
        if schedule := self.terms.schedule(day):
            return schedule
        raise RefusedError("no_policy", f"no policy is in force on {day}")

    def require_not_suspended(self, day: date) -> None:
        if (since := self.terms.suspended_from) and day >= since:
            raise RefusedError("suspended", f"the contract is suspended from {since}")

    def standing(self, ruling: _R, day: date | None, kind: str = "", **found: Any) -> Standing[_R]:
        """The ruling as it would stand. It cites the paragraph for `kind`, if there is one."""
        rule = self.terms.cite(kind, day) if day else None
        return Standing(ruling, self._seq, day, rule, self.in_session, **found)

    def earlier(self, kind: type[_R]) -> list[Standing[_R]]:
        return [standing for standing in self.state.standing if isinstance(standing.ruling, kind)]

    def facts(self, *, with_close: bool = False) -> Facts:
        """`with_close` takes in the last close, even though the next day has opened."""
        state, terms = self.state, self.terms
        if self.in_session and not with_close:
            return state.facts_of_today(terms)
        if facts := state.facts_of_last_close(terms):
            return facts
        raise RefusedError("no_policy", f"no policy is in force on {state.effective_date}")

    def trial(self, standing: Standing[Acting] | None, facts: Facts | None = None) -> Trial:
        facts = facts or self.facts()
        draft, close = book_for(facts.with_ruling(standing) if standing else facts)
        return Trial(difference(self.state.book, draft.book), close)
