"""Cutting batches of ticks, and one time line for ticks and daily bars."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import cast

from streams.ticks.batch import TickBatch

DAY_SECONDS = 86_400

_EPOCH_DAY = date(1970, 1, 1).toordinal()


def _instant(at: date | datetime) -> float:
    if isinstance(at, datetime):
        return at.timestamp()
    return (at.toordinal() - _EPOCH_DAY + 1) * DAY_SECONDS - 1e-3


def instants(times: Sequence[date | datetime]) -> list[float]:
    """Seconds since the epoch. A daily bar counts as the end of its day."""
    try:
        return list(map(datetime.timestamp, cast(Sequence[datetime], times)))
    except TypeError:  # some are dates
        return list(map(_instant, times))


def select(batch: TickBatch, wanted: Sequence[int] | slice) -> TickBatch:
    """Some of a batch's ticks, and none of its skipped rows."""

    if isinstance(wanted, slice):
        return batch.rearranged(lambda column: list(column[wanted]))
    return batch.rearranged(lambda column: list(map(column.__getitem__, wanted)))


def skipped_rows(batch: TickBatch) -> TickBatch:
    """A batch's rejects and the places that it ignored, without its ticks."""
    return replace(TickBatch.of(batch.source, [], batch.rejects), ignored=batch.ignored)


def rows_in(batch: TickBatch) -> int:
    return len(batch) + len(batch.rejects) + sum(map(len, batch.ignored.values()))
