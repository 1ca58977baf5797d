"""A record of the rejects topic, and the day that it belongs to."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from typing import Any, NamedTuple

import msgspec

from rules.errors import InputError, require_version
from streams.kafka.topics.messages import REJECT_FORMAT_VERSION
from streams.ticks.values import parse_time

# The original may be cut short, and its fields may have the feed's own names.
_TIMES = (
    re.compile(r'"ts"\s*:\s*"?([\w:.+ -]+)'),
    re.compile(r"\b(\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:?\d\d))"),
    re.compile(r'"(?:t|ts_\w+|\w*(?:time|stamp|date)\w*)"\s*:\s*"?([\d.-]+)', re.IGNORECASE),
)
# The tick's time is just what was wrong with these.
_WRONGLY_STAMPED = ("bad_time", "future")


class _Value(msgspec.Struct):
    version: int
    reason: str
    detail: str
    topic: str
    partition: int
    offset: int
    symbol: str | None
    original: str


class PublishedReject(NamedTuple):
    """`at` is the tick's own time where that can be read, and else when it was rejected."""

    at: datetime | date
    symbol: str | None
    reason: str
    detail: str
    place: str
    original: str

    def day(self, zone: tzinfo) -> date:
        return self.at.astimezone(zone).date() if isinstance(self.at, datetime) else self.at


def read_reject(record: Any) -> PublishedReject:
    """From a Kafka record. Raises InputError."""
    try:
        value = msgspec.json.decode(record.value or b"", type=_Value)
    except (msgspec.MsgspecError, UnicodeDecodeError):
        raise InputError(f"reject at offset {record.offset}: it is not a worker's") from None
    require_version("reject", value.version, REJECT_FORMAT_VERSION)
    at = None if value.reason in _WRONGLY_STAMPED else _time_in(value.original)
    at = at or datetime.fromtimestamp(record.timestamp / 1000, UTC)
    place = f"{value.topic} partition {value.partition} offset {value.offset}"
    return PublishedReject(at, value.symbol, value.reason, value.detail, place, value.original)


def _time_in(original: str) -> datetime | date | None:
    for pattern in _TIMES:
        if found := pattern.search(original):
            with suppress(InputError):
                if date.min.year < (at := parse_time(found[1].strip())).year < date.max.year:
                    return at
    return None
