"""Spares the board years of series events, by starting from the workers' own snapshots."""

import asyncio

from streams.kafka.client.reading import Offsets, Reader
from streams.kafka.saved_ledgers import read_saved_ledgers
from streams.kafka.topics.names import Topics
from streams.web.board import Board

# Read from each partition in any case, for the recent events and the rulings.
EVENTS_READ = 100_000


async def start_from_snapshots(
    board: Board, reader: Reader, topics: Topics, beginnings: Offsets, ends: Offsets
) -> Offsets:
    """Restores the ledgers of each long series partition. Returns where to read those from."""
    series = await reader.partitions(topics.series)
    long = [at for at in series if ends[at] - beginnings[at] > EVENTS_READ]
    starts = {}
    for partition, saved in (await read_saved_ledgers(reader, topics, long)).items():
        starts[partition] = min(ends[partition] - EVENTS_READ, saved.offset)
        for name, ledger in saved.ledgers.items():
            board.history(name).restore(ledger)
            await asyncio.sleep(0)
    return starts
