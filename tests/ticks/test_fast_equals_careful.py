"""Whatever a feed sends, the fast readers give just what the careful one does."""

import random
from decimal import Decimal

import orjson
import pytest

from streams.ticks.batch import exact
from streams.ticks.decoding import TickDecoder
from tests.ticks.wrappings import OTHER_SHAPES, WRAPPINGS, Feed, synthetic_ticks

ODD_VALUES = [
    *b"null true false 0 -1 1 200 1.5 1e-5 1e-400 1e308 1e400 [] {} [1] [{}] 1.0 -0.0".split(),
    *b"5650.200000000001 0.00012345678901234567 999999999999.9999 1e12 9999999.9999999".split(),
    *b"1202205600.9999996 1202205600.0000004 1202205600123.4567 1202205600 999999999".split(),
    *(b"9" * digits for digits in (11, 14, 17, 19, 20, 5000)),
    *(b"[" * depth + b"]" * depth for depth in (500, 1030)),
    *(b'"\\ud800"', b'"\xff"', b'"\\udc00\xff"', b'"\\u0055KX"', b'"%s"' % (b"x" * 70_000)),
    *map(
        orjson.dumps,
        [
            *(
                "",
                " ",
                "NaN",
                "inf",
                "-0",
                "+1",
                "1_0",
                " 1",
                "1 ",
                "1.",
                ".5",
                "01",
                "1e3",
                "1e-30",
            ),
            *("1e0003", "1E+2", "²", "5650.10000000000000000001", "0." + "0" * 27 + "1", "trade"),
            *("5650.10000001", "2008-03", "2008-13", "2008-02-05", "1202205600", "1202205600.5"),
            *("1202205600123456789", "1202205600123.", "1202205600\n", "2008-02-05T10:00:00"),
            *("2008-02-05t10:00:00z", "2008-02-05T10:00:00.9999999+01:00", "2088-02-05T10:00:00Z"),
            *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "20080205T100000Z"),
        ],
    ),
]
EXTRA_FIELDS = ["month", "high", "low", "open", "price", "bid", "ask", "schema", "note", "@key"]
EXTRA_FIELDS += ["payload.px", "@timestamp", "symbol", "ts", "type"]


def objects_in(node):
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from objects_in(child)


def with_an_odd_field(value, rng):
    document = orjson.loads(value)
    objects = list(objects_in(document))
    if not objects:
        return damaged(value, rng)
    target = rng.choice(objects[:1] + objects[-3:])
    name = rng.choice([*target, *target, *rng.sample(EXTRA_FIELDS, 2)])
    if rng.random() < 0.1:
        target.pop(name, None)
    else:
        target[name] = orjson.Fragment(rng.choice(ODD_VALUES))
    return orjson.dumps(document)


def damaged(value, rng):
    start = rng.randrange(len(value) + 1)
    patch = rng.choice([rng.randbytes(rng.randrange(4)), bytes(rng.sample(b'019-.e:"[]{},Z\\', 1))])
    return value[:start] + patch + value[start + rng.randrange(3) :]


def spoiled(record, rng):
    kind = rng.random()
    if kind < 0.05:
        return record._replace(value=None)
    if kind < 0.1:
        return record._replace(key=rng.choice([None, b"", b"\xff", b'"A"', b"{", b"x" * 600]))
    if kind < 0.15:
        return record._replace(written_ms=rng.choice([-1, 0, record.written_ms - 301_000, 2**62]))
    if kind < 0.4 or record.value[0] == 0:
        return record._replace(value=damaged(record.value, rng))
    return record._replace(value=with_an_odd_field(record.value, rng))


def meaning(batch):
    assert [float(exact(price)) for price in batch.prices] == list(batch.floats)
    assert all(len(reject.detail) < 300 and reject.detail.isprintable() for reject in batch.rejects)
    orjson.dumps([tick.message() for tick in batch])  # as `feed` and a late reject write them
    return [*batch.rejects, *batch, batch.ignored, batch.spreads()]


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
        careful = TickDecoder(feed.mapping)
        careful.decode = careful.decode_carefully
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


def assert_same(values):
    feed = Feed("plain")
    messages = feed.messages([])._replace(places=range(len(values)), values=values)
    decoder = TickDecoder(feed.mapping)
    for _ in range(2):
        assert meaning(decoder.decode(messages)) == meaning(decoder.decode_carefully(messages))
