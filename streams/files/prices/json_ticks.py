"""JSON Lines in the form of the tick topic, decoded just as a worker decodes them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count, islice
from typing import Any

import orjson

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices.batches import PriceFile
from streams.files.prices.daily import DailyDates
from streams.files.prices.unread_columns import UnreadColumns
from streams.files.sources.delimited import CHUNK_ROWS
from streams.files.sources.text import Text
from streams.ticks.advice import fields_of
from streams.ticks.batch import Tick, TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.errors import BadMessageError
from streams.ticks.mapping import KEY, ROLES, TIMESTAMP, TickMapping
from streams.ticks.messages import Messages, Record

_HEAD_LINES = 256
_NESTED = re.compile(r'":\s*(\[\s*)?\{')


def survey_json_ticks(text: Text, options: ReadOptions) -> PriceFile | None:
    """None where the text is of some other form, and so is better read as a table."""
    is_lists = bool(
        re.match(r"\s*\[" if options.ticks.is_positional else r"\s*\[\s*[{\]]", text.head)
    )
    if not (text.is_json_lines or is_lists):
        return None
    name, mapping, stride = text.source.name, _mapping(options), text.sample_stride
    with _lines(text) as lines:
        sampled = _messages(name, 1, stride, list(islice(lines, 0, None, stride)))
    if not (is_lists or _reaches_inside(options.ticks, text)):
        if options.is_daily or not _is_tick_form(sampled, mapping, options):
            return None
    elif mapping.symbol == "symbol" and not TickDecoder(mapping).decode(sampled):
        mapping = _with_a_symbol(mapping, options, sampled)
    decoder = TickDecoder(mapping)

    def decoded(size: int) -> Iterator[TickBatch]:
        return map(decoder.decode, _chunks(text, size))

    if (head := next(filter(None, decoded(_HEAD_LINES)), None)) is None:
        raise InputError(_advice(text, decoder))
    sample = decoder.decode(sampled) or head
    is_renamed = options.symbol and _has_one_symbol(text, decoder, set(sample.symbols), is_lists)

    def renamed(batch: TickBatch) -> TickBatch:
        return replace(batch, symbols=[str(options.symbol)] * len(batch)) if is_renamed else batch

    return PriceFile(text.source, lambda size: map(renamed, decoded(size)), renamed(head), sample)


def refuse_if_nested(text: Text, options: ReadOptions) -> None:
    """For JSON Lines that cannot be read as a table either: say how to reach into them."""
    if text.is_json_lines and _NESTED.search(text.head):
        decoder = TickDecoder(_mapping(options))
        if not decoder.decode(next(_chunks(text, _HEAD_LINES))):
            raise InputError(_advice(text, decoder))


def _advice(text: Text, decoder: TickDecoder) -> str:
    for role, path in decoder.mapping.paths.items():
        if path.partition(".")[0] in (KEY, TIMESTAMP) and f'"{path}"' not in text.head:
            return f"--tick-field {role}={path} is part of a Kafka record, and a file has none"
    advice = decoder.advice(1) or "there are no ticks"
    return advice[0].lower() + advice[1:]


def _mapping(options: ReadOptions) -> TickMapping:
    """A `--column` serves as a `--tick-field`."""
    paths: dict[str, Any] = {role: name for role, name in options.columns.items() if role in ROLES}
    # A table can do without a symbol or a time of day. A message cannot.
    if time := options.columns.get("time") or paths.pop("date", None):
        paths["ts"] = time
    paths["symbol"] = paths.get("symbol") or options.ticks.symbol
    return replace(options.mapping, **paths)


def _with_a_symbol(mapping: TickMapping, options: ReadOptions, sampled: Messages) -> TickMapping:
    """For messages with no field of that name: the field that has the user's symbol, or else that
    symbol for them all."""
    symbol = options.symbol or options.default_symbol
    unnamed = replace(mapping, default_symbol=symbol)
    if symbol is None or options.columns.get("symbol") == "":
        return unnamed
    decoder = TickDecoder(unnamed)
    formats, reader = decoder.formats, decoder.careful
    rows = []
    for record in sampled.records:
        with suppress(BadMessageError):
            document = formats.decode(record.value)
            outer = {p: v for p, v in fields_of(document).items() if "0" not in p.split(".")}
            for item, tick in zip(
                reader.items(document), reader.read(record, sampled), strict=False
            ):
                if isinstance(tick, Tick):
                    rows.append((tick, {p: str(v) for p, v in (outer | fields_of(item)).items()}))
    names = {path: path for _, cells in rows for path in cells if path not in mapping.all_paths}
    unread = UnreadColumns(InputError, names, rows)
    if path := unread.column_with(symbol):
        return replace(mapping, symbol=path)
    unread.require_one_instrument("--tick-field")
    return unnamed


def _reaches_inside(mapping: TickMapping, text: Text) -> bool:
    """Whether the options name something that no column of a table could be."""
    paths = (path for path in mapping.all_paths if "." in path or path.startswith("@"))
    return bool(mapping.list_path) or any(f'"{path}"' not in text.head for path in paths)


def _is_tick_form(sampled: Messages, mapping: TickMapping, options: ReadOptions) -> bool:
    """Not if most lack a field or are daily bars stamped with a time. Nor if many leave a doubt
    that the file as a whole may settle."""
    untold = replace(mapping, zone=None, date_order=None, decimal_mark=None)
    sample = TickDecoder(untold).decode(sampled)
    unlike = [reject.detail for reject in sample.rejects if reject.reason != "not_json"]
    doubts = sum("; give --d" in detail for detail in unlike)
    if not len(sample) or len(unlike) > 3 * len(sample) or 20 * doubts > len(sample):
        return False
    venues = (terms.zone for terms in options.terms_for([options.symbol]))
    dates = DailyDates((mapping.zone or next(venues, UTC),))
    midnights = (1 for at in sample.times if isinstance(at, datetime) and dates.midnight(at))
    return not (sample.bars and 2 * sum(midnights) > len(sample))


def _has_one_symbol(text: Text, decoder: TickDecoder, symbols: set[str], is_lists: bool) -> bool:
    mapping = decoder.mapping
    if len(symbols) > 1 or mapping.default_symbol:
        return len(symbols) == 1
    key, value = (orjson.dumps(part).decode() for part in (mapping.symbol, *symbols))
    field = re.search(rf"{re.escape(key)}\s*:\s*{re.escape(value)}", text.head)
    if field and not (is_lists or mapping.list_path) and text.each_line_has(field[0]):
        return True
    return all(set(decoder.decode(part).symbols) <= symbols for part in _chunks(text, CHUNK_ROWS))


@contextmanager
def _lines(text: Text) -> Iterator[Iterator[bytes]]:
    if text.encoding == "utf-8" and text.has_short_lines:
        with text.source.open() as stream:
            yield stream
    else:
        with text.open() as lines:
            yield map(str.encode, lines)


def _chunks(text: Text, size: int) -> Iterator[Messages]:
    first = 1
    with _lines(text) as stream:
        while lines := list(islice(stream, text.lines_at_once(size))):
            yield _messages(text.source.name, first, 1, lines)
            first += len(lines)


def _messages(name: str, first: int, stride: int, lines: list[bytes]) -> Messages:
    records = list(map(Record, count(first, stride), lines))
    if any(map(bytes.isspace, lines)):
        records = [record for record in records if not record.value.isspace()]
    return Messages(name, records)
