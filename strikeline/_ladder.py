"""`strikeline.ladder`"""

from decimal import Decimal

from rules.values.decimals import parse_price
from streams.analysis.ladders import ExpiryLadder, ladders_around, schedule_of
from strikeline._arguments import Day, FilePath, choice_of, day_of
from strikeline._warnings import warn_caller


def ladder(
    price: Decimal | str | float,
    date: Day,
    contract: str | None = None,
    *,
    product: str | None = None,
    contracts: FilePath | None = None,
    rulebook: FilePath | None = None,
    policy: str | None = None,
) -> list[ExpiryLadder]:
    """The strikes that a reference price requires in each expiry that is open on a date."""
    effective_date = day_of(date, "date")
    choice = choice_of(contract, product, contracts, rulebook)
    schedule = schedule_of(choice, policy, effective_date)
    said: list[str] = []
    ladders = ladders_around(parse_price(str(price)), schedule, effective_date, said.append)
    warn_caller(said)
    return ladders
