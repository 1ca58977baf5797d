"""The kinds of ruling: reading one, and deciding it."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple, get_args

from rules.errors import InputError
from rules.rulebook.schema import Entry, validated
from rules.rulebook.terms import Terms
from rules.rulings.adjust import Adjust
from rules.rulings.book_import import Import
from rules.rulings.days import RulingDays
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.price import Price
from rules.rulings.revoke import Revoke
from rules.rulings.ruling import Ruling
from rules.rulings.strike_rulings import Add, Delist, Request, Veto
from rules.tomorrow.difference import Difference
from rules.tomorrow.state import ContractState

AnyRuling = Veto | Add | Request | Price | Import | Revoke | Delist | Adjust

KINDS: dict[str, type[Ruling]] = {
    get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(AnyRuling)
}
# Every key that some kind has.
KEYS = {key: field for kind in KINDS.values() for key, field in kind.model_fields.items()}


class _Tag(Entry):
    kind: Literal[*KINDS]  # type: ignore[valid-type]


def read_ruling(fields: Mapping[str, Any]) -> Ruling:
    """Another kind's key may be given if it is empty, as in a table's row. Raises InputError."""
    kind = validated(_Tag, {"kind": fields["kind"]} if "kind" in fields else {}).kind
    foreign = sorted(fields.keys() & KEYS.keys() - KINDS[kind].model_fields.keys())
    for key in foreign:
        if fields[key] not in (None, 0, "0", [], (), {}):
            raise InputError(f'a ruling of kind {kind} takes no "{key}"')
    return validated(KINDS[kind], {k: value for k, value in fields.items() if k not in foreign})


class Verdict(NamedTuple):
    """`changes` are those that the ruling makes at once. They are None if it waits for a close."""

    decision: Decision
    changes: Difference | None


def decide(
    ruling: Ruling, state: ContractState, terms: Terms, opened: date | None, seq: int
) -> Verdict:
    """`opened` is the session that has had ticks and has not closed. Raises RefusedError."""
    days = RulingDays(state, terms, opened, ruling.date, ruling.sent_at)
    hearing = Hearing(state, terms, days, seq)
    decision = ruling.check(hearing)
    if not (ruling.stands and decision.acts_now(state)):
        return Verdict(decision, None)
    if decision.closes and decision.closes != state.closed_session:
        return Verdict(decision, Difference([], [], [], []))
    facts = hearing.facts(with_close=decision.closes is not None)
    changes, close = hearing.trial(decision.standing, facts)
    if close and state.last and not decision.closes:
        # The close must be published again if the terms have changed it, or this ruling does.
        pending, unruled = hearing.trial(None, facts)
        ratios = unruled.ratios if unruled else []
        if pending.changes_series or (close.status, close.ratios) != (state.last.status, ratios):
            decision.closes = state.last.day
    if not changes.changes_series:
        decision.notes = [
            *decision.notes,
            "it lists, withdraws and adjusts nothing, as things stand",
        ]
    return Verdict(decision, changes)
