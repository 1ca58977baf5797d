"""`strikeline listing`"""

from datetime import date

import click

from streams.cli.options.scope import INTERRUPTED, scope_options
from streams.cli.output.listing_file import LISTING_DAY, ListingFile, listing_options
from streams.cli.service import until_stopped
from streams.subscribing.scope import Scope


@click.command()
@click.argument("day", metavar="[DATE]", type=LISTING_DAY, default="next")
@listing_options
@scope_options
def listing(day: date | str, file: ListingFile, scope: Scope) -> int:
    """Write the evening's file: all that has changed since the last one.

    It is a CSV with a row for every series that has changed since the business day before DATE
    opened, deletions included. DATE is by default the next business day to open. It exits 1, and
    writes nothing, while any contract has not finished its close for that date.
    """
    return until_stopped(file.run(scope, day, has_every_change=True), INTERRUPTED)
