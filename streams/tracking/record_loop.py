"""The one loop from Kafka's records to the tracker.

Nearly every tick only needs to be seen to be calm, and that is done on its row as the feed wrote
it. A fast path keeps the last such row, which is read exactly only if it is still the last when it
is needed. Any other message is read in full, and takes the way that a file's ticks take.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from typing import Any, Protocol

from streams.ticks.batch import Decoded
from streams.ticks.careful import FILTERED
from streams.ticks.errors import SchemasNeededError
from streams.ticks.fast import REFUSALS, SURELY_SAFE_BYTES, FastReader
from streams.ticks.messages import RawMessage
from streams.ticks.values import parse_symbol
from streams.tracking.tracker import Tracker

_HORIZON_STEP_MS = 60_000
# Where more than this many are not calm, as out of hours, it is faster to decode them together.
_FREE_IN_FULL, _ONE_IN_FULL_IN = 16, 4


class Decoder(Protocol):
    """The part of a TickDecoder that does no I/O."""

    def usual_reader(self, *, counts: bool = True) -> FastReader | None: ...
    def run(self) -> AbstractContextManager[None]: ...
    def read(self, source: str, messages: Iterator[RawMessage], latest_ms: int) -> Decoded: ...


def track_records(
    tracker: Tracker,
    decoder: Decoder,
    source: str,
    records: list[Any],
    latest_ms: int,
    now: datetime | None,
) -> list[Any]:
    """Gives what `tracker.feed` gives for the decoded records. Returns the last of them, if they
    are better left to it: they are seldom calm, or not one price each, or need a new schema."""
    if not (records and (reader := decoder.usual_reader())):
        return records
    decode = reader.decoder_for(record.value for record in records)
    time, to_float, is_quoted = reader.shape.time, reader.shape.price.to_float, reader.is_quoted
    find_path, to_stamp, is_row = tracker.paths.get, time.to_stamp, reader.is_decoded_row
    filters, read_in_full = decoder.usual_reader(counts=False), 0
    written_from, horizon = time.horizon(records[0].timestamp, latest_ms)
    with decoder.run():
        for record in records:
            value = record.value
            try:
                if len(value) <= SURELY_SAFE_BYTES:
                    row = decode(value)
                    if not is_row:
                        row = reader.row(row, record.key, record.timestamp)
                    path = find_path(row.series)
                    if path is not None:
                        if path.stamp is None:
                            path.take_rows(time)
                        stamp = row.ts if to_stamp is None else to_stamp(row.ts)
                        if not is_quoted:
                            low = high = row.price if to_float is None else to_float(row.price)
                        elif to_float is None:
                            low, high = row.bid, row.ask
                        else:
                            low, high = to_float(row.bid), to_float(row.ask)
                        if (
                            path.stamp <= stamp <= path.stamp_until
                            and stamp <= horizon
                            and record.timestamp >= written_from
                            and (not is_quoted or 0.0 <= high - low < path.widest)
                            and ((path.floor < low and high < path.ceiling) or path.admit(row))
                        ):
                            path.stamp, path.row = stamp, row
                            continue
                    elif parse_symbol(row.symbol) not in tracker.symbols:
                        tracker.ignore("unknown_symbol", source, record.offset)
                        continue
            except REFUSALS:
                if filters and filters.leaves_out(value):
                    filters.taken += 1
                    tracker.ignore(FILTERED, source, record.offset)
                    continue
            message = (place := record.offset, value, record.key, written_ms := record.timestamp)
            read_in_full += 1
            if read_in_full > _FREE_IN_FULL + (place - records[0].offset) // _ONE_IN_FULL_IN:
                break
            try:
                tracker.feed(decoder.read(source, iter([message]), latest_ms), now)
            except SchemasNeededError:
                break
            if not written_from <= written_ms < written_from + _HORIZON_STEP_MS:
                written_from, horizon = time.horizon(written_ms, latest_ms)
        else:
            record = None
    left = records[records.index(record) :] if record else []
    reader.taken += max(len(records) - len(left) - read_in_full, 0)
    return left
