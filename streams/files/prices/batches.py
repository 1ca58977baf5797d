"""A surveyed file as batches of ticks, how to cut those, and one time line for ticks and bars."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import cast

from streams.files.sources.opening import Source
from streams.ticks.batch import TickBatch

DAY_SECONDS = 86_400

_EPOCH_DAY = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class PriceFile:
    """`batches` reads it in file order, so many rows at a time.

    `head` is its first usable batch, and `sample` has ticks at even steps through all of it.
    """

    source: Source
    batches: Callable[[int], Iterator[TickBatch]]
    head: TickBatch
    sample: TickBatch
    columns_note: str = ""
    warnings: Sequence[str] = ()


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
