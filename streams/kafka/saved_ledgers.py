"""The ledgers in the workers' own snapshots, which spare a reader years of series events."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from streams.events.saved_ledger import is_from_earlier_release
from streams.kafka.client.connection import BROKER_FAULTS, is_refusal
from streams.kafka.client.reading import Reader
from streams.kafka.topics.names import Topics
from streams.kafka.topics.snapshots import Snapshots, read_snapshots

# A partition of fewer records is read sooner than its snapshot is found.
FEW_RECORDS = 500
# A snapshot is a record or two, unless it is very large.
_RECORDS_TRIED = (2, 16, 512)


class SavedLedgers(NamedTuple):
    """By contract, for `restore_ledger`. They hold all of a series partition before `offset`."""

    offset: int
    ledgers: dict[str, Any]


async def read_saved_ledgers(
    reader: Reader, topics: Topics, series: Collection[TopicPartition]
) -> dict[TopicPartition, SavedLedgers]:
    """For those of the series partitions that have a snapshot which this reader may read."""
    found: dict[TopicPartition, SavedLedgers] = {}
    if not series or not await reader.has_topic(topic := topics.list_snapshots):
        return found
    existing = await reader.partitions(topic)
    homes = {at: existing[at.partition] for at in series if at.partition < len(existing)}
    try:
        firsts, ends = await reader.beginnings(existing), await reader.ends(existing)
        for records in _RECORDS_TRIED:
            unread = {at: home for at, home in homes.items() if at not in found}
            starts = {home: max(firsts[home], ends[home] - records) for home in unread.values()}
            snapshots = await read_snapshots(reader.read(starts, ends), topic)
            found |= {at: saved for at in unread if (saved := _ledgers_in(snapshots, at))}
    except BROKER_FAULTS as error:
        if not is_refusal(error):
            raise
    return found


def _ledgers_in(snapshots: Snapshots, series: TopicPartition) -> SavedLedgers | None:
    # Where it is junk, or of another format, the events alone give the same book.
    with suppress(ValueError, TypeError, KeyError):
        if saved := snapshots.load(series.partition):
            marks = {TopicPartition(topic, number): at for topic, number, at in saved["marks"]}
            ledgers = {name: own["ledger"] for name, own in saved["state"]["contracts"].items()}
            if not any(map(is_from_earlier_release, ledgers.values())):
                return SavedLedgers(marks[series], ledgers)
    return None
