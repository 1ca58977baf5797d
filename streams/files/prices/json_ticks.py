"""JSON Lines in the form of the tick topic, decoded just as a worker decodes them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import islice
from typing import Any

import orjson

from rules.errors import InputError
from streams.files.cells.stamps import market_zone
from streams.files.options import ReadOptions
from streams.files.prices.daily import is_midnight
from streams.files.prices.series import PriceFile
from streams.files.sources.delimited import CHUNK_ROWS
from streams.files.sources.text import Text
from streams.ticks.batch import TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import KEY, ROLES, TIMESTAMP, TickMapping
from streams.ticks.messages import Messages

_HEAD_LINES = 256
_NESTED = re.compile(r'":\s*(\[\s*)?\{')


def survey_json_ticks(text: Text, options: ReadOptions) -> PriceFile | None:
    """None where the text is of some other form, and so is better read as a table."""
    is_lists = _has_lists_for_lines(text, options.ticks)
    if not (text.is_json_lines or is_lists):
        return None
    mapping = _mapping(options)
    is_no_table = is_lists or _reaches_inside(options.ticks, text)
    if options.is_daily and not is_no_table:
        return None
    name, stride, decoder = text.source.name, text.sample_stride, TickDecoder(mapping)
    with _lines(text) as lines:
        sampled = list(islice(lines, 0, None, stride))
    sample = _decode(name, range(1, 1 + stride * len(sampled), stride), sampled, decoder)
    if not (is_no_table or _is_tick_form(sample, market_zone(options))):
        return None

    def decoded(size: int) -> Iterator[TickBatch]:
        return (_decode(name, places, lines, decoder) for places, lines in _chunks(text, size))

    if (head := next(filter(None, decoded(_HEAD_LINES)), None)) is None:
        raise InputError(f"{name}: {_advice(text, mapping, decoder)}")
    sample = sample or head
    is_renamed = options.symbol is not None and _has_one_symbol(text, decoder, sample, is_lists)

    def renamed(batch: TickBatch) -> TickBatch:
        if is_renamed and options.symbol:
            return replace(batch, symbols=[options.symbol] * len(batch))
        return batch

    return PriceFile(text.source, lambda size: map(renamed, decoded(size)), renamed(head), sample)


def refuse_if_nested(text: Text, options: ReadOptions) -> None:
    """For JSON Lines that cannot be read as a table either: say how to reach into them."""
    if text.is_json_lines and _NESTED.search(text.head):
        decoder = TickDecoder(mapping := _mapping(options))
        for places, lines in islice(_chunks(text, _HEAD_LINES), 1):
            if not _decode(text.source.name, places, lines, decoder):
                raise InputError(f"{text.source.name}: {_advice(text, mapping, decoder)}")


def _advice(text: Text, mapping: TickMapping, decoder: TickDecoder) -> str:
    for role, path in mapping.paths.items():
        if path.partition(".")[0] in (KEY, TIMESTAMP) and f'"{path}"' not in text.head:
            return f"--tick-field {role}={path} is part of a Kafka record, and a file has none"
    advice = decoder.advice(1) or "there are no ticks"
    return advice[0].lower() + advice[1:]


def _mapping(options: ReadOptions) -> TickMapping:
    """A `--column` serves as a `--tick-field`."""
    columns = options.columns.items()
    paths: dict[str, Any] = {"ts" if role in ("time", "date") else role: n for role, n in columns}
    # A table can do without a symbol or a time of day. A message cannot.
    return replace(
        options.ticks,
        **{r: p for r, p in paths.items() if r in ROLES and (p or r not in ("symbol", "ts"))},
    )


def _has_lists_for_lines(text: Text, mapping: TickMapping) -> bool:
    first, _, _ = text.head.lstrip().partition("\n")
    try:
        items = orjson.loads(first)
    except orjson.JSONDecodeError:
        return False
    return isinstance(items, list) and (
        mapping.is_positional or not items or isinstance(items[0], dict)
    )


def _reaches_inside(mapping: TickMapping, text: Text) -> bool:
    """Whether the options name something that no column of a table could be."""
    paths = (path for path in mapping.all_paths if "." in path or path.startswith("@"))
    return bool(mapping.list_path) or any(f'"{path}"' not in text.head for path in paths)


def _is_tick_form(sample: TickBatch, zone: tzinfo) -> bool:
    """Not if most lack a field or a zone, or are daily bars stamped with a time."""
    unlike = [reject for reject in sample.rejects if reject.reason != "not_json"]
    if not len(sample) or len(unlike) > 3 * len(sample):
        return False
    midnights = (isinstance(at, datetime) and is_midnight(at, zone) for at in sample.times)
    return not (sample.bars and 2 * sum(midnights) > len(sample))


def _has_one_symbol(text: Text, decoder: TickDecoder, sample: TickBatch, is_lists: bool) -> bool:
    symbols = set(sample.symbols)
    if len(symbols) > 1:
        return False
    key, value = orjson.dumps(decoder.mapping.symbol), orjson.dumps(sample.symbols[0])
    is_one_a_line = not (is_lists or decoder.mapping.list_path)
    # Counting bytes clears most chunks without parsing them.
    spelled = re.compile(re.escape(key) + rb"\s*:\s*" + re.escape(value))
    for places, lines in _chunks(text, CHUNK_ROWS):
        block = b"".join(lines)
        match = spelled.search(block)
        if is_one_a_line and match and block.count(match[0]) == len(lines):
            continue
        if set(_decode("", places, lines, decoder).symbols) - symbols:
            return False
    return True


@contextmanager
def _lines(text: Text) -> Iterator[Iterator[bytes]]:
    if text.encoding == "utf-8" and text.has_line_feeds:
        with text.source.open() as stream:
            yield stream
    else:
        with text.open() as lines:
            yield map(str.encode, lines)


def _chunks(text: Text, size: int) -> Iterator[tuple[range, list[bytes]]]:
    line = 1
    with _lines(text) as stream:
        while lines := list(islice(stream, size)):
            yield range(line, line + len(lines)), lines
            line += len(lines)


def _decode(
    name: str, places: Sequence[int], lines: list[bytes], decoder: TickDecoder
) -> TickBatch:
    if any(map(bytes.isspace, lines)):
        places = [place for place, line in zip(places, lines, strict=True) if not line.isspace()]
        lines = [line for line in lines if not line.isspace()]
    return decoder.decode(Messages(name, places, lines))
