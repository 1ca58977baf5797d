"""Sends the synthetic market's ticks to a topic, at a pace that can be watched."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from datetime import UTC, datetime, timedelta
from itertools import takewhile

import orjson

from rules.errors import InputError
from rules.prices.session_ends import LIVE_WITHIN
from streams.demo.market import SyntheticDay, days
from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import open_reader
from streams.kafka.feeding import Feeder, open_feeder

# Of a session's time, in which its close is left on view.
EVENING_SHARE = 0.2

_MOST_SENDINGS_A_SECOND = 5
_HURRY_WITHIN = LIVE_WITHIN + timedelta(days=1)


async def trade(feeder: Feeder, day: SyntheticDay, seconds: float) -> None:
    """Takes `seconds`, except that no tick is sent before its time."""
    minutes = list(day.minutes())
    sendings = min(max(int(seconds * _MOST_SENDINGS_A_SECOND), 1), len(minutes))
    is_past = day.session.closes + timedelta(hours=1) < datetime.now(UTC)
    size = len(minutes) // sendings if is_past else 1
    for first in range(0, len(minutes), size):
        ticks = [tick for minute in minutes[first : first + size] for tick in minute]
        latest = ticks[-1].at
        assert isinstance(latest, datetime)
        early = (latest - datetime.now(UTC)).total_seconds()
        await asyncio.sleep(max(early, seconds * min(size, len(minutes) - first) / len(minutes)))
        await feeder.send(ticks)


async def trade_on(
    connection: Connection, topic: str, seed: int, seconds: float
) -> AsyncIterator[SyntheticDay]:
    """Session after session, each yielded as it starts. At the present it follows the clock."""
    async with open_feeder(connection, topic) as feeder:
        for day in await _days_to_come(connection, topic, seed):
            # The last few go at once, or the wall clock would close them before their ticks.
            pace = seconds if datetime.now(UTC) - day.session.closes > _HURRY_WITHIN else 0
            yield day
            await trade(feeder, day, pace)
            await asyncio.sleep(pace * EVENING_SHARE)


async def _days_to_come(connection: Connection, topic: str, seed: int) -> Iterator[SyntheticDay]:
    """Those after the topic's last tick, whose session a worker may have closed meanwhile."""
    async with open_reader(connection) as reader:
        partitions = await reader.partitions(topic)
        firsts, ends = await reader.beginnings(partitions), await reader.ends(partitions)
        # Two, because the last offset of a transactional feed is only a marker.
        starts = {partition: max(end - 2, firsts[partition]) for partition, end in ends.items()}
        unknown = {
            record.value async for run in reader.read(starts, ends) for record in run.records
        }
    market = days(seed)
    if not unknown:
        return market
    text, now = b"".join(filter(None, unknown)), datetime.now(UTC)
    for day in takewhile(lambda day: day.session.opens <= now, market):
        if str(day.session.day).encode() in text:
            unknown -= {orjson.dumps(tick.message()) for each in day.minutes() for tick in each}
        if not unknown:
            return market
    raise InputError(
        f"topic {topic} holds ticks that the demo did not make with seed {seed}, "
        "so it sends none there; name another with --ticks"
    )
