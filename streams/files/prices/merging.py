"""Merge several files by time, so that each symbol's ticks come in order."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, repeat
from operator import itemgetter

from streams.files.prices.batches import instants, select, skipped_rows
from streams.ticks.batch import TickBatch


class _Cursor:
    """The part of one file's current batch that has not gone out yet."""

    def __init__(self, batches: Iterator[TickBatch]) -> None:
        self.batches = batches
        self.batch = TickBatch.of("", [])
        self.keys: list[float] = []

    def refill(self) -> Iterator[TickBatch]:
        """Yields the skipped rows met on the way. With no keys afterwards, the file has ended."""
        while not self.keys and (batch := next(self.batches, None)) is not None:
            if batch.rejects or batch.ignored or not len(batch):
                yield skipped_rows(batch)
            self.batch, self.keys = batch, instants(batch.times)
            if self.keys != sorted(self.keys):
                # A late tick takes the time of the one before, and so keeps its place.
                self.keys = list(accumulate(self.keys, max))

    def take(self, horizon: float) -> tuple[TickBatch, list[float]]:
        count = bisect_right(self.keys, horizon)
        taken = select(self.batch, slice(count)), self.keys[:count]
        self.batch, self.keys = select(self.batch, slice(count, None)), self.keys[count:]
        return taken


def merged(files: Iterable[tuple[float, Iterator[TickBatch]]]) -> Iterator[TickBatch]:
    """Each file comes with a time before its first tick, and is not opened until then.

    Of equal times, the tick of the file that starts earlier comes first.
    """
    waiting = deque(sorted(files, key=itemgetter(0)))
    cursors: list[_Cursor] = []
    while waiting or cursors:
        if len(cursors) == 1 and not waiting:
            yield cursors[0].take(math.inf)[0]
            yield from cursors[0].batches
            return
        horizon = min((cursor.keys[-1] for cursor in cursors), default=math.inf)
        if waiting and waiting[0][0] <= horizon:
            cursors.append(_Cursor(waiting.popleft()[1]))
        else:
            due = [cursor for cursor in cursors if cursor.keys[0] <= horizon]
            yield from _interleaved([cursor.take(horizon) for cursor in due])
        for cursor in cursors:
            yield from cursor.refill()
        cursors = [cursor for cursor in cursors if cursor.keys]


def _interleaved(parts: list[tuple[TickBatch, list[float]]]) -> Iterator[TickBatch]:
    """A batch has one source, so files are cut tick by tick only where they share a symbol."""
    symbols = [set(batch.symbols) for batch, _ in parts]
    if sum(map(len, symbols)) == len(set().union(*symbols)):
        yield from (batch for batch, _ in sorted(parts, key=lambda part: part[1][0]))
        return
    turns = sorted(turn for at, (_, keys) in enumerate(parts) for turn in zip(keys, repeat(at)))
    done = [0] * len(parts)
    for at, run in groupby(turns, key=itemgetter(1)):
        start, done[at] = done[at], done[at] + len(list(run))
        yield select(parts[at][0], slice(start, done[at]))
