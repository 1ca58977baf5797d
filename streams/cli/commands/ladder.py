"""`strikeline ladder`"""

from datetime import date
from decimal import Decimal

import click
import orjson

from rules.values.decimals import plain
from streams.analysis.ladders import ExpiryLadder, ladders_around, schedule_of
from streams.cli.options.declaring import (
    DATE,
    PRICE,
    choice_options,
    format_option,
    option,
    policy_option,
)
from streams.cli.output.terminal import print_table, say
from streams.replay.choice import ContractChoice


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
    schedule = schedule_of(choice, policy, effective_date)
    ladders = ladders_around(price, schedule, effective_date, say)
    if output_format == "json":
        strikes = {str(one.expiry): list(map(plain, one.strikes)) for one in ladders}
        print(orjson.dumps(strikes).decode())
        return
    say(f"{schedule.terms.product_name}, policy {schedule.policy_name} ({schedule.policy.cite})")
    print_table(
        ("expiry", "last day", "lifetime", "strikes, [at the money]"),
        ((one.expiry, one.last_trading_day, one.lifetime, _spelled(one)) for one in ladders),
    )


def _spelled(one: ExpiryLadder) -> str:
    return " ".join(f"[{plain(s)}]" if s == one.at_the_money else plain(s) for s in one.strikes)
