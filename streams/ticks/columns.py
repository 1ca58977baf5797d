"""Converts a whole column of times or prices at once, for the fast reader.

Each conversion gives just what the careful reader would. A cell for which that is not certain is
marked odd, and its message is left to the careful reader.
"""

import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta

from rules.values.decimals import EXACT
from streams.ticks.batch import Spelling, exact
from streams.ticks.errors import BadMessageError
from streams.ticks.formats.choice import SchemasNeededError
from streams.ticks.messages import NO_TIME, Messages
from streams.ticks.values import EPOCH, MAX_AHEAD_OF_RECORD

# The indexes of the cells that are odd. A conversion adds to it, and puts a filler in their place.
Odd = set[int]

_REFUSALS = (
    ValueError,
    TypeError,
    IndexError,
    struct.error,
    RecursionError,
    msgspec.MsgspecError,
    BadMessageError,
    SchemasNeededError,
)
# Within these, a price has no more digits on either side of its point than is allowed.
_Price = Annotated[float, Meta(ge=1e-4, lt=1e12)]
_MAX_PRICE_CHARACTERS = 24
# A decimal of up to 15 digits is the shortest spelling of its float.
_FLOAT_DIGITS = 15
# Until then, a float of seconds tells every microsecond from the next.
_FIRST_SECOND, _LAST_SECOND = 10**9, 4 * 10**9

_ZonedTime = Annotated[datetime, Meta(tz=True)]
_FINE_FRACTION = re.compile(r"\.[0-9]{7}")

_parse_price = msgspec.json.Decoder(_Price).decode


class TimeColumn(NamedTuple):
    cell_type: Any
    convert: Callable[[Sequence[Any], Odd], Sequence[datetime]]


class PriceColumn(NamedTuple):
    """`convert` gives the floats. They are also the spellings, unless the cells are."""

    cell_type: Any
    convert: Callable[[Sequence[Any], Odd], Sequence[float]]
    keeps_cells: bool = False


def map_or_mark(
    convert: Callable[[Any], Any], cells: Sequence[Any], odd: Odd, filler: Any
) -> list[Any]:
    """Like `map`, at its speed. After a cell that is refused, it goes on with the next."""
    converted: list[Any] = []
    remaining = map(convert, cells)
    while True:
        try:
            converted.extend(remaining)  # which keeps what it has taken if it raises
            return converted
        except _REFUSALS:
            odd.add(len(converted))
            converted.append(filler)


def time_column(sample: object) -> TimeColumn | None:
    """For times that are written as the sample is."""
    if isinstance(sample, datetime):
        return TimeColumn(Any, _with_zones)  # as a datetime, msgspec would also take text
    if isinstance(sample, str):
        if match := re.fullmatch(r"([0-9]{10}(?:[0-9]{3}){0,3})(\.[0-9]*)?", sample):
            pattern = rf"\A[1-3][0-9]{{{len(match[1]) - 1}}}(\.[0-9]{{0,9}})?\Z"
            return TimeColumn(Annotated[str, Meta(pattern=pattern)], _from_epoch_text)
        if len(sample) == len("2010-04-01"):
            return None
        return TimeColumn(str, _from_iso_text)
    for unit in (1, 10**3, 10**6, 10**9):
        bounds = Meta(ge=_FIRST_SECOND * unit, lt=_LAST_SECOND * unit)
        if isinstance(sample, int | float) and _FIRST_SECOND <= sample / unit < _LAST_SECOND:
            if isinstance(sample, int):
                return TimeColumn(Annotated[int, bounds], _whole_epochs(unit))
            if unit <= 10**3:
                return TimeColumn(Annotated[float, bounds], _fractional_epochs(10**6 // unit))
    return None


def record_times(messages: Messages, odd: Odd) -> Sequence[datetime]:
    written_ms = messages.written_ms or [NO_TIME] * len(messages.values)
    first, last = _FIRST_SECOND * 1000, _LAST_SECOND * 1000
    if not first <= min(written_ms) <= max(written_ms) < last:
        odd.update(index for index, at in enumerate(written_ms) if not first <= at < last)
        written_ms = [at if first <= at < last else first for at in written_ms]
    return _whole_epochs(1000)(written_ms, odd)


def mark_future(times: Sequence[datetime], messages: Messages, odd: Odd) -> None:
    """Mark the ticks that may be stamped too far ahead of their records."""
    if not messages.written_ms:
        return
    allowed = MAX_AHEAD_OF_RECORD.total_seconds() - 1
    earliest_ms = min(min(messages.written_ms), messages.latest_ms)
    if max(times).timestamp() > earliest_ms / 1000 + allowed:
        latest_ms = messages.latest_ms
        seconds = map(datetime.timestamp, times)
        for index, (at, written) in enumerate(zip(seconds, messages.written_ms, strict=True)):
            at_ms = (at - allowed) * 1000
            if at_ms > latest_ms or at_ms > written >= 0:
                odd.add(index)


def price_column(sample: object, scale: Decimal | None, *, is_side: bool) -> PriceColumn | None:
    """For prices that are written as the sample is. A side of a quote must be exact as a float."""
    if scale is not None:
        return _fixed_point_column(sample, scale)
    if isinstance(sample, str):
        longest = _FLOAT_DIGITS + 1 if is_side else _MAX_PRICE_CHARACTERS
        text = Annotated[str, Meta(max_length=longest)]
        return PriceColumn(text, _from_price_text, keeps_cells=True)
    return PriceColumn(_Price, lambda cells, _: cells)


def mids(
    bids: Sequence[float], asks: Sequence[float], odd: Odd
) -> tuple[Sequence[Spelling], list[float]]:
    """The exact mids, as spellings and as floats. A crossed quote is odd."""
    # Sides below ten million with up to seven decimals have a mid that a float spells exactly.
    # Adding and taking away 1.5 * 2**52 rounds to a whole number, faster than `round` does.
    found = [
        (low + high) / 2e7
        if (low := bid * 1e7 + 6755399441055744.0 - 6755399441055744.0) / 1e7 == bid
        and (high := ask * 1e7 + 6755399441055744.0 - 6755399441055744.0) / 1e7 == ask
        and bid <= ask < 1e7
        else 0.0
        for bid, ask in zip(bids, asks, strict=True)
    ]
    if all(found):
        return found, found
    spellings: list[Spelling] = list(found)
    for index in [index for index, price in enumerate(found) if not price]:
        if bids[index] > asks[index]:
            odd.add(index)
        spellings[index] = str(EXACT.divide(EXACT.add(exact(bids[index]), exact(asks[index])), 2))
        found[index] = float(spellings[index])
    return spellings, found


def _from_price_text(cells: Sequence[str], odd: Odd) -> list[float]:
    if "e" in "".join(cells).lower():  # not every exponent is allowed
        odd.update(index for index, cell in enumerate(cells) if "e" in cell.lower())
    try:
        return msgspec.convert(cells, list[_Price], strict=False)
    except _REFUSALS:
        return map_or_mark(_parse_price, cells, odd, 1.0)


def _fixed_point_column(sample: object, scale: Decimal) -> PriceColumn | None:
    times, over = scale.as_integer_ratio()
    digits = int("".join(map(str, scale.normalize().as_tuple().digits)))
    lowest = over // (times * 10**4) + 1
    highest = min(10**_FLOAT_DIGITS // digits, 10**12 * over // times)
    if isinstance(sample, float) or lowest >= highest:
        return None
    whole: Any = Annotated[int, Meta(ge=lowest, lt=highest)]
    parse_whole = msgspec.json.Decoder(whole).decode

    def convert(cells: Sequence[int], _: Odd) -> list[float]:
        return [cell * times / over for cell in cells]

    def convert_text(cells: Sequence[str], odd: Odd) -> list[float]:
        return convert(map_or_mark(parse_whole, cells, odd, lowest), odd)

    return (
        PriceColumn(str, convert_text) if isinstance(sample, str) else PriceColumn(whole, convert)
    )


def _from_iso_text(cells: Sequence[str], odd: Odd) -> Sequence[datetime]:
    # Times compare faster if they share one zone object, and only msgspec shares any but UTC's.
    # It rounds what is finer than a microsecond, which we cut off.
    if not cells[0].endswith(("Z", "+00:00")) and not _FINE_FRACTION.search("".join(cells)):
        with suppress(*_REFUSALS):
            return msgspec.convert(cells, list[_ZonedTime])
    return _with_zones(map_or_mark(datetime.fromisoformat, cells, odd, EPOCH), odd)


def _with_zones(cells: Sequence[Any], odd: Odd) -> Sequence[datetime]:
    with suppress(TypeError):  # a time with a zone can be compared only with another
        max(EPOCH, *cells)
        return cells
    is_good = [isinstance(cell, datetime) and cell.tzinfo is not None for cell in cells]
    odd.update(index for index, good in enumerate(is_good) if not good)
    return [cell if good else EPOCH for cell, good in zip(cells, is_good, strict=True)]


def _from_seconds(seconds: Sequence[float]) -> list[datetime]:
    return msgspec.convert(seconds, list[datetime], strict=False)


def _from_epoch_text(cells: Sequence[str], _: Odd) -> list[datetime]:
    """Whatever the unit, the first ten digits are seconds, and the next six microseconds."""
    return _from_seconds([float(f"{c[:10]}.{c[10:].replace('.', '')[:6]}") for c in cells])


def _whole_epochs(per_second: int) -> Callable[[Sequence[int], Odd], list[datetime]]:
    if per_second > 10**6:
        return lambda cells, _: _from_seconds([cell // 1000 / 1e6 for cell in cells])
    return lambda cells, _: _from_seconds([cell / per_second for cell in cells])


def _fractional_epochs(microseconds: int) -> Callable[[Sequence[float], Odd], list[datetime]]:
    """A fraction of a microsecond is cut off, not rounded."""

    def convert(cells: Sequence[float], _: Odd) -> list[datetime]:
        nearest = zip([round(cell * microseconds) for cell in cells], cells, strict=True)
        return _from_seconds([(at - (at / microseconds > cell)) / 1e6 for at, cell in nearest])

    return convert
