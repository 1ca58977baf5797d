"""The exact values of the decimal and time types that formats share.

None of these raises, since the field may be one that is not read. A value that is out of range
becomes text that says so, and so is no price and no time.
"""

import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from rules.values.decimals import plain
from streams.ticks.values import EPOCH

OUT_OF_RANGE = "(out of range)"

_MAX_DECIMAL_BYTES = 64
_MAX_SCALE = 200
_FLOAT32 = struct.Struct("f")


def decimal_text(unscaled: bytes, scale: int) -> str:
    """`unscaled` is a big-endian integer in two's complement."""
    if len(unscaled) > _MAX_DECIMAL_BYTES or abs(scale) > _MAX_SCALE:
        return OUT_OF_RANGE
    return plain(Decimal(f"{int.from_bytes(unscaled, signed=True)}e{-scale}"))


def time_reader(per_second: int, epoch: datetime = EPOCH) -> Callable[[int], datetime | str]:
    """For times that count so many units a second. A fraction of a microsecond is cut off."""
    step = timedelta(microseconds=max(10**6 // per_second, 1))
    per_step = max(per_second // 10**6, 1)

    def read(count: int) -> datetime | str:
        try:
            return epoch + step * (count // per_step)
        except OverflowError:
            return OUT_OF_RANGE

    return read


def clock_reader(per_second: int) -> Callable[[int], str]:
    """For a time of day that counts so many units a second."""
    read = time_reader(per_second)
    return lambda count: (
        f"{read(count):%T.%f}" if 0 <= count < 86_400 * per_second else OUT_OF_RANGE
    )


def date_of(days: int) -> date | str:
    try:
        return EPOCH.date() + timedelta(days)
    except OverflowError:
        return OUT_OF_RANGE


def shortest_float32(widened: float) -> float:
    """A 32-bit 8.2 arrives as 8.199999809265137. This gives 8.2."""
    for digits in range(6, 10):
        short = float(f"{widened:.{digits}g}")
        with suppress(OverflowError):
            if _FLOAT32.unpack(_FLOAT32.pack(short))[0] == widened:
                return short
    return widened


# Kafka Connect's and Debezium's types that are held in an integer, by name.
CONNECT_TIMES: dict[str, Callable[[int], Any]] = {
    "org.apache.kafka.connect.data.Date": date_of,
    "org.apache.kafka.connect.data.Timestamp": time_reader(10**3),
    "org.apache.kafka.connect.data.Time": clock_reader(10**3),
    "io.debezium.time.Time": clock_reader(10**3),
    "io.debezium.time.MicroTime": clock_reader(10**6),
    "io.debezium.time.NanoTime": clock_reader(10**9),
    "io.debezium.time.Date": date_of,
    "io.debezium.time.Timestamp": time_reader(10**3),
    "io.debezium.time.MicroTimestamp": time_reader(10**6),
    "io.debezium.time.NanoTimestamp": time_reader(10**9),
}
CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"
VARIABLE_SCALE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
