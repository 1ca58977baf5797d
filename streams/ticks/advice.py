"""Words why a feed gives no tick at all, and works out the options that would read it."""

import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

from rules.errors import InputError, quoted
from rules.values.decimals import parse_price
from streams.ticks.batch import Reject, Tick, TickBatch
from streams.ticks.careful import NO_LIST, CarefulReader, in_key
from streams.ticks.errors import BadMessageError
from streams.ticks.formats.choice import FormatChoice, SchemasNeededError
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.messages import Messages, TickMessage
from streams.ticks.paths import find
from streams.ticks.values import parse_time, scaled

_MAX_SAMPLES = 10
_MAX_FIELDS_SHOWN = 20
_MAX_FIELDS = 300
_MAX_FIELD_DEPTH = 6
# The usual names, in lower case and without punctuation, the likeliest first.
_NAMES = {
    "symbol": "symbol sym ticker ric instrument instrumentid security securityid productid "
    "underlying code isin pair s name id",
    "ts": "ts timestamp time tsevent tradetime eventtime datetime t transacttime date tsms at",
    "price": "price px last lastprice lastpx tradeprice p close c value",
    "bid": "bid bidprice bidpx bestbid bp b",
    "ask": "ask askprice askpx bestask offer ap a",
}
# Debezium's parts that do not describe the row as it now is.
_OTHER_PARTS = re.compile(r"(payload\.)?(before|source|transaction)\.")
_USUAL_SCALE = Decimal("1e-9")


class UnreadFeed:
    """Keeps a few of a feed's messages, until one gives a tick."""

    def __init__(self, mapping: TickMapping, formats: FormatChoice) -> None:
        self._mapping = mapping
        self._formats = formats
        self._has_tick = False
        self._rejected = self._ignored = 0
        self._rejects: list[tuple[TickMessage, str]] = []
        self._ignored_sample: tuple[TickMessage, str] | None = None

    def note(self, messages: Messages, batch: TickBatch) -> None:
        self._has_tick |= len(batch) > 0
        if self._has_tick:
            return
        rejects = [reject for reject in batch.rejects if reject.reason != "tombstone"]
        self._rejected += len({reject.place for reject in rejects})
        for reject in rejects[: _MAX_SAMPLES - len(self._rejects)]:
            self._rejects.append((_message_at(messages, reject.place), reject.detail))
        for cause, places in batch.ignored.items():
            self._ignored += len(set(places))
            option = "lacks the list of ticks" if cause == NO_LIST else "fails --tick-where"
            self._ignored_sample = (_message_at(messages, places[-1]), f"it {option}")

    def advice(self, at_least: int) -> str | None:
        # A feed may well start with a few heartbeats, so it takes more of those.
        if self._has_tick or (self._rejected < at_least and self._ignored < at_least**3):
            return None
        samples = self._rejects or ([self._ignored_sample] if self._ignored_sample else [])
        if not samples:
            return None
        # The fullest message is the likeliest to be a tick.
        message, cause = max(samples, key=lambda one: len(_fields(self._document(one[0]))))
        count = self._rejected + self._ignored
        verdict = "rejected" if not self._ignored else "rejected or left out"
        sentences = [f"No tick could be read: every message so far ({count:,}) was {verdict}"]
        sentences.append(f"For one of them, {cause}")
        document = self._document(message)
        if fields := _fields(document):
            shown = [f"{_printable(path)}={quoted(value, 30)}" for path, value in fields.items()]
            more = ", ..." if len(shown) > _MAX_FIELDS_SHOWN else ""
            sentences.append(f"Its fields are {', '.join(shown[:_MAX_FIELDS_SHOWN])}{more}")
            sentences.append(self._suggestion(document, message))
        return ". ".join(sentences)

    def _document(self, message: TickMessage) -> Any:
        with suppress(BadMessageError, SchemasNeededError):
            return self._formats.decode(message.value)
        return None

    def _suggestion(self, document: Any, message: TickMessage) -> str:
        """Only options that do read the sample are suggested."""
        given = self._mapping
        with suppress(InputError, BadMessageError, SchemasNeededError):
            guess = self._guess(document, message)
            outcomes = CarefulReader(guess, self._formats.decode_key).read(document, message)
            if (options := _options(given, guess)) and isinstance(outcomes[0], Tick):
                return f"This would read it: {_printable(options, 500)}"
            if isinstance(outcomes[0], Reject) and _has_base64_price(document, guess):
                return (
                    "If its price is Kafka Connect's base64, the scale is not in the message: have "
                    "the connector send schemas, or decimals as text or numbers"
                )
        return "Say where the fields are with --tick-field, --tick-list and --tick-where"

    def _guess(self, document: Any, message: TickMessage) -> TickMapping:
        guess = self._mapping
        if not CarefulReader(guess, self._formats.decode_key).items(document):
            guess = replace(guess, list_path=None)
        if not guess.list_path and (list_path := _list_of_ticks(document)):
            guess = replace(guess, list_path=list_path)
        item, *_ = CarefulReader(guess, self._formats.decode_key).items(document) or [document]
        own = _fields(item)
        outer = _outside_lists(_fields(document))
        paths: dict[str, str] = {}
        for role in _NAMES:
            for fields in (own, outer) if role in ("symbol", "ts") else (own,):
                if path := _likeliest(role, fields, getattr(guess, role)):
                    paths.setdefault(role, path)
        if "symbol" not in paths and message.key is not None:
            paths["symbol"] = KEY
            if isinstance(key := in_key(self._formats.decode_key(message.key), KEY), dict):
                paths["symbol"] += f".{_likeliest('symbol', _fields(key), '')}"
        if "ts" not in paths and message.written_ms >= 0:
            paths["ts"] = TIMESTAMP
        if "price" in paths or not {"bid", "ask"} <= paths.keys():
            paths = {role: path for role, path in paths.items() if role not in ("bid", "ask")}
        price = own.get(paths.get("price") or paths.get("bid", ""))
        is_fixed_point = guess.price_scale is None and re.fullmatch(r"\d{13,}", str(price))
        scale = _USUAL_SCALE if is_fixed_point else guess.price_scale
        return replace(guess, **paths, price_scale=scale)  # type: ignore[arg-type]


def _message_at(messages: Messages, place: int) -> TickMessage:
    return messages.message(messages.places.index(place))


def _fields(document: Any) -> dict[str, Any]:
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


def _outside_lists(fields: dict[str, Any]) -> dict[str, Any]:
    return {path: value for path, value in fields.items() if "0" not in path.split(".")}


def _list_of_ticks(document: Any) -> str | None:
    """The path to a list of objects with prices, if the message has no price outside lists."""
    fields = _fields(document)
    outside = _outside_lists(fields)
    if _likeliest("price", outside, "") or _likeliest("bid", outside, ""):
        return None
    path = _likeliest("price", fields, "") or _likeliest("bid", fields, "")
    return path.partition(".0.")[0] if path and ".0." in path else None


def _likeliest(role: str, fields: dict[str, Any], given: str) -> str | None:
    fitting = [path for path, value in fields.items() if _fits(role, value)]
    if given in fitting:
        return given
    names = _NAMES[role].split()
    ranked = [
        (bool(_OTHER_PARTS.match(path)), names.index(name), -path.count("."), path)
        for path in fitting
        for name in (_bare(path.split(".")[-1]), _bare("".join(path.split(".")[-2:])))
        if name in names
    ]
    if ranked:
        return min(ranked)[-1]
    texts = (path for path in fitting if isinstance(fields[path], str))
    return next(texts, None) if role == "ts" else None


def _fits(role: str, value: object) -> bool:
    if role == "symbol":
        return isinstance(value, str) and bool(value)
    try:
        if role == "ts":
            return 1990 <= parse_time(value).year < 2100
        parse_price(scaled(value, _USUAL_SCALE) if str(value).isdigit() else value)
    except InputError:
        return False
    return True


def _has_base64_price(document: Any, guess: TickMapping) -> bool:
    fields = _fields(document)
    named = (v for path, v in fields.items() if _bare(path.split(".")[-1]) in ("price", "px"))
    values = [find(document, guess.price), *named]
    return any(re.fullmatch(r"([\w+/]{2}[\w+/=]{2})+", str(value)) for value in values if value)


def _options(given: TickMapping, guess: TickMapping) -> str:
    words = []
    if guess.list_path != given.list_path:
        words += ["--tick-list", guess.list_path or ""]
    for role, path in guess.paths.items():
        if path != getattr(given, role):
            words += ["--tick-field", f"{role}={path}"]
    if guess.price_scale != given.price_scale:
        words += ["--price-scale", "1e-9"]
    return shlex.join(words)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _printable(text: str, limit: int = 60) -> str:
    return quoted(text, limit)[1:-1]
