"""`strikeline ladder`"""

from datetime import date
from decimal import Decimal

import click

from rules.strikes.ladder import Ladder
from rules.values.decimals import plain
from streams.analysis.ladders import ladders_around, named_ladders, schedule_of
from streams.cli.options.declaring import (
    DATE,
    PRICE,
    choice_options,
    format_option,
    option,
    policy_option,
)
from streams.cli.output.terminal import print_json, print_table, say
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
        print_json({str(found.expiry): found.strikes for found in ladders})
        return
    say(f"{schedule.terms.product_name}, policy {schedule.policy_name} ({schedule.policy.cite})")
    rows = [
        (
            expiry.name,
            expiry.last_trading_day,
            expiry.lifetime,
            *filter(None, [name]),
            _spelled(own),
        )
        for expiry in map(schedule.expiry, schedule.open_expiries)
        for name, own in named_ladders(price, schedule, effective_date, expiry)
    ]
    named = ["ladder"] if schedule.policy.extra_ladders else []
    print_table(("expiry", "last day", "lifetime", *named, "strikes, [at the money]"), rows)


def _spelled(own: Ladder) -> str:
    spelled = (f"[{plain(k)}]" if k == own.atm else plain(k) for k in own.strikes)
    return " ".join(spelled) or "none for this price alone"
