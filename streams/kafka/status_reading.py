"""The status topic's latest records, and the sessions in progress that they show."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

from rules.prices.day_prices import day_prices
from rules.rulebook.contracts import Contracts
from streams.events.journal import TrackedPrices
from streams.kafka.client.reading import Reader
from streams.kafka.topics.names import Topics, partition_of
from streams.kafka.topics.status_record import Status
from streams.listing.preview import OpenSession


async def read_latest(
    reader: Reader, topics: Topics, placed_by: Mapping[str, str], on_progress: Callable[[], None]
) -> dict[str, bytes]:
    """The last value of each key, whatever its slot. `placed_by` has what picks its partition.

    Between compactions the topic is long, so it is read from the end.
    """
    partitions = await reader.partitions(topics.status)
    homes = {key: partitions[partition_of(by, len(partitions))] for key, by in placed_by.items()}
    found: dict[str, bytes] = {}
    async for starts, ends in reader.spans_from_end(partitions):
        unread = {at: starts[at] for key, at in homes.items() if key not in found}
        part: dict[bytes, bytes] = {}
        async for run in reader.read(unread, ends):
            part |= {r.key.rsplit(b"/", 1)[0]: r.value for r in run.records if r.key}
            on_progress()
        found = {key: value for key in homes if (value := part.get(key.encode()))} | found
    return found


async def read_statuses(
    reader: Reader,
    topics: Topics,
    contracts: Contracts,
    names: Collection[str],
    on_progress: Callable[[], None] = lambda: None,
) -> dict[str, Status]:
    """Each contract's latest session, if it has had a price. Its close may have come since."""
    underlyings = {name: contracts.underlying_of(name) for name in names if name in contracts}
    keys = {name: f"{contracts[name].product_name}/{of}" for name, of in underlyings.items()}
    placed_by = {key: underlyings[name] for name, key in keys.items()}
    latest, statuses = await read_latest(reader, topics, placed_by, on_progress), {}
    for name, key in keys.items():
        with suppress(ValueError):  # none, or not one that a worker wrote
            status = Status.model_validate_json(latest.get(key, b""))
            if status.prices and contracts[name].calendar.is_business_day(status.session_date):
                statuses[name] = status
    return statuses


async def read_latest_sessions(
    reader: Reader,
    topics: Topics,
    contracts: Contracts,
    names: Collection[str],
    on_progress: Callable[[], None],
) -> dict[str, OpenSession]:
    """As `read_statuses`, with the last price standing in for a reference that has not come."""
    statuses, sessions = await read_statuses(reader, topics, contracts, names, on_progress), {}
    for name, status in statuses.items():
        terms, day = contracts[name], status.session_date
        tracked = {
            month: TrackedPrices(high=own.high, low=own.low, reference=own.reference or own.last)
            for month, own in status.prices.items()
        }
        if policy := terms.product.policy_on(terms.calendar.after(day)):
            sessions[name] = OpenSession(day, day_prices(tracked, policy))
    return sessions
