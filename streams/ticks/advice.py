"""Words why a feed gives no tick at all. Which field means what is for the user to say."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from rules.errors import quoted
from streams.ticks.batch import Decoded
from streams.ticks.careful import NO_LIST
from streams.ticks.errors import BadMessageError, SchemasNeededError
from streams.ticks.formats.choice import FormatChoice
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Record

_MAX_SAMPLES = 10
_MAX_FIELDS_SHOWN = 24
_MAX_FIELDS = 300
_MAX_FIELD_DEPTH = 6
# Debezium's parts that do not describe the row as it now is.
_OTHER_PARTS = re.compile(r"(payload\.)?(before|source|transaction)\.")
_BASE64 = re.compile(r"(?=.*[A-Za-z])([\w+/]{2}[\w+/=]{2})+")
_OPTIONS = (
    "Say which is which with --tick-field symbol=FIELD --tick-field ts=FIELD --tick-field "
    "price=FIELD, and likewise date, bid, ask, high and low. --tick-list PATH names a list of "
    "ticks, and --tick-where FIELD=VALUE the ticks that count"
)
_NO_SCALE = (
    "If its price is Kafka Connect's base64, the scale is not in the message: have the connector "
    "send schemas, or decimals as text or numbers"
)


class UnreadFeed:
    """Keeps a few of a feed's messages, until one gives a tick."""

    def __init__(self, mapping: TickMapping, formats: FormatChoice) -> None:
        self._mapping = mapping
        self._formats = formats
        self._has_tick = False
        self._rejected = self._ignored = 0
        self._rejects: list[tuple[bytes, str]] = []
        self._last_ignored: list[tuple[bytes, str]] = []

    def note(self, records: Sequence[Record], found: Decoded) -> None:
        self._has_tick |= bool(found.ticks)
        if self._has_tick:
            return
        values = {record.offset: record.value for record in records}
        rejects = [reject for reject in found.rejects if reject.reason != "tombstone"]
        self._rejected += len({reject.place for reject in rejects})
        for reject in rejects[: _MAX_SAMPLES - len(self._rejects)]:
            self._rejects.append((reject.original, reject.detail))
        for cause, places in found.ignored.items():
            self._ignored += len(set(places))
            option = "lacks the list of ticks" if cause == NO_LIST else "fails --tick-where"
            self._last_ignored = [(values[places[-1]], f"it {option}")]

    def advice(self, at_least: int = 10) -> str | None:
        """If so many messages have been read and none gave a tick: why, and what would mend it."""
        # A feed may well start with a few heartbeats, so it takes more of those.
        if self._has_tick or (self._rejected < at_least and self._ignored < at_least**3):
            return None
        if not (samples := self._rejects or self._last_ignored):
            return None
        # The fullest message is the likeliest to be a tick.
        message, cause = max(samples, key=lambda sample: len(self._fields(sample[0])))
        count = self._rejected + self._ignored
        verdict = "rejected" if not self._ignored else "rejected or left out"
        sentences = [f"No tick could be read: every message so far ({count:,}) was {verdict}"]
        sentences.append(f"For one of them, {cause}")
        if fields := self._fields(message):
            shown = [f"{quoted(path)[1:-1]}={quoted(value, 30)}" for path, value in fields.items()]
            more = ", ..." if len(shown) > _MAX_FIELDS_SHOWN else ""
            sentences.append(f"Its fields are {', '.join(shown[:_MAX_FIELDS_SHOWN])}{more}")
            is_base64 = _BASE64.fullmatch(str(fields.get(self._mapping.price, ""))[:100])
            sentences.append(_NO_SCALE if is_base64 else _OPTIONS)
        return ". ".join(sentences)

    def _fields(self, message: bytes) -> dict[str, Any]:
        with suppress(BadMessageError, SchemasNeededError):
            return fields_of(self._formats.decode(message))
        return {}


def fields_of(document: Any) -> dict[str, Any]:
    """The single values in a message, by path. Of a list, only its first item is shown."""

    def walk(node: Any, path: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        if not isinstance(node, dict | list):
            if path and node is not None:
                yield ".".join(path), node
        elif len(path) < _MAX_FIELD_DEPTH:
            for key, value in node.items() if isinstance(node, dict) else enumerate(node[:1]):
                if not (key == "schema" and not path and "payload" in node):
                    yield from walk(value, (*path, str(key)))

    found = islice(walk(document, ()), _MAX_FIELDS)
    return dict(sorted(found, key=lambda field: bool(_OTHER_PARTS.match(field[0]))))
