"""The strikes that one price requires in each open expiry."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.errors import InputError
from rules.rulebook.terms import OpenExpiry, Schedule
from rules.strikes.ladder import Ladder
from rules.values.decimals import plain
from rules.values.expiry import Expiry
from rules.values.series import canonical
from streams.replay.choice import ContractChoice, under_policy


class ExpiryLadder(NamedTuple):
    """`strikes` are those of all its ladders together. `at_the_money` is None where the price is
    halfway and the policy then has no such strike."""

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
    found = []
    for expiry in expiries:
        ladders = [ladder for _, ladder in named_ladders(price, schedule, effective_date, expiry)]
        strikes = sorted({canonical(strike)[0] for ladder in ladders for strike in ladder.strikes})
        centre = ladders[0].atm and canonical(ladders[0].atm)[0]
        heading = (expiry.name, expiry.last_trading_day, expiry.lifetime)
        found.append(ExpiryLadder(*heading, tuple(strikes), centre))
    return found


def named_ladders(
    price: Decimal, schedule: Schedule, effective_date: date, expiry: OpenExpiry
) -> list[tuple[str | None, Ladder]]:
    """With no book, a fill is empty, and an expiry is new if the policy opens it that day."""
    terms = schedule.terms
    eve = terms.schedule(terms.calendar.before(effective_date))
    is_new = eve is None or expiry.name not in eve.open_expiries
    ladders = expiry.ladders(price, effective_date, (), is_new)
    limit = terms.guards.max_strikes_per_close
    shapes = (expiry.shape, *(extra.shape for extra in expiry.extra_ladders))
    if any(shape.width and len(shape.around(price).rungs) > limit for shape in shapes):
        raise InputError(f"--price {plain(price)} needs more than {limit:,} strikes in one expiry")
    return ladders
