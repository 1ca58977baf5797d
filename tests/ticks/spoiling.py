"""Odd and damaged messages, and a decoder with no fast reader to compare with."""

import orjson

from streams.ticks.decoding import TickDecoder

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


class CarefulDecoder(TickDecoder):
    def _learn(self, *sample):
        pass
