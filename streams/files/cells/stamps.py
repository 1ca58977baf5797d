"""A column of dates or times, read at once where it is regular and cell by cell where not."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import repeat
from operator import add, attrgetter, itemgetter, mul, sub
from typing import cast

from rules.errors import InputError, quoted
from streams.spellings.dates import YEARS, Stamp, parse_day, parse_stamp
from streams.ticks.values import written_stamp, zoned

_EPOCH = datetime(1970, 1, 1)
_EPOCH_UNITS = {
    10: timedelta(seconds=1),
    13: timedelta(milliseconds=1),
    16: timedelta(microseconds=1),
}
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_BEFORE_CLOCK = re.compile(r".{6,}?[ T](?=\d\d:\d\d|\d{6}$)")
_SHORTER_THAN_ANY_SUMMER = timedelta(days=20)
_zone_of = attrgetter("tzinfo")


@dataclass(frozen=True)
class StampReader:
    """`zone` is that of the times which state none. `daily` gives a daily bar's date.

    Unless the file `has_dates`, a bare date is a time cut short, and must not pass for a daily bar.
    """

    order: str | None
    zone: tzinfo | None = None
    daily: Callable[[Stamp], date] | None = None
    has_dates: bool = True

    def read_all(self, cells: Sequence[str]) -> Sequence[Stamp]:
        """Raises ValueError if any cell needs a closer look."""
        stamps = _parse_together(cells, self.order)
        if self.daily:
            return list(map(self.daily, stamps))
        if not isinstance(stamps[0], datetime):
            if not self.has_dates:
                raise ValueError("there is no time of day")
            return stamps
        moments = cast(list[datetime], stamps)
        if all(map(_zone_of, moments)):
            return moments
        if self.zone is None or any(map(_zone_of, moments)):
            raise ValueError("some time has no zone")
        return _in_utc(moments, self.zone)

    def read(self, cell: str, name: str) -> Stamp:
        stamp = written_stamp(cell, name, self.order)
        if self.daily:
            return self.daily(stamp)
        if not (self.has_dates or isinstance(stamp, datetime)):
            raise InputError(f"{name} {quoted(cell)} has no time of day")
        return zoned(stamp, self.zone, name, cell)


def as_written(cells: Sequence[str], order: str | None) -> Sequence[Stamp | None]:
    """Each stamp with no zone added, or None where it cannot be read."""
    with suppress(ValueError):
        return _parse_together(cells, order)
    stamps: list[Stamp | None] = [None] * len(cells)
    for index, cell in enumerate(cells):
        with suppress(ValueError):
            stamps[index] = parse_stamp(cell, order)
    return stamps


def _parse_together(cells: Sequence[str], order: str | None) -> Sequence[Stamp]:
    """All dates or all times, spelled as the first is. Anything else raises ValueError."""
    first = cells[0] if cells else ""
    if _ISO_DAY.match(first):
        return _parse_iso(cells)
    if first.isdigit() and len(first) in (*_EPOCH_UNITS, 19):
        return _parse_epochs(cells, len(first))
    if not (match := _BEFORE_CLOCK.match(first)):
        return list(map(parse_day, cells, repeat(order)))
    days = list(map(itemgetter(slice(match.end())), cells))
    iso_days = {day: _iso_prefix(day, order) for day in set(days)}
    clocks = map(itemgetter(slice(match.end(), None)), cells)
    if " GMT+" in first or " GMT-" in first:
        clocks = map(str.replace, clocks, repeat(" GMT"), repeat(""))
    if len(set(map(len, cells))) > 1 and ":" not in first:
        raise ValueError("some clock has lost its leading zero")
    return list(map(datetime.fromisoformat, map(add, map(iso_days.__getitem__, days), clocks)))


def _parse_iso(cells: Sequence[str]) -> Sequence[Stamp]:
    stamps: Sequence[Stamp]
    if len(cells[0]) == len("2010-04-01"):
        stamps = list(map(date.fromisoformat, cells))
    else:
        stamps = list(map(datetime.fromisoformat, cells))
        if min(map(len, cells)) < len("2010-04-01T08:00"):
            raise ValueError("some cell has no time of day")
    if not (str(YEARS.start) <= min(cells) and max(cells) < str(YEARS.stop)):
        raise ValueError("some year is out of range")
    return stamps


def _parse_epochs(cells: Sequence[str], digits: int) -> list[datetime]:
    if set(map(len, cells)) != {digits} or not "".join(cells).isdigit() or max(cells) > "7":
        raise ValueError("not all are epoch numbers of one unit")
    if digits == 19:
        cells, digits = list(map(itemgetter(slice(16)), cells)), 16
    elapsed = map(mul, repeat(_EPOCH_UNITS[digits]), map(int, cells))
    return list(map(add, repeat(_EPOCH.replace(tzinfo=UTC)), elapsed))


@lru_cache(maxsize=1024)
def _iso_prefix(day: str, order: str | None) -> str:
    if not day.endswith((" ", "T")):
        raise ValueError("the clock starts elsewhere")
    return f"{parse_day(day[:-1], order).isoformat()}T"


def _in_utc(moments: list[datetime], zone: tzinfo) -> list[datetime]:
    earliest, latest = min(moments), max(moments)
    offset = zone.utcoffset(earliest)
    if (
        offset is None
        or offset != zone.utcoffset(latest)
        or latest - earliest > _SHORTER_THAN_ANY_SUMMER
    ):
        return [moment.replace(tzinfo=zone).astimezone(UTC) for moment in moments]
    # Two sums are several times faster than `replace`.
    origin = _EPOCH.replace(tzinfo=UTC) - offset
    return list(map(add, repeat(origin), map(sub, moments, repeat(_EPOCH))))
