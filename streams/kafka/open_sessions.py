"""The sessions in progress, as the status topic last gave them."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date
from decimal import Decimal

import msgspec

from rules.contracts import Contracts
from streams.events.day_prices import day_prices
from streams.events.journal import TrackedPrices
from streams.kafka.reading import Reader
from streams.kafka.topics import Topics
from streams.listing.preview import OpenSession


class _PricesSoFar(msgspec.Struct):
    high: Decimal
    low: Decimal
    reference: Decimal | None
    last: Decimal | None


class _SessionSoFar(msgspec.Struct):
    session_date: date
    prices: dict[str, _PricesSoFar]


async def read_latest_sessions(
    reader: Reader,
    topics: Topics,
    contracts: Contracts,
    names: Collection[str],
    on_progress: Callable[[], None] = lambda: None,
) -> dict[str, OpenSession]:
    """Each contract's latest session, if it has had a price. Its close may have come since."""
    underlyings = {name: contracts.underlying_of(name) for name in names if name in contracts}
    latest: dict[bytes, bytes] = {}
    if underlyings:
        partitions = await reader.partitions_holding(topics.status, underlyings.values())
        async for run in reader.read_all(partitions):
            latest |= {(one.key or b"").rpartition(b"/")[0]: one.value for one in run.records}
            on_progress()
    sessions = {}
    for name, underlying in underlyings.items():
        terms = contracts[name]
        with suppress(msgspec.MsgspecError, ValueError):  # none, or not one that a worker wrote
            value = latest.get(f"{terms.product_name}/{underlying}".encode()) or b""
            status = msgspec.json.decode(value, type=_SessionSoFar)
            day = status.session_date
            tracked = {
                key: TrackedPrices(high=one.high, low=one.low, reference=one.reference or one.last)
                for key, one in status.prices.items()
            }
            policy = terms.product.policy_on(terms.calendar.after(day))
            if tracked and policy and terms.calendar.is_business_day(day):
                sessions[name] = OpenSession(day, day_prices(tracked, policy))
    return sessions
