"""The one loop from Kafka's records to the tracker.

Nearly every tick only needs to be seen to be calm, and that is done on its row as the feed wrote
it. A fast path keeps the last such record, which is read exactly only if it is still the last when
it is needed. Any other message is read in full, and takes the way that a file's ticks take.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Protocol

from streams.ticks.batch import Decoded, RawTick
from streams.ticks.careful import FILTERED
from streams.ticks.errors import SchemasNeededError
from streams.ticks.fast import REFUSALS, SURELY_SAFE_BYTES, FastReader
from streams.ticks.messages import Messages, Record
from streams.ticks.values import parse_symbol
from streams.tracking.tracker import Tracker

_HORIZON_STEP_MS = 60_000


class Decoder(Protocol):
    """The part of a TickDecoder that does no I/O."""

    usual: FastReader | None

    def read(self, messages: Messages) -> Decoded: ...
    def leaves_out(self, value: bytes) -> bool: ...


def track_records(
    tracker: Tracker, decoder: Decoder, messages: Messages, now: datetime | None
) -> Sequence[Record]:
    """Gives what `tracker.feed` gives for the decoded messages. If one needs a new schema, it stops
    there or sooner, and returns the records that are left."""
    source, records, latest_ms = messages
    for odd in _all_but_calm(tracker, decoder, messages):
        try:
            tracker.feed(decoder.read(Messages(source, odd, latest_ms)), now)
        except SchemasNeededError:
            return records[records.index(odd[0]) :]
    return ()


def _all_but_calm(
    tracker: Tracker, decoder: Decoder, messages: Messages
) -> Iterator[Sequence[Record]]:
    """One at a time. If they are many, as out of hours, it is faster to read the rest together."""
    (source, records, latest_ms), reader = messages, decoder.usual
    if not (reader and records and latest_ms):
        yield records
        return

    def read_exactly(record: Record) -> RawTick:
        return decoder.read(Messages(source, [record])).ticks[0]

    time, to_float, is_quoted = reader.shape.time, reader.shape.price.to_float, reader.is_quoted
    glance, is_row, find_path = reader.glance_at(records), reader.is_decoded_row, tracker.paths.get
    to_stamp, is_rounded, longest = time.to_stamp, time.is_rounded, SURELY_SAFE_BYTES
    written_from, horizon = time.horizon(records[0].timestamp, latest_ms)
    unread, patience = iter(records), 8 + len(records) // 4
    for record in unread:
        try:
            if len(value := record.value) <= longest:
                row = glance(value) if is_row else reader.row(glance(value), record)
                if (path := find_path(row.series)) is not None:
                    if path.cell is not time:
                        path.take_records(time, read_exactly)
                    stamp = row.ts if to_stamp is None else to_stamp(row.ts)
                    if not is_quoted:
                        low = high = row.price if to_float is None else to_float(row.price)
                    elif to_float is None:
                        low, high = row.bid, row.ask
                    else:
                        low, high = to_float(row.bid), to_float(row.ask)
                    if (
                        (path.stamp < stamp or (path.stamp == stamp and not is_rounded(value)))
                        and stamp <= path.stamp_until
                        and stamp <= horizon
                        and record.timestamp >= written_from
                        and (not is_quoted or 0.0 <= high - low < path.widest)
                        and (
                            (path.floor < low and high < path.ceiling)
                            or path.stretch(*reader.price_of(row)[:2])
                        )
                    ):
                        path.stamp, path.record = stamp, record
                        continue
                elif parse_symbol(row.symbol) not in tracker.symbols:
                    tracker.ignore("unknown_symbol", source, record.offset)
                    continue
        except REFUSALS:
            if decoder.leaves_out(record.value):
                tracker.ignore(FILTERED, source, record.offset)
                continue
        patience -= 1
        yield [record] if patience else [record, *unread]
        if not 0 <= record.timestamp - written_from < _HORIZON_STEP_MS:
            written_from, horizon = time.horizon(record.timestamp, latest_ms)
