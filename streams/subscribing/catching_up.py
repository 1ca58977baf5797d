"""Reads only as much of the series topic as today's questions need, however long it has grown."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date

from streams.events.encoding import NotAnEventError
from streams.events.ledger import Ledger
from streams.events.saved_ledger import restore_ledger
from streams.events.sequence import SequenceCheck
from streams.events.series import Event, SessionClosed
from streams.kafka.client.reading import Offsets, Reader
from streams.kafka.saved_ledgers import FEW_RECORDS, read_saved_ledgers
from streams.kafka.topics.messages import read_event
from streams.kafka.topics.names import Topics, partition_of
from streams.subscribing.day_changes import FINISHED
from streams.subscribing.subscription import Subscription

_MOST_RECORDS_AT_ONCE = 20_000
# The close behind the last evening's file, the one before it, and one that a closure has moved.
_SESSIONS_NEEDED = 3


async def current_ledgers(
    reader: Reader, topics: Topics, subscription: Subscription
) -> dict[str, Ledger]:
    """Of the subscription's contracts. It is left at the topic's end."""
    partitions = await subscription.partitions()
    starts, ends = await reader.beginnings(partitions), await reader.ends(partitions)
    long = [partition for partition in partitions if ends[partition] > FEW_RECORDS]
    ledgers = {}
    for partition, saved in (await read_saved_ledgers(reader, topics, long)).items():
        if saved.offset <= ends[partition]:  # or else it may be of a topic that has been replaced
            starts[partition] = saved.offset
            for name in filter(subscription.wants, saved.ledgers):
                ledgers[name] = Ledger(name)
                restore_ledger(ledgers[name], saved.ledgers[name])
    subscription.open_at(starts, SequenceCheck({name: own.seq for name, own in ledgers.items()}))
    async for deliveries in subscription.to_end():
        for event, _, _ in deliveries:
            if event.contract not in ledgers:
                ledgers[event.contract] = Ledger(event.contract)
            ledgers[event.contract].apply(event)
    return ledgers


async def offsets_before(
    reader: Reader, topics: Topics, ends: Offsets, days: Mapping[str, date]
) -> Offsets:
    """Where to read from, so as to have each contract's last few closes before its day."""
    partitions = await reader.partitions(topics.series)
    homes = {name: partitions[partition_of(name, len(partitions))] for name in days}
    sessions: dict[str, set[date]] = {name: set() for name in days}

    def is_far_enough(event: Event) -> bool:
        day, seen = days[event.contract], sessions[event.contract]
        if (
            isinstance(event, SessionClosed)
            and event.status in FINISHED
            and event.effective_date < day
            and not (event.revision and event.ruling_id)  # which may have come after the open
        ):
            seen.add(event.session_date)
        return event.seq == 1 or len(seen) == _SESSIONS_NEEDED

    beginnings, starts, size = await reader.beginnings(partitions), dict(ends), FEW_RECORDS
    while unread := {at for at in homes.values() if starts[at] > beginnings[at]}:
        earlier = {at: max(beginnings[at], starts[at] - size) for at in unread}
        for run in reversed([run async for run in reader.read(earlier, starts)]):
            for record in reversed(run.records):
                with suppress(NotAnEventError):
                    event = read_event(run.partition, record)
                    if event.contract in homes and is_far_enough(event):
                        del homes[event.contract]
        starts, size = starts | earlier, min(2 * size, _MOST_RECORDS_AT_ONCE)
    return starts
