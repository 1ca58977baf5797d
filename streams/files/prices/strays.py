"""Skip a row with a mistyped date, which would close every session up to that date."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, pairwise

from streams.files.prices.batches import instants, instruments, rows_by_key, select
from streams.ticks.batch import Reject, TickBatch

_NEAR_DAYS = 31
_TICK_AHEAD_DAYS = 7
_ANOTHER_YEAR_DAYS = 300
_BEYOND_THE_END_DAYS = 3 * 365
_MOST_IN_A_ROW = 3
# More than any jitter, since a file's midnight may fall in a session.
_AHEAD_SECONDS = 8 * 3600
_EMPTY = TickBatch.of("", [])


def without_strays(batches: Iterable[TickBatch]) -> Iterator[TickBatch]:
    """Each batch is held back until the next has shown what follows its last rows."""
    before = held = _EMPTY
    for batch in chain(batches, [_EMPTY]):
        if not len(batch) and batch is not _EMPTY:
            yield batch
            continue
        if strays := _strays(before, held, batch):
            kept = select(held, [index for index in range(len(held)) if index not in strays])
            kept.ignored = held.ignored
            kept.rejects = held.rejects + [_reject(held, index) for index in sorted(strays)]
            held = kept
        if held is not _EMPTY:
            yield held
        before, held = held, batch


def _reject(batch: TickBatch, index: int) -> Reject:
    detail = f"the date {batch.times[index].isoformat()[:10]} is far from those of its neighbours"
    return Reject(batch.source, batch.places[index], "stray_date", detail, batch.symbols[index])


def _strays(before: TickBatch, batch: TickBatch, after: TickBatch) -> set[int]:
    """Their indexes in `batch`. A row is judged by the rows of its own instrument."""
    edge = _MOST_IN_A_ROW
    days = list(map(date.toordinal, [*before.times[-edge:], *batch.times, *after.times[:edge]]))
    is_ordered = days == sorted(days) or days == sorted(days, reverse=True)
    if is_ordered and all(b - a <= _TICK_AHEAD_DAYS for a, b in pairwise(sorted(set(days)))):
        return set()
    parts = (before, batch, after)
    times = [at for part in parts for at in part.times]
    found: list[int] = []
    for rows in rows_by_key(key for part in parts for key in instruments(part)):
        own = [times[row] for row in rows]
        found += [row for at, row in enumerate(rows) if _is_apart(times, row) and _is_far(own, at)]
        found += [] if is_ordered else [rows[at] for at in _dated_ahead(own)]
    return {row - len(before) for row in found if 0 <= row - len(before) < len(batch)}


def _is_apart(times: Sequence[date], row: int) -> bool:
    """From the rows next to it in the file, of whatever instrument."""
    day, beside = times[row].toordinal(), [*times[max(row - 1, 0) : row], *times[row + 1 : row + 2]]
    return all(abs(day - other.toordinal()) > _TICK_AHEAD_DAYS for other in beside)


def _is_far(times: Sequence[date], at: int) -> bool:
    """Whether a lone row is far from its nearest neighbours, which agree with each other."""
    day = times[at].toordinal()
    earlier = [other.toordinal() for other in times[max(at - 2, 0) : at]]
    later = [other.toordinal() for other in times[at + 1 : at + 3]]
    neighbours = [earlier[-1], later[0]] if earlier and later else earlier or later
    if len(neighbours) < 2 or abs(neighbours[0] - neighbours[1]) > _NEAR_DAYS:
        return False
    distance = min(abs(day - other) for other in earlier + later)
    if not (earlier and later):
        return distance > _BEYOND_THE_END_DAYS
    is_tick_ahead = isinstance(times[at], datetime) and day > max(neighbours)
    return distance > (_TICK_AHEAD_DAYS if is_tick_ahead else _ANOTHER_YEAR_DAYS)


def _dated_ahead(times: Sequence[date]) -> list[int]:
    """A few ticks dated later than the day that goes on around them. More rows must be behind them
    than they number, so that one late tick after the first of a new day is not taken for this."""
    days, seconds = list(map(date.toordinal, times)), instants(times)
    found: list[int] = []
    for start in range(1, len(times)):
        day, end = days[start - 1], start
        while end < min(len(times), start + _MOST_IN_A_ROW) and days[end] > day:
            end += 1
        behind = seconds[end : 2 * end - start + 1]
        if end > start and len(behind) > end - start and days[end] == day:
            earliest = min(seconds[start:end])
            if max(behind) < earliest and behind[0] < earliest - _AHEAD_SECONDS:
                found += range(start, end)
    return found
