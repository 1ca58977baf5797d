"""Whether a ruling is allowed, and what it does. Hearing a ruling changes nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from rules.rulebook.terms import Schedule, Terms
from rules.rulings.days import RulingDays
from rules.rulings.instructions import Instruction
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling
from rules.tomorrow.changes import Changes, effect_of
from rules.tomorrow.state import ContractState
from rules.values.series import Series

# The keys of a ruling that an instruction keeps as they are.
INSTRUCTION_KEYS = (
    *("expiry", "above", "below", "series_version", "price", "month", "high", "low"),
    *("ratio", "dividend", "old", "new", "subscription_price"),
)


@dataclass
class Decision:
    """An applied ruling. `changes` come at once, and then the close of `closes` is worked out.

    `imported` are an import's series that are new to the book. `confirmed` are those that the last
    close had just listed, and that must outlast a correction of it.
    """

    effective_date: date | None
    rule: str | None = None
    changes: Changes = field(default_factory=Changes)
    closes: date | None = None
    detail: str | None = None  # what its author may not expect
    imported: list[Series] = field(default_factory=list)
    confirmed: list[Series] = field(default_factory=list)


class Hearing:
    """One ruling before one contract. `seq` is the one that its answer will have."""

    def __init__(
        self, state: ContractState, terms: Terms, ruling: Ruling, opened: date | None, seq: int
    ) -> None:
        self.state = state
        self.terms = terms
        self.ruling = ruling
        self.days = RulingDays(state, terms, ruling, opened)
        self.strikes: tuple[Decimal, ...] = tuple(sorted(set(ruling.strikes)))
        self._seq = seq

    def schedule(self, day: date) -> Schedule:
        if schedule := self.terms.schedule(day):
            return schedule
        raise RefusedError("no_policy", f"no policy is in force on {day}")

    def require_not_suspended(self, day: date) -> None:
        if (since := self.terms.suspended_from) and day >= since:
            raise RefusedError("suspended", f"the contract is suspended from {since}")

    def instruction(self, day: date, **fields: Any) -> Instruction:
        ruling = self.ruling
        return Instruction(
            kind=ruling.kind,
            seq=self._seq,
            effective_date=day,
            ruling_id=ruling.id,
            author=ruling.author,
            reason=ruling.reason,
            rule=self.terms.cite(ruling.kind, day),
            strikes=self.strikes,
            **{key: getattr(ruling, key) for key in INSTRUCTION_KEYS},
            **fields,
        )

    def vetoes_on(self, day: date) -> list[Instruction]:
        return [veto for veto in self.state.of_kind("veto") if veto.effective_date == day]

    def at_once(self, instruction: Instruction) -> Decision:
        day, state = instruction.effective_date, self.state
        changes = effect_of(instruction, state, self.schedule(day), state.book, self.vetoes_on(day))
        return Decision(day, instruction.rule, changes)


Judge = Callable[[Hearing], Decision]
