"""Which contracts a subscriber means, and what is known of them."""

from collections.abc import Iterable
from contextlib import aclosing
from dataclasses import dataclass

from rules.contracts import Contracts
from rules.errors import InputError, NewerVersionError, unknown
from streams.kafka.connection import Connection
from streams.kafka.history import read_terms
from streams.kafka.reading import open_reader
from streams.kafka.topics import Topics
from streams.subscribing.subscription import Subscription


@dataclass(frozen=True)
class Scope:
    """No `names` means every contract. `given` stands in for the workers' own contracts."""

    connection: Connection
    topics: Topics
    names: tuple[str, ...]
    given: Contracts | None

    async def terms(self) -> Contracts:
        return self.given or await read_terms(self.connection, self.topics)

    async def terms_if_readable(self) -> Contracts | None:
        """A subscriber may have the right to read the series topic alone."""
        try:
            return await self.terms()
        except NewerVersionError:
            raise
        except InputError:
            return None

    async def require_known(self, flag: str, names: Iterable[str], terms: Contracts | None) -> None:
        """A misspelt name must not pass for a quiet contract. A retired one has events."""
        for name in names:
            if name not in (terms or ()) and not await self._has_events(name):
                raise InputError(unknown(flag, name, terms or ()))

    async def _has_events(self, name: str) -> bool:
        async with open_reader(self.connection) as reader:
            subscription = Subscription(reader, self.topics.series, [name], lambda warning: None)
            await subscription.open()
            async with aclosing(subscription.to_end()) as batches:
                async for deliveries in batches:
                    if deliveries:
                        return True
        return False
