"""The strikes that one price requires in each open expiry."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.errors import InputError
from rules.rulebook.terms import Schedule
from rules.values.decimals import plain
from rules.values.expiry import Expiry
from rules.values.series import canonical
from streams.replay.choice import ContractChoice, under_policy


class ExpiryLadder(NamedTuple):
    """`at_the_money` is None where the price is halfway and the policy then has no such strike."""

    expiry: Expiry
    last_trading_day: date
    lifetime: int
    strikes: tuple[Decimal, ...]
    at_the_money: Decimal | None


def schedule_of(choice: ContractChoice, policy: str | None, effective_date: date) -> Schedule:
    if len(choice.names) > 1 or not (choice.names or choice.product):
        raise InputError("give --product, such as ftse100, or one --contract")
    (terms,) = under_policy(choice.contracts(), policy).values()
    schedule = terms.schedule(terms.calendar.require_covered(effective_date, "--date"))
    if schedule is None:
        first = terms.product.first_effective_date
        raise InputError(
            f"{terms.product_name} has no policy on {effective_date}: the first starts on {first}"
        )
    return schedule


def ladders_around(
    price: Decimal, schedule: Schedule, effective_date: date, warn: Callable[[str], None]
) -> list[ExpiryLadder]:
    terms = schedule.terms
    if not terms.calendar.is_business_day(effective_date):
        warn(f"{effective_date} is not a business day, so nothing would be listed on it")
    expiries = [schedule.expiry(name) for name in schedule.open_expiries]
    if later := [e.name for e in expiries if terms.venue.is_provisional(e.last_trading_day)]:
        warn(
            f"{terms.venue.mic} has no holidays yet after {terms.venue.holidays_through}, so the "
            f"last trading day is provisional for {', '.join(later)}"
        )
    limit, found = terms.guards.max_strikes_per_close, []
    for expiry in expiries:
        ladder = expiry.shape.around(price)
        if expiry.shape.width and len(ladder.rungs) > limit:
            raise InputError(
                f"--price {plain(price)} needs more than {limit:,} strikes in one expiry"
            )
        strikes = tuple(canonical(strike)[0] for strike in ladder.strikes)
        centre = ladder.atm and canonical(ladder.atm)[0]
        found.append(
            ExpiryLadder(expiry.name, expiry.last_trading_day, expiry.lifetime, strikes, centre)
        )
    return found
