"""What would come of a session that is still open, if it closed now."""

from collections.abc import Mapping
from datetime import date

from rules.prices.day_prices import Tracked, day_prices
from rules.prices.holds import MOVES, Hold, price_hold
from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.tomorrow.book_for import Tomorrow, book_for
from rules.tomorrow.likely_causes import likely_cause
from rules.tomorrow.state import ContractState


def if_closed_now(
    state: ContractState, terms: Terms, day: date, tracked: Mapping[str, Tracked]
) -> Tomorrow | None:
    """None if the session has closed already, or would not close at all."""
    schedule = terms.schedule(terms.calendar.after(day))
    if schedule is None or day <= (state.closed_session or date.min):
        return None
    return book_for(state.facts_for_close(schedule, day, day_prices(tracked, schedule.policy)))


def hold_if_closed_now(
    state: ContractState, terms: Terms, day: date, tracked: Mapping[str, Tracked]
) -> Hold | None:
    """The hold that the prices so far would bring, with its likely cause if there is one."""
    schedule, past = terms.schedule(terms.calendar.after(day)), state.past
    if schedule is None:
        return None
    prices, pending = day_prices(tracked, schedule.policy), state.pending()
    # A whole close is costly, and only a ruling can change how the prices are judged.
    if not (pending or price_hold(schedule, prices, past.references, past.doubted)):
        return None
    tomorrow = if_closed_now(state, terms, day, tracked)
    if not (tomorrow and tomorrow.close and (hold := tomorrow.close.hold)):
        return None
    price = prices.references.get(SPOT)
    if price and hold.cause in MOVES and (cause := likely_cause(terms, past, price)):
        return hold._replace(detail=f"{hold.detail}; {cause}")
    return hold
