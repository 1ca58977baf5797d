"""Find a few ticks in the middle of a day that are dated later, and would close that day."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from streams.files.prices.batches import instants
from streams.ticks.batch import TickBatch

_MOST_IN_A_ROW = 3
# More than any jitter, since a file's midnight may fall in a session.
_AHEAD_SECONDS = 8 * 3600


def early_rows(before: TickBatch, batch: TickBatch, after: TickBatch) -> set[int]:
    """Their indexes in `batch`. The batches on either side show what surrounds its ends."""
    edge = _MOST_IN_A_ROW
    days = list(map(date.toordinal, [*before.times[-edge:], *batch.times, *after.times[:edge]]))
    if days == sorted(days) or days == sorted(days, reverse=True):
        return set()
    parts = (before, batch, after)
    times = [at for part in parts for at in part.times]
    keys = [
        key
        for part in parts
        for key in zip(part.symbols, part.months or [None] * len(part), strict=True)
    ]
    rows_of = defaultdict(list)
    for row, key in enumerate(keys):
        rows_of[key].append(row)
    early = {
        rows[place] - len(before)
        for rows in rows_of.values()
        for place in _early_places([times[row] for row in rows])
    }
    return {index for index in early if 0 <= index < len(batch)}


def _early_places(times: Sequence[date]) -> list[int]:
    """The day goes on after such rows, and more rows are behind them than they number. So one
    late tick after the first of a new day is not taken for this."""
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
