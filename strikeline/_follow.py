"""`strikeline.follow`"""

from collections.abc import AsyncGenerator

from streams.events.series import Event
from streams.kafka.connection import Connection
from streams.kafka.reading import open_reader
from streams.kafka.topics import Topics
from streams.subscribing.subscription import Subscription
from strikeline._arguments import Names, names_of
from strikeline._warnings import warn_caller


async def follow(
    brokers: str | Connection,
    contract: Names = None,
    *,
    prefix: str = Topics.prefix,
    from_now: bool = False,
    to_end: bool = False,
) -> AsyncGenerator[Event, None]:
    """The events of the series topic, each once and each contract's in order.

    It starts at the first event, or with `from_now` at the next. It waits for more without end, or
    with `to_end` stops at what was the end when it started. A lost event raises InputError.
    """
    connection = Connection(brokers) if isinstance(brokers, str) else brokers
    said: list[str] = []
    async with open_reader(connection) as reader:
        subscription = Subscription(reader, Topics(prefix).series, names_of(contract), said.append)
        await subscription.open(from_now=from_now)
        async for deliveries in subscription.to_end() if to_end else subscription.onward():
            warn_caller(said)
            said.clear()
            for delivery in deliveries:
                yield delivery.event
