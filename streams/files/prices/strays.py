"""Skip a lone row with a mistyped date, which would close every session up to that date."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import pairwise

from streams.files.prices.batches import select
from streams.files.prices.early_rows import early_rows
from streams.ticks.batch import Reject, TickBatch

_NEAR_DAYS = 31
_TICK_AHEAD_DAYS = 7
_ANOTHER_YEAR_DAYS = 300
_BEYOND_THE_END_DAYS = 3 * 365
_EMPTY = TickBatch.of("", [])


def without_strays(batches: Iterable[TickBatch]) -> Iterator[TickBatch]:
    """Each batch is held back until the next has shown what follows its last rows."""
    before = held = _EMPTY
    for batch in batches:
        if not len(batch):
            yield batch
            continue
        if len(held):
            before = _filtered(before, held, batch)
            yield before
        held = batch
    if len(held):
        yield _filtered(before, held, _EMPTY)


def _far_rows(before: TickBatch, batch: TickBatch, after: TickBatch) -> set[int]:
    edges = [*before.times[-2:], *after.times[:2]]
    days = sorted({*map(date.toordinal, batch.times), *map(date.toordinal, edges)})
    is_daily = not isinstance(batch.times[0], datetime)
    if not is_daily and all(b - a <= _TICK_AHEAD_DAYS for a, b in pairwise(days)):
        return set()
    window = [*map(date.toordinal, [*before.times, *batch.times, *after.times])]
    symbols = [*before.symbols, *batch.symbols, *after.symbols]
    first = len(before)
    return {
        index - first
        for index in range(first, first + len(batch))
        if _is_apart(window, index) and _is_stray(window, symbols, index, not is_daily)
    }


def _filtered(before: TickBatch, batch: TickBatch, after: TickBatch) -> TickBatch:
    strays = _far_rows(before, batch, after) | early_rows(before, batch, after)
    if not strays:
        return batch
    kept = select(batch, [index for index in range(len(batch)) if index not in strays])
    kept.ignored = batch.ignored
    kept.rejects = batch.rejects + [
        Reject(
            batch.source,
            batch.places[index],
            "stray_date",
            f"the date {batch.times[index].isoformat()[:10]} is far from those of its neighbours",
            batch.symbols[index],
        )
        for index in sorted(strays)
    ]
    return kept


def _is_apart(days: list[int], index: int) -> bool:
    day = days[index]
    return (index == 0 or abs(day - days[index - 1]) > _TICK_AHEAD_DAYS) and (
        index + 1 == len(days) or abs(day - days[index + 1]) > _TICK_AHEAD_DAYS
    )


def _is_stray(days: list[int], symbols: list[str], index: int, is_intraday: bool) -> bool:
    """Judged by the nearest rows of its own symbol, which must agree with each other."""
    earlier = _nearest_two(days, symbols, index, range(index - 1, -1, -1))
    later = _nearest_two(days, symbols, index, range(index + 1, len(days)))
    is_between = bool(earlier and later)
    neighbours = [earlier[0], later[0]] if is_between else earlier or later
    if len(neighbours) < 2 or abs(neighbours[0] - neighbours[1]) > _NEAR_DAYS:
        return False
    distance = min(abs(days[index] - day) for day in earlier + later)
    if not is_between:
        return distance > _BEYOND_THE_END_DAYS
    is_ahead = days[index] > max(neighbours)
    return distance > (_TICK_AHEAD_DAYS if is_intraday and is_ahead else _ANOTHER_YEAR_DAYS)


def _nearest_two(days: list[int], symbols: list[str], index: int, way: range) -> list[int]:
    found = []
    for other in way:
        if symbols[other] == symbols[index]:
            found.append(days[other])
            if len(found) == 2:
                break
    return found
