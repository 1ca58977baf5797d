"""`strikeline feed`"""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import click

from rules.errors import InputError
from streams.cli.options.declaring import terms_options
from streams.cli.options.kafka import connection_options, ticks_option
from streams.cli.options.reading import reading_options
from streams.cli.options.ticks import message_options
from streams.cli.output.terminal import progress_bar, say
from streams.files.options import ReadOptions
from streams.files.prices.batches import rows_in
from streams.files.prices.reading import read_prices
from streams.files.prices.tally import Tally
from streams.kafka.client.connection import Connection
from streams.kafka.feeding import open_feeder
from streams.kafka.topics.names import require_topic_name
from streams.replay.choice import TermsFiles
from streams.ticks.batch import TickBatch
from streams.ticks.mapping import TickMapping
from streams.wording import MAX_NAMED, some_of


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@ticks_option
@reading_options
@message_options
@terms_options
@connection_options()
def feed(
    files: tuple[str, ...],
    ticks: str,
    reading: ReadOptions,
    tick_fields: TickMapping,
    terms: TermsFiles,
    connection: Connection,
) -> None:
    """Send files of prices to the tick topic.

    The topic is created if it is missing. "-" is standard input. The contracts give the
    venue whose dates a file follows.

    \b
      strikeline feed ticks.csv --symbol UKX --brokers 127.0.0.1:9092
    """
    topic, tally = require_topic_name(ticks, "--ticks"), Tally()
    reading = replace(reading, ticks=tick_fields).for_contracts(terms.contracts())
    sent = ""
    with progress_bar("Feeding") as progress:
        batches = read_prices(files, reading, progress, tally.note, tally.warn)
        # The first batch comes once the files are known to be readable, before a topic is made.
        if (first := next(batches, None)) is not None:
            sent = asyncio.run(_send(connection, topic, chain([first], batches), tally))
    for line in filter(None, [sent, *tally.lines()]):
        say(line)
    if not tally.used:
        raise InputError("no row could be read, so nothing was sent")


async def _send(
    connection: Connection, topic: str, batches: Iterator[TickBatch], tally: Tally
) -> str:
    symbols: set[str] = set()
    async with open_feeder(connection, topic) as feeder:
        for batch in batches:
            tally.read(rows_in(batch))
            for cause, places in batch.ignored.items():
                tally.skip(cause, batch.source, places[0], count=len(places))
            for reject in batch.rejects:
                tally.skip(reject.reason, reject.source, reject.place, reject.detail)
            await feeder.send(batch)
            if len(symbols) <= MAX_NAMED:
                symbols.update(batch.symbols)
    return f"Sent {some_of(symbols)} to topic {topic}" + (" (new)" if feeder.is_new else "")
