"""Tomorrow's book, as one function of the facts."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from rules.tomorrow.close import Close
from rules.tomorrow.draft import Acting, Draft
from rules.tomorrow.facts import Facts, Standing, Step


class Tomorrow(NamedTuple):
    draft: Draft
    close: Close | None


def book_for(facts: Facts) -> Tomorrow:
    """A first close, a correction, a late price, a closure and a preview all come here."""
    draft, session = Draft(facts), facts.session
    _act(draft, facts.rulings, Step.REVOCATION)
    if session is None:
        _act(draft, facts.rulings, Step.AT_ONCE)
        return Tomorrow(draft, None)
    due = [standing for standing in facts.rulings if _is_due(standing, session.day, facts.day)]
    _act(draft, due, Step.CLOSE)
    during = [s for s in due if s.seq < session.fell_at and not _is_of_the_new_level(s, draft)]
    after = [s for s in due if s.seq > session.fell_at or _is_of_the_new_level(s, draft)]

    # 1. The grants, delists and imports that came during the session.
    _act(draft, during, Step.AT_ONCE)
    # 2. The close, and the adds that waited for it. If it is held, every add goes on waiting.
    close = Close(draft, session)
    adds = [Step.ADD] if close.lists else []
    _act(draft, during, *adds)
    # 3. The grants, delists, imports and adds that came after the close fell.
    _act(draft, after, Step.AT_ONCE, *adds)
    # 4. The vetoes for the effective date.
    _act(draft, due, Step.VETO)
    return Tomorrow(draft, close)


def _act(draft: Draft, rulings: Iterable[Standing[Acting]], *steps: Step) -> None:
    for standing in rulings:
        if standing.ruling.STEP in steps and standing.ruling.id not in draft.revoked:
            standing.ruling.act(draft, standing)


def _is_due(standing: Standing[Acting], session: date, effective_date: date) -> bool:
    """A ruling for a day that turns out to be closed is due on the next business day."""
    ruling, day = standing.ruling, standing.day or date.min
    if ruling.STEP is Step.AT_ONCE:
        return True
    return day <= effective_date and (ruling.WAITS or day > session)


def _is_of_the_new_level(standing: Standing[Acting], draft: Draft) -> bool:
    """An import of the ex-date's own book follows the adjustment, however early it was sent."""
    return bool(draft.actions) and (standing.book_date or date.min) >= draft.facts.day
