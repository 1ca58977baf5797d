"""Quick readers for the usual ways to write a time or a price, each chosen by a sample.

A reader gives just what the careful reader would. Where that is not certain, either the cell's
type refuses the message or the reader raises ValueError.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta

from rules.values.decimals import mid
from streams.ticks.batch import Spelling, exact
from streams.ticks.formats.logical_types import time_reader
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import sent_by_ms
from streams.ticks.row_types import TimeText
from streams.ticks.values import EPOCH, MAX_AHEAD_OF_RECORD, parse_time, zoned

# Within these, a price has no more digits on either side of its point than is allowed.
_Price = Annotated[float, Meta(ge=1e-4, lt=1e12)]
_MAX_PRICE_CHARACTERS = 24
# A decimal of up to 15 digits is the shortest spelling of its float.
_FLOAT_DIGITS = 15
# Until then, a float of seconds tells every microsecond from the next.
_FIRST_SECOND, _LAST_SECOND = 10**9, 4 * 10**9
# Adding this and taking it away rounds to a whole number, faster than `round` does.
_ROUNDER = 1.5 * 2**52
_LOCAL_TIME = r"(?a)\A20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?\Z"
_SAFELY_AHEAD = MAX_AHEAD_OF_RECORD - timedelta(seconds=1)
# Digits beyond the microsecond, or an escape that could hide them.
_FINER = re.compile(rb":\d\d:\d\d\.\d{7}|\\u00(3|2[eE])")

_parse_price = msgspec.json.Decoder(_Price).decode
_from_microseconds = time_reader(10**6)


class TimeCell(NamedTuple):
    """A stamp is a time in the feed's own units: a datetime in `zone`, or a count of so many
    `per_second`. A later time never has a smaller stamp. With no `to_stamp`, the cell is the stamp.
    `is_rounded` is true of any message whose stamp may be later than its time."""

    cell_type: Any
    to_time: Callable[[Any], Any]
    to_stamp: Callable[[Any], Any] | None = None
    per_second: int = 0
    zone: tzinfo | None = UTC  # times compare slowly unless they share one zone object
    is_rounded: Callable[[bytes], object] = lambda message: False

    def stamp_of(self, moment: datetime) -> Any:
        if not self.per_second:
            return moment.astimezone(self.zone)
        millionths = (moment - EPOCH) // timedelta.resolution * self.per_second
        return millionths / 10**6 if millionths % 10**6 else millionths // 10**6

    def horizon(self, written_ms: int, latest_ms: int) -> tuple[int, Any]:
        """A record time, and a stamp up to which no tick written since is from the future."""
        since = sent_by_ms(written_ms, latest_ms)
        return since, self.stamp_of(EPOCH + timedelta(milliseconds=since) + _SAFELY_AHEAD)


AS_DATETIME = TimeCell(Any, lambda cell: cell)  # as a datetime, msgspec would also take text
RECORD_TIME = TimeCell(int, lambda ms: ms >= 0 and _from_microseconds(ms * 1000), None, 1000)


class PriceCell(NamedTuple):
    """The float is also the price's spelling, unless the cell is."""

    cell_type: Any
    to_float: Callable[[Any], float] | None = None
    is_spelling: bool = False


def time_cell(sample: object, mapping: TickMapping) -> TimeCell:
    """The careful reader's own function serves for the unusual ways."""
    parse = partial(parse_time, zone=mapping.zone, order=mapping.date_order)
    for unit in (1, 10**3, 10**6, 10**9):
        first, last = _FIRST_SECOND * unit, _LAST_SECOND * unit
        if isinstance(sample, int) and first <= sample < last:
            return TimeCell(Annotated[int, Meta(ge=first, lt=last)], time_reader(unit), None, unit)
        if isinstance(sample, float) and first <= sample < last and unit <= 10**3:
            return _fractional_epoch(unit)
        if isinstance(sample, str) and sample.isdigit() and len(sample) == len(str(first)):
            return _epoch_text(unit, len(sample))
    if isinstance(sample, datetime) and sample.tzinfo:
        return AS_DATETIME
    if not isinstance(sample, str):
        raise ValueError("the time is neither text nor a usual count")
    if re.match(_LOCAL_TIME, sample):
        return _local_time(mapping.zone)
    with suppress(ValueError):
        if zone := datetime.fromisoformat(sample).tzinfo:
            return _zoned_text(sample, is_utc=zone is UTC)
    return TimeCell(str, parse, parse)


def price_cell(sample: object, scale: Decimal | None, *, is_side: bool) -> PriceCell:
    """A side of a quote must be exact as a float."""
    if scale is not None:
        return _fixed_point(sample, scale)
    if isinstance(sample, str):
        longest = _FLOAT_DIGITS + 1 if is_side else _MAX_PRICE_CHARACTERS
        return PriceCell(Annotated[str, Meta(max_length=longest)], _parse_price, is_spelling=True)
    return PriceCell(_Price)


def spelled_mid(bid: float, ask: float) -> Spelling:
    if bid > ask:
        raise ValueError("the quote is crossed")
    # Sides below ten million with up to seven decimals have a mid that a float spells exactly.
    low, high = bid * 1e7 + _ROUNDER - _ROUNDER, ask * 1e7 + _ROUNDER - _ROUNDER
    if low / 1e7 == bid and high / 1e7 == ask < 1e7:
        return (low + high) / 2e7
    return str(mid(exact(bid), exact(ask)))


def _zoned_text(sample: str, *, is_utc: bool) -> TimeCell:
    read = datetime.fromisoformat
    with suppress(msgspec.ValidationError):
        zone = msgspec.convert(sample, datetime).tzinfo
        if not _FINER.search(sample.encode()):
            to_time = read if is_utc else _in_shared_zone
            return TimeCell(TimeText, to_time, zone=zone, is_rounded=_FINER.search)
    return TimeCell(str, read, read if is_utc else lambda cell: EPOCH + (read(cell) - EPOCH))


def _in_shared_zone(cell: str) -> datetime:
    """msgspec shares them, but would round what is finer than a microsecond."""
    if len(cell) <= len("2010-04-01T08:00:00.000000+01:00") and cell[-6] in "+-":
        return msgspec.convert(cell, datetime)
    return datetime.fromisoformat(cell)


def _local_time(zone: tzinfo | None) -> TimeCell:
    def read(cell: str) -> Any:
        return zoned(datetime.fromisoformat(cell), zone, "", cell)

    return TimeCell(Annotated[str, Meta(pattern=_LOCAL_TIME)], read, read)


def _epoch_text(unit: int, digits: int) -> TimeCell:
    text, read = Annotated[str, Meta(pattern=rf"\A[1-3][0-9]{{{digits - 1}}}\Z")], time_reader(unit)
    return TimeCell(text, lambda cell: read(int(cell)), int, unit)


def _fractional_epoch(unit: int) -> TimeCell:
    """A fraction of a microsecond is cut off, not rounded."""
    microseconds, bounds = 10**6 // unit, Meta(ge=_FIRST_SECOND * unit, lt=_LAST_SECOND * unit)

    def to_time(cell: float) -> Any:
        nearest = round(cell * microseconds)
        return _from_microseconds(nearest - (nearest / microseconds > cell))

    return TimeCell(Annotated[float, bounds], to_time, None, unit)


def _fixed_point(sample: object, scale: Decimal) -> PriceCell:
    times, over = scale.as_integer_ratio()
    digits = int("".join(map(str, scale.normalize().as_tuple().digits)))
    lowest = over // (times * 10**4) + 1
    highest = min(10**_FLOAT_DIGITS // digits, 10**12 * over // times)
    if isinstance(sample, float) or lowest >= highest:
        raise ValueError("a float cannot hold such scaled prices")
    whole: Any = Annotated[int, Meta(ge=lowest, lt=highest)]
    if isinstance(sample, str):
        parse_whole = msgspec.json.Decoder(whole).decode
        return PriceCell(str, lambda cell: parse_whole(cell) * times / over)
    return PriceCell(whole, lambda cell: cell * times / over)
