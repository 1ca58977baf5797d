"""The revocation of an earlier ruling."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import model_validator

from rules.errors import InputError, quoted
from rules.rulebook.schema import Name
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Arrival, Ruling
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import Revocable, Standing, Step


class Revoke(Ruling):
    STEP, ARRIVES, REVOCABLE = Step.REVOCATION, Arrival.EVENING_BEFORE, Revocable.NEVER
    kind: Literal["revoke"]
    revokes: Name = ""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self.revokes:
            raise InputError('a revoke needs "revokes", the id of the earlier ruling')
        return self

    def check(self, hearing: Hearing) -> Decision:
        state, last, heard = (
            hearing.state,
            hearing.state.last,
            hearing.state.heard.get(self.revokes),
        )
        if heard is None:
            detail = f"this contract has no applied ruling with the id {quoted(self.revokes)}"
            raise RefusedError("unknown_ruling", detail)
        if heard.is_revoked:
            raise RefusedError("duplicate", f"ruling {self.revokes} is revoked already")
        if heard.revocable is Revocable.NEVER:
            raise RefusedError("not_revocable", "a revoke or a refused request cannot be revoked")
        closes = last.day if last and not hearing.in_session else None
        if heard.revocable is Revocable.ALWAYS:
            return Decision(hearing.standing(self, hearing.days.trading_day()), closes)
        earlier = self._still_revocable(hearing)
        day = earlier.day or date.min
        if earlier.ruling.STEP is Step.AT_ONCE:
            return Decision(hearing.standing(self, hearing.days.trading_day()), closes)
        # What waits for a held close is a fact of that close, even after the open.
        is_due = last is not None and day <= last.effective_date
        return Decision(hearing.standing(self, day), state.closed_session if is_due else None)

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """A grant or an import may be older than the opening book, which then has its series."""
        facts = draft.facts
        draft.revoked.add(self.revokes)
        brought = [s for s in draft.book.series() if s.origin.ruling_id == self.revokes]
        at_once = (s for s in facts.rulings if s.ruling.STEP is Step.AT_ONCE)
        draft.remove_unless_named(brought, [*facts.settled, *at_once])

    def _still_revocable(self, hearing: Hearing) -> Standing[Any]:
        """It is so until the next day opens after it took effect."""
        earlier = next((s for s in hearing.facts().rulings if s.ruling.id == self.revokes), None)
        if earlier is None:
            detail = f"the book that ruling {self.revokes} shaped has already opened"
            raise RefusedError("too_late", detail)
        is_for_one_day = earlier.ruling.STEP is not Step.AT_ONCE and not earlier.ruling.WAITS
        if is_for_one_day and earlier.day:
            hearing.days.require_unopened(earlier.day)
        return earlier
