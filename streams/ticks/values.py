"""Times and prices as feeds write them."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from rules.errors import InputError, quoted
from rules.values.decimals import EXACT, MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS, plain

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MAX_AHEAD_OF_RECORD = timedelta(minutes=5)

_MICROSECOND = timedelta(microseconds=1)
_UNSCALED = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?", re.ASCII)
# Fixed-point feeds write the largest integer where they have no price. It is left too long.
_NO_PRICE = (str(2**63 - 1), str(2**64 - 1))
_PLAIN_DIGITS = re.compile(r"[0-9.]*")


def parse_time(value: object, name: str = "ts") -> datetime | date:
    """Read an RFC 3339 time, a date, or an epoch number, to the microsecond."""
    if isinstance(value, date):  # from a format that has types for times
        if isinstance(value, datetime) and value.tzinfo is None:
            raise InputError(f"{name} {quoted(value)} has no zone")
        return value
    try:
        if isinstance(value, str):
            if len(value) == len("2010-04-01") and value[4] == "-":
                return date.fromisoformat(value)
            if not value.replace(".", "", 1).isdigit():
                moment = datetime.fromisoformat(value.replace("z", "Z"))
                if moment.tzinfo is None:
                    raise InputError(f"{name} {quoted(value)} has no zone; add Z or an offset")
                return moment
        if isinstance(value, str | int | float | Decimal) and not isinstance(value, bool):
            return _from_epoch(value if isinstance(value, int) else Decimal(str(value)[:40]))
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f"{name} {quoted(value)} is not an RFC 3339 time, a date or an epoch number")


def scaled(value: object, scale: Decimal | None) -> object:
    """A fixed-point number times its scale, exactly. Anything else is left for its parser."""
    if scale is None or not isinstance(value, str | int | float | Decimal):
        return value
    if not _UNSCALED.fullmatch(spelled := str(value).strip()) or spelled in _NO_PRICE:
        return value
    return plain(EXACT.multiply(Decimal(spelled), scale))


def plain_price_floats(prices: Sequence[str]) -> list[float]:
    """Check a column of prices at once. Raises ValueError unless all are plain and valid."""
    floats = list(map(float, prices))
    longest = max(map(len, prices))
    if not (
        _PLAIN_DIGITS.fullmatch("".join(prices))
        and min(floats) > 0
        and longest <= MAX_DECIMAL_PLACES
        and (longest <= MAX_WHOLE_DIGITS or max(floats) < 10**MAX_WHOLE_DIGITS)
    ):
        raise ValueError("some price needs a closer look")
    return floats


def is_ahead(at: datetime | date, record_time_ms: int) -> bool:
    """Whether a tick is stamped well after its Kafka record was written."""
    moment = at if isinstance(at, datetime) else datetime(at.year, at.month, at.day, tzinfo=UTC)
    return record_time_ms < (moment - EPOCH - MAX_AHEAD_OF_RECORD).total_seconds() * 1000


def _from_epoch(number: int | Decimal) -> datetime:
    """The unit shows in the size: from 1973 on, no two units overlap."""
    if number < 10**8:
        raise ValueError("too small for an epoch time")
    if number < 10**11:
        microseconds = number * 10**6
    elif number < 10**14:
        microseconds = number * 1000
    else:
        microseconds = number if number < 10**17 else number // 1000
    return EPOCH + _MICROSECOND * int(microseconds)
