"""`strikeline.explain`"""

from collections.abc import Iterable
from decimal import Decimal

from rules.errors import InputError, unknown
from rules.values.decimals import parse_price
from rules.values.expiry import parse_expiry
from streams.analysis.explanation import Explanation, explain_strikes, of_one_contract
from streams.events.series import Event, RulingRefused
from streams.replay.choice import under_policy
from strikeline._arguments import Day, FilePath, checked, choice_of, day_of
from strikeline._warnings import warn_caller


def explain(
    events: Iterable[Event],
    contract: str | None = None,
    *,
    expiry: str,
    strike: Decimal | str | float,
    date: Day | None = None,
    product: str | None = None,
    contracts: FilePath | None = None,
    rulebook: FilePath | None = None,
    policy: str | int | None = None,
) -> Explanation:
    """Why a strike was or was not listed on a date, by default the expiry's latest.

    `contract` chooses among the events' contracts. Give the terms that the events were made under.
    """
    answered = [event for event in checked(events) if not isinstance(event, RulingRefused)]
    if contract and contract not in (names := {event.contract for event in answered}):
        raise InputError(unknown("contract", contract, names))
    own = of_one_contract(event for event in answered if contract in (None, event.contract))
    choice = choice_of(own[0].contract if product else None, product, contracts, rulebook)
    said: list[str] = []
    (explanation,) = explain_strikes(
        own,
        under_policy(choice.contracts(), policy),
        [parse_price(str(strike), "strike")],
        [parse_expiry(str(expiry), "expiry")],
        None if date is None else day_of(date, "date"),
        said.append,
    )
    warn_caller(said)
    return explanation
