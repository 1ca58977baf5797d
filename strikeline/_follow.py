"""`strikeline.follow`"""

from collections.abc import AsyncGenerator, Sequence

from streams.events.series import Event
from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import open_reader
from streams.kafka.topics.names import Topics
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Subscription
from strikeline._arguments import Names, names_of
from strikeline._warnings import warn_caller


async def follow(
    brokers: str | Sequence[str] | Connection,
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
    if not isinstance(brokers, Connection):
        brokers = Connection(",".join(names_of(brokers)))
    scope = Scope(brokers, Topics(prefix), names_of(contract), None)
    if scope.names and (terms := await scope.terms_if_readable()):
        await scope.require_known("contract", scope.names, terms)
    said: list[str] = []
    async with open_reader(brokers) as reader:
        subscription = Subscription(reader, scope.topics.series, scope.names, said.append)
        await subscription.open(from_now=from_now)
        async for deliveries in subscription.to_end() if to_end else subscription.onward():
            warn_caller(said)
            said.clear()
            for delivery in deliveries:
                yield delivery.event
