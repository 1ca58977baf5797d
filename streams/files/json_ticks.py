"""JSON Lines in the form of the tick topic, decoded just as a worker decodes them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from itertools import islice

import orjson

from streams.files.delimited import CHUNK_ROWS
from streams.files.options import ReadOptions
from streams.files.series import PriceFile, first_usable
from streams.files.stamps import is_midnight, market_zone
from streams.files.text import Text
from streams.ticks.batch import TickBatch
from streams.ticks.decoding import decode_ticks
from streams.ticks.mapping import ROLES, TickMapping

_HEAD_LINES = 256


def survey_json_ticks(text: Text, options: ReadOptions) -> PriceFile | None:
    """None where the text is of some other form, and so is better read as a table."""
    if not text.is_json_lines or options.is_daily:
        return None
    renamed = {
        "ts" if role in ("time", "date") else role: name for role, name in options.columns.items()
    }
    names = TickMapping.parse(f"{role}={name}" for role, name in renamed.items() if role in ROLES)
    name, stride = text.source.name, text.sample_stride
    with _lines(text) as lines:
        sampled = list(islice(lines, 0, None, stride))
    sample = _decode(name, range(1, 1 + stride * len(sampled), stride), sampled, names)
    if not _is_tick_form(sample, market_zone(options)):
        return None
    is_renamed = options.symbol is not None and _has_one_symbol(text, names, sample)

    def batches(size: int) -> Iterator[TickBatch]:
        for places, lines in _chunks(text, size):
            batch = _decode(name, places, lines, names)
            if is_renamed and options.symbol:
                batch.symbols = [options.symbol] * len(batch)
            yield batch

    return PriceFile(text.source, batches, first_usable(name, batches(_HEAD_LINES)), sample)


def _is_tick_form(sample: TickBatch, zone: tzinfo) -> bool:
    """Not if most lack a field or a zone, or are daily bars stamped with a time."""
    unlike = [reject for reject in sample.rejects if reject.reason != "not_json"]
    if not len(sample) or len(unlike) > 3 * len(sample):
        return False
    midnights = (isinstance(at, datetime) and is_midnight(at, zone) for at in sample.times)
    return not (sample.bars and 2 * sum(midnights) > len(sample))


def _has_one_symbol(text: Text, names: TickMapping, sample: TickBatch) -> bool:
    symbols = set(sample.symbols)
    if len(symbols) > 1:
        return False
    key, value = orjson.dumps(names.symbol), orjson.dumps(sample.symbols[0])
    # Counting bytes clears most chunks without parsing them.
    spelled = re.compile(re.escape(key) + rb"\s*:\s*" + re.escape(value))
    for places, lines in _chunks(text, CHUNK_ROWS):
        block = b"".join(lines)
        match = spelled.search(block)
        if match and block.count(match[0]) == len(lines):
            continue
        if set(_decode("", places, lines, names).symbols) - symbols:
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


def _decode(name: str, places: Sequence[int], lines: list[bytes], names: TickMapping) -> TickBatch:
    if any(map(bytes.isspace, lines)):
        places = [place for place, line in zip(places, lines, strict=True) if not line.isspace()]
        lines = [line for line in lines if not line.isspace()]
    return decode_ticks(name, places, lines, names)
