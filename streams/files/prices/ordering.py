"""Put one file's ticks in time order, in bounded memory."""

import heapq
import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from operator import itemgetter, neg
from pathlib import Path
from typing import NamedTuple

from streams.files.prices.batches import DAY_SECONDS, PriceFile, instants, skipped_rows
from streams.files.prices.strays import without_strays
from streams.files.sources.opening import Scratch, Source, explained
from streams.ticks.batch import RawTick, TickBatch

_RUN_BATCHES = 20
_BLOCK_TICKS = 128
_JITTER_SECONDS = 60
_FEW_LATE = 3

# A tick's turn is its instant, and its place in a tie. A message's ticks keep their order.
_Row = tuple[tuple[float, int], RawTick]
_turn = itemgetter(0)


class OrderedFile(NamedTuple):
    """No tick of it is before `start`, bar a late one. `end` is only about when it ends."""

    source: Source
    batches: Callable[[int], Iterator[TickBatch]]
    start: float
    end: float


def in_time_order(file: PriceFile, across_symbols: bool, scratch: Scratch) -> OrderedFile:
    """A few late ticks stay where they are, as a worker would have met them. More are sorted."""
    sample = file.sample if len(file.sample) > 1 else file.head
    times = instants(sample.times)
    as_one = [None] * len(times)
    own = list(zip(sample.symbols, sample.months or sample.symbols, strict=True))
    forward, backward = _steps(own, times)
    if forward == backward:
        forward, backward = _steps(as_one, times)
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
            found = _sorted(file.source.name, found, backward > forward, size, scratch)
        return without_strays(found) if is_shuffled else found

    return OrderedFile(file.source, batches, start, max(times))


def _steps(keys: Sequence[object], times: list[float]) -> tuple[int, int]:
    latest: dict[object, float] = {}
    forward = backward = 0
    for key, at in zip(keys, times, strict=True):
        previous = latest.get(key, at)
        forward += at > previous
        backward += at < previous
        latest[key] = at
    return forward, backward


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
    name: str, batches: Iterable[TickBatch], is_newest_first: bool, size: int, scratch: Scratch
) -> Iterator[TickBatch]:
    """Sort runs in memory, keep all but the last on disk, and merge them."""
    runs: list[Iterable[_Row]] = []
    rows: list[_Row] = []
    spill: Path | None = None
    for batch in batches:
        ties = map(neg, batch.places) if is_newest_first else batch.places
        rows += zip(zip(instants(batch.times), ties, strict=True), batch.raw_ticks(), strict=True)
        if len(rows) >= _RUN_BATCHES * size:
            spill = spill or scratch.new_path()
            runs.append(_spilled(name, sorted(rows, key=_turn), spill))
            rows = []
        if batch.rejects or batch.ignored or runs:  # an empty batch lets the caller show progress
            yield skipped_rows(batch)
    rows.sort(key=_turn)
    merged = heapq.merge(*runs, rows, key=_turn) if runs else iter(rows)
    while block := list(islice(merged, size)):
        yield TickBatch.of_raw(name, [tick for _, tick in block])


def _spilled(name: str, rows: list[_Row], path: Path) -> Iterator[_Row]:
    """Append a run to a private temporary file, and read it back a block at a time."""
    offsets = []
    with explained(name), path.open("ab") as file:
        for start in range(0, len(rows), _BLOCK_TICKS):
            offsets.append(file.tell())
            pickle.dump(rows[start : start + _BLOCK_TICKS], file, pickle.HIGHEST_PROTOCOL)
    return chain.from_iterable(_load_block(path, offset) for offset in offsets)


def _load_block(path: Path, offset: int) -> list[_Row]:
    with path.open("rb") as file:
        file.seek(offset)
        block: list[_Row] = pickle.load(file)
    return block
