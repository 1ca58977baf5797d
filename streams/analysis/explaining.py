"""Puts the question of `strikeline explain`: which contract, which expiries and which day."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from rules.errors import InputError, unknown
from rules.rulebook.contracts import Contracts
from streams.analysis.explanation import Explainer, Explanation
from streams.events.series import Event


def of_one_contract(events: Iterable[Event]) -> list[Event]:
    own: list[Event] = []
    for event in events:
        if own and event.contract != own[0].contract:
            both = f"{own[0].contract} and {event.contract}"
            raise InputError(f"there are several contracts, such as {both}; give --contract")
        own.append(event)
    if not own:
        raise InputError("no session has closed, so there is nothing to explain")
    return own


def explain_strikes(
    events: Sequence[Event],
    contracts: Contracts,
    strikes: Sequence[Decimal],
    expiries: Sequence[str],
    day: date | None,
    say: Callable[[str], None],
) -> list[Explanation]:
    """By default of each open expiry, on its latest day. The events are one contract's."""
    if (terms := contracts.get(events[0].contract)) is None:
        problem = unknown("contract", events[0].contract, contracts)
        raise InputError(f"{problem} (--contract with --product, or --contracts, defines it)")
    if day and not terms.calendar.is_business_day(terms.calendar.require_covered(day, "--date")):
        closed, day = day, terms.calendar.after(day)
        say(f"{closed} is not a business day, so this is about {day}")
    explainer = Explainer(terms, events)
    latest = day or explainer.latest_day
    if latest is None:
        raise InputError("no session has closed yet, so give --date")
    months = expiries or explainer.open_expiries(latest)
    if not months:
        raise InputError(f"no policy is in force on {latest}, so no expiry is open")
    return [
        explainer.explain(month, strike, day or min(latest, explainer.last_trading_day(month)))
        for month in months
        for strike in strikes
    ]
