"""A surveyed file as batches of ticks, how to cut those, and one time line for ticks and bars."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import pairwise
from math import inf
from typing import cast

from streams.files.sources.opening import Source
from streams.ticks.batch import TickBatch

DAY_SECONDS = 86_400

_EPOCH_DAY = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class PriceFile:
    """`batches` reads it, so many rows at a time.

    `head` is its first usable batch, and `sample` has ticks at even steps through all of it. No
    tick is before `start`, bar a late one. `end` is only about when it ends.
    """

    source: Source
    batches: Callable[[int], Iterator[TickBatch]]
    head: TickBatch
    sample: TickBatch
    columns_note: str = ""
    warnings: Sequence[str] = ()
    start: float = -inf
    end: float = inf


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


def instruments(batch: TickBatch) -> list[tuple[str, str | None]]:
    """Each tick's symbol and delivery month."""
    return list(zip(batch.symbols, batch.months or [None] * len(batch), strict=True))


def rows_by_key(keys: Iterable[object]) -> list[list[int]]:
    rows: dict[object, list[int]] = {}
    for index, key in enumerate(keys):
        rows.setdefault(key, []).append(index)
    return list(rows.values())


def steps(keys: Iterable[object]) -> list[tuple[int, int]]:
    """The index of each row, paired with that of the next which has the same key."""
    return [pair for rows in rows_by_key(keys) for pair in pairwise(rows)]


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
