"""A file of a topic's messages is read as the topic is."""

import pytest

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices.reading import read_prices
from streams.ticks.mapping import TickMapping
from tests.ticks.wrappings import WRAPPINGS, Feed, synthetic_ticks

TICKS = synthetic_ticks(30)
IN_FILES = [n for n, one in WRAPPINGS.items() if not one.needs_registry and "@" not in one.fields]


def ticks_in(path, mapping, **options):
    batches = read_prices([path], ReadOptions(ticks=mapping, **options))
    return [tick[:5] for batch in batches for tick in batch]


def written(folder, feed, ticks=TICKS):
    path = folder / "ticks.jsonl"
    path.write_bytes(b"".join(record.value + b"\n" for record in feed.records(ticks)))
    return path


@pytest.mark.parametrize("name", IN_FILES)
def test_every_json_wrapping_gives_the_same_ticks_from_a_file(name, tmp_path):
    feed = Feed(name)
    assert ticks_in(written(tmp_path, feed), feed.mapping) == [tick[:5] for tick in TICKS]


def test_lists_that_stand_newest_first_are_put_in_order_for_each_symbol(tmp_path):
    feed = Feed("list")
    found = ticks_in(written(tmp_path, feed, TICKS[::-1]), feed.mapping)
    assert sorted(found, key=lambda tick: tick[0]) == sorted(tick[:5] for tick in TICKS)


def test_nested_lines_with_no_options_are_refused_with_their_fields(tmp_path):
    with pytest.raises(InputError, match=r"ticks.jsonl: .* payload.px=.* --tick-field price=FIELD"):
        ticks_in(written(tmp_path, Feed("nested")), TickMapping())


def test_a_file_has_no_key(tmp_path):
    feed = Feed("key and record time")
    with pytest.raises(InputError, match="symbol=@key is part of a Kafka record"):
        ticks_in(written(tmp_path, feed), feed.mapping)
