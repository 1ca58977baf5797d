"""The one reader of times, prices, months and symbols, whether a message or a cell has them.

Each function raises InputError, whose message calls the value by `name`.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal

from rules.errors import InputError, quoted
from rules.values.decimals import EXACT, mid, parse_decimal, plain
from streams.spellings import dates
from streams.spellings.dates import COMPACT_TIME, AmbiguousDateError, Stamp
from streams.spellings.numbers import with_point
from streams.spellings.text import is_missing
from streams.ticks.batch import Quote

EPOCH = dates.EPOCH
MAX_AHEAD_OF_RECORD = timedelta(minutes=5)

_BARE_NUMBER = re.compile(r"\s*[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?\s*")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_COMPACT_DATE = re.compile(r"(19|20)\d{6}(\.0)?")
_UNSCALED = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?", re.ASCII)
# Fixed-point feeds write the largest integer where they have no price. It is left too long.
_NO_PRICE = (str(2**63 - 1), str(2**64 - 1))


def parse_time(
    value: object, name: str = "ts", zone: tzinfo | None = None, order: str | None = None
) -> Stamp:
    """A message's date, or its time to the microsecond. `zone` serves a time that states none."""
    return zoned(_message_stamp(value, name, order), zone, name, value)


def parse_date_and_time(
    day: object, clock: object, name: str, zone: tzinfo | None, order: str | None
) -> Stamp:
    """For a message that has the time of day in a field of its own."""
    if _ISO_DATE.match(str(clock)):  # it is a whole time after all
        return parse_time(clock, name, zone, order)
    start = _message_stamp(day, name, order)
    if isinstance(start, datetime):  # a midnight, perhaps written in another zone
        if start.tzinfo and start.time() != time():
            with suppress(OverflowError):
                start = start.astimezone(zone or start.tzinfo)
        start = date(start.year, start.month, start.day)
    stamp = written_stamp(both := f"{start} {clock}", name, order)
    if not isinstance(stamp, datetime):
        raise InputError(f"{name} {quoted(both)} has no time of day")
    return zoned(stamp, zone, name, both)


def written_stamp(text: str, name: str, order: str | None) -> Stamp:
    """A date or a time in any spelling, with no zone added."""
    try:
        return dates.parse_stamp(text, order)
    except AmbiguousDateError:
        problem = f"{quoted(text)} fits both day first and month first; give --date-order"
    except ValueError:
        problem = f"{quoted(text)} is not a date or a time" if text.strip() else "is empty"
    raise InputError(f"{name} {problem}")


def zoned(stamp: Stamp, zone: tzinfo | None, name: str, written: object) -> Stamp:
    if not isinstance(stamp, datetime) or stamp.tzinfo:
        return stamp
    if stamp.year not in dates.YEARS:
        raise InputError(f"{name} {quoted(written)} is not a date or a time")
    if zone is None:
        raise InputError(f"{name} {quoted(written)} has no zone; give --zone")
    return stamp.replace(tzinfo=zone).astimezone(UTC)


def parse_number(
    value: object, name: str, mark: str | None = None, scale: Decimal | None = None
) -> Decimal:
    """`mark` is the decimal mark of text, if it is known."""
    spelled = with_point(value, mark, name) if isinstance(value, str) else value
    return parse_decimal(scaled(spelled, scale), name)


def parse_positive(
    value: object, name: str, mark: str | None = None, scale: Decimal | None = None
) -> Decimal:
    if (number := parse_number(value, name, mark, scale)) <= 0:
        raise InputError(f"{name} {quoted(value)} is not above zero")
    return number


def quoted_price(bid: Decimal, ask: Decimal) -> tuple[Decimal, Quote]:
    if bid > ask:
        raise InputError(f"the quote is crossed: bid {plain(bid)} is above ask {plain(ask)}")
    return mid(bid, ask), Quote(bid, ask)


def parse_delivery_month(value: object, name: str, order: str | None = None) -> str | None:
    try:
        return None if is_missing(value) else dates.parse_any_month(str(value)[:100], order)
    except ValueError:
        raise InputError(f"{name} {quoted(value)} is not a month such as 2010-04") from None


def parse_symbol(value: object, name: str = "symbol") -> str:
    """Some venues number their instruments, and some pad their names."""
    if not isinstance(value, str) and type(value) is not int:
        raise InputError(f"{name} {quoted(value)} is not text or a whole number")
    if not (symbol := str(value).strip().strip("\x00")):
        raise InputError(f"{name} is empty")
    return symbol


def scaled(value: object, scale: Decimal | None) -> object:
    """A fixed-point number times its scale, exactly. Anything else is left for its parser."""
    if scale is None or not isinstance(value, str | int | float | Decimal):
        return value
    if not _UNSCALED.fullmatch(spelled := str(value).strip()) or spelled in _NO_PRICE:
        return value
    return plain(EXACT.multiply(Decimal(spelled), scale))


def _message_stamp(value: object, name: str, order: str | None) -> Stamp:
    if isinstance(value, date):  # from a format that has types for times
        return value
    text = str(value)
    if _COMPACT_DATE.fullmatch(text) or COMPACT_TIME.fullmatch(text):
        return written_stamp(text, name, order)
    with suppress(ValueError, ArithmeticError):
        if _BARE_NUMBER.fullmatch(text):
            return dates.from_epoch(Decimal(text[:40]))
        if (moment := datetime.fromisoformat(text.replace("z", "Z"))).tzinfo:
            return moment
    # A small number may count seconds since midnight, so it is not taken for a spreadsheet's day.
    if _BARE_NUMBER.fullmatch(text) or re.fullmatch(r"\d\d?:\d\d.*", text):
        raise InputError(
            f"{name} {quoted(value)} is not a date or a time; if it is a time of day, give "
            "--tick-field date=THEIRS"
        )
    return written_stamp(text, name, order)
