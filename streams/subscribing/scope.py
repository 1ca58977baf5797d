"""Which contracts a subscriber means, and what is known of them."""

from collections.abc import AsyncIterator, Callable, Collection, Iterable, Iterator
from contextlib import aclosing, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from rules.errors import InputError, NewerVersionError, unknown
from rules.rulebook.contracts import Contracts
from streams.events.journal import TermsInForce, decode_record
from streams.events.recorded_terms import recorded_contracts
from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import open_reader
from streams.kafka.history import read_terms
from streams.kafka.topics.names import Topics, partition_of
from streams.subscribing.subscription import Subscription

_T = TypeVar("_T")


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

    async def definitions(
        self, names: Collection[str], in_force: Contracts | None
    ) -> dict[str, Contracts]:
        """The contracts that last defined each name. For a retired one, they are in the journal."""
        found = dict.fromkeys(in_force, in_force) if in_force else {}
        if retired := set(names) - found.keys():
            with suppress(BrokerError):  # a listing system need not have the right to read it
                found |= await self._last_recorded(retired)
        return found

    async def records(
        self, topic: str, read: Callable[[Run, Any], _T], warn: Callable[[str], None]
    ) -> AsyncIterator[_T]:
        """All of a topic as it is now. A record that `read` refuses is skipped, with a warning."""
        async with open_reader(self.connection) as reader:
            async for run in reader.read_all(await reader.partitions(topic)):
                for record in run.records:
                    try:
                        yield read(run, record)
                    except NewerVersionError:
                        raise
                    except InputError as error:
                        warn(f"Skipped {error}")

    async def awaited(self, terms: Contracts | None, without: Collection[str]) -> set[str]:
        """The contracts that a listing needs."""
        await self.require_known("--contract", self.names, terms)
        await self.require_known("--without", without, terms)
        if not (names := set(self.names or terms or ()) - set(without)):
            raise InputError("--without leaves no contract")
        return names

    async def require_known(self, flag: str, names: Iterable[str], terms: Contracts | None) -> None:
        """A misspelt name must not pass for a quiet contract. A retired one has events."""
        for name in names:
            if name not in (terms or ()) and not await self._has_events(name):
                raise InputError(unknown(flag, name, terms or ()))

    async def _last_recorded(self, names: set[str]) -> dict[str, Contracts]:
        found: dict[str, Contracts] = {}
        async with open_reader(self.connection) as reader:
            journal = await reader.partitions(self.topics.journal)
            homes = {name: journal[partition_of(name, len(journal))] for name in names}
            async for run in reader.read_all(sorted(set(homes.values()))):
                for contracts in _terms_in(run):
                    defined = names & contracts.keys()
                    found |= {name: contracts for name in defined if homes[name] == run.partition}
        return found

    async def _has_events(self, name: str) -> bool:
        async with open_reader(self.connection) as reader:
            subscription = Subscription(reader, self.topics.series, [name], lambda warning: None)
            await subscription.open()
            async with aclosing(subscription.to_end()) as batches:
                async for deliveries in batches:
                    if deliveries:
                        return True
        return False


def _terms_in(run: Run) -> Iterator[Contracts]:
    for value in (message.value for message in run.records if message.key is None):
        with suppress(InputError):
            if isinstance(record := decode_record(value), TermsInForce):
                yield recorded_contracts(record.terms, run.partition.topic)
