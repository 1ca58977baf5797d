"""`strikeline ladder`"""

from datetime import date
from decimal import Decimal

import click
import orjson

from rules.decimals import plain
from rules.errors import InputError
from rules.ladder import Ladder
from streams.cli.options import (
    DATE,
    PRICE,
    ContractChoice,
    choice_options,
    format_option,
    option,
    policy_option,
    under_policy,
)
from streams.cli.terminal import print_table, say


@click.command()
@choice_options
@option("--date", "effective_date", type=DATE, required=True, help="The effective date.")
@option("--price", type=PRICE, required=True, help="The reference price.")
@policy_option
@format_option("table", "json")
def ladder(
    choice: ContractChoice,
    effective_date: date,
    price: Decimal,
    policy: str | None,
    output_format: str,
) -> None:
    """Show the strikes that a price requires in each expiry.

    \b
      strikeline ladder --product ftse100 --date 2010-03-22 --price 5650.1
    """
    if len(choice.names) > 1 or not (choice.names or choice.product):
        raise InputError("give --product, such as ftse100, or one --contract")
    (terms,) = under_policy(choice.contracts(), policy).values()
    schedule = terms.schedule(terms.calendar.require_covered(effective_date, "--date"))
    if schedule is None:
        first = terms.product.first_effective_date
        raise InputError(
            f"{terms.product_name} has no policy on {effective_date}: the first starts on {first}"
        )
    if not terms.calendar.is_business_day(effective_date):
        say(f"{effective_date} is not a business day, so nothing would be listed on it")
    expiries = [schedule.expiry(name) for name in schedule.open_expiries]
    if later := [e.name for e in expiries if terms.venue.is_provisional(e.last_trading_day)]:
        say(
            f"{terms.venue.mic} has no holidays yet after {terms.venue.holidays_through}, so the "
            f"last trading day is provisional for {', '.join(later)}"
        )
    limit = terms.guards.max_strikes_per_close
    if any(e.shape.cover and len(e.shape.around(price).rungs) > limit for e in expiries):
        raise InputError(f"--price {plain(price)} needs more than {limit:,} strikes in one expiry")
    if output_format == "json":
        strikes = {str(e.name): list(map(plain, e.shape.around(price).strikes)) for e in expiries}
        print(orjson.dumps(strikes).decode())
        return
    say(f"{terms.product_name}, policy {schedule.policy_name} ({schedule.policy.cite})")
    print_table(
        ("expiry", "last day", "lifetime", "strikes, [at the money]"),
        (
            (e.name, e.last_trading_day, e.lifetime, _spelled(e.shape.around(price)))
            for e in expiries
        ),
    )


def _spelled(strikes: Ladder) -> str:
    return " ".join(f"[{plain(s)}]" if s == strikes.atm else plain(s) for s in strikes.strikes)
