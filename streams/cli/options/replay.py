"""The options of any command that replays: where the prices are, and what it starts from."""

from functools import partial

import click

from streams.cli.options.declaring import (
    DATE,
    EXPIRY,
    FILE,
    bundle,
    choice_options,
    grace_option,
    option,
)
from streams.cli.options.kafka import connection_options, topics_options
from streams.cli.options.reading import (
    book_reading_options,
    reading_options,
    rulings_reading_options,
)
from streams.cli.options.ticks import message_options
from streams.cli.output.terminal import progress_bar, say
from streams.replay.request import ReplayRequest

replay_options = bundle(
    "request",
    partial(ReplayRequest, warn=say, show_progress=partial(progress_bar, "Reading prices")),
    click.argument("files", nargs=-1, metavar="[FILE]..."),
    choice_options,
    option("--from", "first_day", type=DATE, help="The first session."),
    option("--to", "last_day", type=DATE, help="The last session."),
    option("--rulings", "rulings_file", type=FILE, help="Rulings, as JSON Lines or CSV."),
    option("--book", "book_file", type=FILE, help="Start with these strikes listed."),
    option("--book-expiry", type=EXPIRY, help="The expiry of a --book that states none."),
    option("--live-book", "from_live_book", is_flag=True, help="Start from the book as of --from."),
    option("--accept-jumps", is_flag=True, help="Confirm each session that is held for a jump."),
    grace_option,
    reading_options,
    book_reading_options,
    rulings_reading_options,
    topics_options,
    option(
        "--from-offset", multiple=True, metavar="[P:]N", help="The first, in partition P or all."
    ),
    option("--to-offset", multiple=True, metavar="[P:]N", help="The last offset."),
    message_options,
    connection_options(required=False),
)
