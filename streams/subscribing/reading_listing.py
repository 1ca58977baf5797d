"""Reads one day's listing from the series topic, and waits for its closes."""

import time
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from functools import cache

from rules.errors import InputError
from rules.rulebook.calendar import require_covered
from rules.rulebook.contracts import Contracts
from streams.desk.evening import next_listing_days
from streams.events.ledger import Ledger
from streams.events.sequence import SequenceCheck
from streams.kafka.client.reading import Reader, open_reader
from streams.kafka.status_reading import read_statuses
from streams.subscribing.catching_up import current_ledgers, offsets_before
from streams.subscribing.listing import DayListing
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Delivery, Subscription
from streams.wording import counted


async def read_listing(
    scope: Scope,
    terms: Contracts | None,
    awaited: Collection[str],
    without: Collection[str],
    day: date | None,
    wait: timedelta,
    say: Callable[[str], None],
) -> DayListing:
    """With no `day`, each contract's is the next to open at its own venue."""

    def take(deliveries: list[Delivery]) -> None:
        for event, _, written_ms in deliveries:
            if event.contract not in without:
                listing.take(event, written_ms)

    async def take_to_end() -> None:
        async for deliveries in subscription.to_end():
            take(deliveries)

    deadline = time.monotonic() + wait.total_seconds()
    async with open_reader(scope.connection) as reader:
        # The same stray record may be read twice, and is worth one warning.
        subscription = Subscription(reader, scope.topics.series, scope.names, cache(say))
        found = await current_ledgers(reader, scope.topics, subscription)
        ledgers = {name: ledger for name, ledger in found.items() if name not in without}
        if day:
            days = dict.fromkeys(awaited, day)
        else:
            days = await _next_days(scope, reader, terms, awaited, ledgers)
        listing = DayListing(days, terms, ledgers)
        ends, wanted = subscription.positions, listing.needs_events_of()
        starts = await offsets_before(reader, scope.topics, ends, wanted)
        subscription.open_at(starts, SequenceCheck(from_any=True))
        await take_to_end()
        if listing.lacks_a_book:
            listing = DayListing(days, terms)
            await subscription.open()
            await take_to_end()
        if wait and (unfinished := listing.unfinished()):
            say(f"Waiting for {counted(len(unfinished), 'contract')} to close.")
            async for deliveries in subscription.onward():
                take(deliveries)
                if not listing.unfinished() or time.monotonic() > deadline:
                    break
            # A fetch may have stopped within a transaction. The topic's end never does.
            await take_to_end()
    return listing


def require_open(day: date, flag: str, terms: Contracts | None, awaited: set[str]) -> None:
    """A contract whose own venue is closed is not awaited, but some venue must be open."""
    require_covered(day, flag)
    calendars = {terms[name].calendar for name in awaited if name in terms} if terms else ()
    if calendars and (first := min(calendar.on_or_after(day) for calendar in calendars)) != day:
        raise InputError(f"{flag} {day} is not a business day; the next is {first}")


async def _next_days(
    scope: Scope,
    reader: Reader,
    terms: Contracts | None,
    awaited: Collection[str],
    ledgers: Mapping[str, Ledger],
) -> dict[str, date]:
    """A retired contract has no calendar, so it takes the others' day, or else its last."""
    assert terms is not None
    in_force = {name: terms[name] for name in awaited if name in terms}
    statuses = await read_statuses(reader, scope.topics, terms, awaited)
    opened = {name: status.session_date for name, status in statuses.items()}
    days = next_listing_days(in_force, ledgers, datetime.now(UTC), opened)
    last = max((ledger.effective_date or date.min for ledger in ledgers.values()), default=date.min)
    return dict.fromkeys(awaited, min(days.values(), default=last)) | days
