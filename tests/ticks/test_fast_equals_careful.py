"""Whatever a feed sends, the fast readers give just what the careful one does."""

import random
from decimal import Decimal
from itertools import product

import orjson
import pytest

from streams.ticks.batch import exact
from streams.ticks.decoding import TickDecoder
from streams.ticks.messages import Messages, Record
from tests.ticks.spoiling import CarefulDecoder, spoiled
from tests.ticks.wrappings import OTHER_SHAPES, WRAPPINGS, Feed, synthetic_ticks

pytestmark = pytest.mark.long


def meaning(batch):
    assert [float(exact(price)) for price in batch.prices] == list(batch.floats)
    assert all(len(reject.detail) < 300 and reject.detail.isprintable() for reject in batch.rejects)
    orjson.dumps([tick.message() for tick in batch])  # as `feed` and a late reject write them
    return [*batch.rejects, *batch, batch.ignored]


@pytest.mark.parametrize("name", WRAPPINGS | OTHER_SHAPES)
async def test_odd_and_damaged_messages_are_read_as_the_careful_reader_reads_them(name, registry):
    rng = random.Random(name)
    feed = Feed(name, registry)
    sound = feed.records(synthetic_ticks(120))
    decoder = TickDecoder(feed.mapping)
    for share in (0, 0.02, *[0.3] * 12, 1, 1, 0.1):
        records = [spoiled(one, rng) if rng.random() < share else one for one in sound]
        messages = feed.messages(records)
        fast = await decoder.fetch_and_decode(messages)
        careful = CarefulDecoder(feed.mapping)
        assert meaning(fast) == meaning(await careful.fetch_and_decode(messages))


@pytest.mark.parametrize("name", sorted({*WRAPPINGS, *OTHER_SHAPES} - {"positional"}))
async def test_an_odd_message_leaves_the_rest_of_its_run_to_the_fast_reader(name, registry):
    feed = Feed(name, registry)
    records = feed.records(synthetic_ticks(300))
    decoder = TickDecoder(feed.mapping)
    for _ in range(3):
        await decoder.fetch_and_decode(feed.messages(records))
    records[1] = records[1]._replace(value=b"junk")
    before = decoder.read_carefully
    batch = await decoder.fetch_and_decode(feed.messages(records))
    assert decoder.read_carefully - before == 1 + len(set(batch.ignored.get("no_list", ())))


@pytest.mark.parametrize("unit", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("spell", [int, float, str])
def test_epoch_times_are_cut_to_the_microsecond_in_the_same_way(unit, spell):
    rng = random.Random(unit)
    stamps = (Decimal(rng.randrange(10**18, 4 * 10**18)) * unit / 10**9 for _ in range(500))
    values = [orjson.dumps({"symbol": "A", "ts": spell(at), "price": 1}) for at in stamps]
    assert_same(values)


def test_mids_are_exact_for_any_number_of_decimals():
    rng, values = random.Random(0), []
    for _ in range(2000):
        step = Decimal(10) ** -rng.randrange(10)
        bid = step * rng.randrange(1, 10 ** rng.randrange(1, 17))
        spell = rng.choice([float, str])
        sides = {"bid": spell(bid), "ask": spell(bid + step * rng.randrange(-1, 9))}
        values.append(orjson.dumps({"symbol": "A", "ts": 1202205600, **sides}))
    assert_same(values)


def test_a_new_shape_takes_the_place_of_one_that_the_feed_has_left():
    feed, times = Feed("plain"), [1202205600 * 10**power for power in (0, 3, 6, 9)]
    decoder = TickDecoder(feed.mapping)
    for ts, price in product([*times, *map(str, times)], [1, "1"]):
        record = Record(0, orjson.dumps({"symbol": "A", "ts": ts, "price": price}))
        before = decoder.read_carefully
        assert len(decoder.decode(Messages("file", [record] * 100))) == 100
        assert decoder.read_carefully - before == 1


def assert_same(values):
    feed = Feed("plain")
    messages = Messages("file", [Record(*placed) for placed in enumerate(values)])
    decoder, careful = TickDecoder(feed.mapping), CarefulDecoder(feed.mapping)
    for _ in range(2):
        assert meaning(decoder.decode(messages)) == meaning(careful.decode(messages))


@pytest.mark.parametrize("place", [0, 9, 19])
@pytest.mark.parametrize(
    "spoil", [lambda value: value[:-1], lambda value: value + b"\x80", lambda value: value * 2]
)
async def test_avro_messages_that_are_read_together_do_not_run_into_each_other(
    place, spoil, registry
):
    feed = Feed("avro", registry)
    records = [r._replace(written_ms=2 * 10**12) for r in feed.records(synthetic_ticks(40)[::2])]
    decoder = TickDecoder(feed.mapping)
    await decoder.fetch_and_decode(feed.messages(records))
    records[place] = records[place]._replace(value=spoil(records[place].value))
    batch = await decoder.fetch_and_decode(feed.messages(records))
    assert [(reject.place, reject.reason) for reject in batch.rejects] == [(place, "undecodable")]
    assert len(batch) == len(records) - 1
