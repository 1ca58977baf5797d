"""`strikeline check`"""

import click

from streams.cli.options.declaring import terms_options
from streams.cli.output.terminal import print_table, say
from streams.replay.choice import TermsFiles
from streams.wording import counted


@click.command()
@terms_options
def check(terms: TermsFiles) -> None:
    """Validate a contracts file and a rulebook.

    Lists the contracts, or names the file and the key that is wrong.
    """
    contracts = terms.contracts()
    rows = []
    for name, entry in contracts.entries.items():
        policies = sorted((p.start, key) for key, p in contracts[name].product.policies.items())
        dated = ", ".join(f"{key} from {start}" for start, key in policies)
        rows.append((name, entry.product, entry.underlying, dated))
    print_table(("contract", "product", "underlying", "policies"), rows)
    for venue in {each.venue.mic: each.venue for each in contracts.values()}.values():
        if venue.holidays_through:
            say(venue.provisional_note)
    if desk := contracts.desk:
        second = ", ".join(desk.two_signatures) or "none"
        say(f"Rulings are signed by {', '.join(desk.keys)}. Kinds that need two: {second}.")
    products = counted(len(contracts.rulebook.products), "product")
    say(f"Valid: {counted(len(contracts), 'contract')}, {products}.")
