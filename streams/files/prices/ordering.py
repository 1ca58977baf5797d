"""Put ticks in time order, in bounded memory: those of one file, and then several files."""

import heapq
import math
import pickle
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import accumulate, chain, groupby, islice, repeat
from operator import itemgetter, neg
from pathlib import Path

from streams.files.prices.batches import (
    DAY_SECONDS,
    PriceFile,
    instants,
    instruments,
    select,
    skipped_rows,
    steps,
)
from streams.files.prices.strays import without_strays
from streams.files.sources.opening import Source, explained
from streams.ticks.batch import RawTick, TickBatch

_RUN_BATCHES = 20
_BLOCK_TICKS = 128
_JITTER_SECONDS = 60
_FEW_LATE = 3

# A tick's turn is its instant, and its place in a tie. A message's ticks keep their order.
_Row = tuple[tuple[float, int], RawTick]
_turn = itemgetter(0)


def in_time_order(file: PriceFile, across_symbols: bool) -> PriceFile:
    """A few late ticks stay where they are, as a worker would have met them. More are sorted."""
    sample = file.sample if len(file.sample) > 1 else file.head
    times = instants(sample.times)
    as_one = [None] * len(times)
    forward, backward = _directions(instruments(sample), times)
    if forward == backward:
        forward, backward = _directions(as_one, times)
    late = _count_late(as_one if across_symbols else sample.symbols, times)
    is_daily = not isinstance(sample.times[0], datetime)
    is_shuffled = min(forward, backward) > max(2, (forward + backward) / 10)
    needs_sorting = is_daily or backward > forward or late > max(_FEW_LATE, len(times) / 500)
    start = min(times + instants(file.head.times)) - DAY_SECONDS
    if needs_sorting and sample.places[-1] - sample.places[0] > 2 * len(sample):
        start = -math.inf  # the sample may have missed the earliest

    def batches(size: int) -> Iterator[TickBatch]:
        found = file.batches(size) if is_shuffled else without_strays(file.batches(size))
        if needs_sorting:
            found = _sorted(file.source, found, backward > forward, size)
        with explained(file.source.name):
            yield from without_strays(found) if is_shuffled else found

    return replace(file, batches=batches, start=start, end=max(times))


def _directions(keys: Sequence[object], times: list[float]) -> tuple[int, int]:
    """How many steps go forward in time, and how many back."""
    gaps = [times[b] - times[a] for a, b in steps(keys)]
    return sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)


def _count_late(keys: Sequence[object], times: list[float]) -> int:
    """Rows behind two earlier ones. Behind one only, it is that one which is out of place."""
    latest: dict[object, list[float]] = {}
    late = 0
    for key, at in zip(keys, times, strict=True):
        two = latest.setdefault(key, [-math.inf, -math.inf])
        late += at < two[0] - _JITTER_SECONDS
        heapq.heappushpop(two, at)
    return late


def _sorted(
    source: Source, batches: Iterable[TickBatch], is_newest_first: bool, size: int
) -> Iterator[TickBatch]:
    """Sort runs in memory, keep all but the last on disk, and merge them."""
    runs: list[Iterable[_Row]] = []
    rows: list[_Row] = []
    for batch in batches:
        ties = map(neg, batch.places) if is_newest_first else batch.places
        rows += zip(zip(instants(batch.times), ties, strict=True), batch.raw_ticks(), strict=True)
        if len(rows) >= _RUN_BATCHES * size:
            runs.append(_spilled(sorted(rows, key=_turn), source.scratch.new_path()))
            rows = []
        if batch.rejects or batch.ignored or runs:  # an empty batch lets the caller show progress
            yield skipped_rows(batch)
    rows.sort(key=_turn)
    in_order = heapq.merge(*runs, rows, key=_turn)
    while block := list(islice(in_order, size)):
        yield TickBatch.of_raw(source.name, [tick for _, tick in block])


def _spilled(rows: list[_Row], path: Path) -> Iterator[_Row]:
    """Write a run to a private temporary file, and read it back a block at a time."""
    offsets = []
    with path.open("wb") as file:
        for start in range(0, len(rows), _BLOCK_TICKS):
            offsets.append(file.tell())
            pickle.dump(rows[start : start + _BLOCK_TICKS], file, pickle.HIGHEST_PROTOCOL)
    return chain.from_iterable(_load_block(path, offset) for offset in offsets)


def _load_block(path: Path, offset: int) -> list[_Row]:
    with path.open("rb") as file:
        file.seek(offset)
        block: list[_Row] = pickle.load(file)
    return block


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
