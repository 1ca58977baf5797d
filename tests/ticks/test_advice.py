"""What is said when a feed gives no tick at all."""

import shlex

import pytest

from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from tests.ticks.reading import TICK, decoder_for, messages_of
from tests.ticks.wrappings import WRAPPINGS, Feed, synthetic_ticks

# The others need no option, or have no plain names or sizes to go by.
NEEDING_OPTIONS = [
    name
    for name, wrapping in WRAPPINGS.items()
    if (wrapping.fields or wrapping.price_scale)
    and name not in ("positional", "day's range", "fixed point as text", "avro packet")
]


def advised_mapping(advice, registry):
    words = shlex.split(advice.partition("This would read it: ")[2])
    pairs = list(zip(words[::2], words[1::2], strict=True))
    fields, given = [value for name, value in pairs if name == "--tick-field"], dict(pairs)
    scale = given.get("--price-scale")
    return TickMapping.parse(fields, given.get("--tick-list"), (), scale, registry)


@pytest.mark.parametrize("name", NEEDING_OPTIONS)
async def test_the_advised_options_read_the_feed(name, registry):
    ticks, feed = synthetic_ticks(30), Feed(name, registry)
    messages = feed.messages(feed.records(ticks))
    unmapped = TickDecoder(TickMapping(registry=feed.mapping.registry))
    assert not await unmapped.fetch_and_decode(messages)
    advised = TickDecoder(advised_mapping(unmapped.advice(), feed.mapping.registry))
    found = {tick[:3] for tick in await advised.fetch_and_decode(messages)}
    assert found >= {tick[:3] for tick in ticks}


def test_advice_shows_a_samples_fields_once_ten_are_rejected_and_not_after_a_tick():
    decoder, trade = decoder_for(), {"sym": "UKX", "time": TICK["ts"], "px": 4600.1}
    decoder.decode(messages_of({"beat": 1}, None, *[trade] * 8))
    assert decoder.advice() is None
    decoder.decode(messages_of(trade))
    assert decoder.advice() == (
        "No tick could be read: every message so far (10) was rejected. For one of them, the field "
        '"symbol" is missing. Its fields are sym="UKX", time="2008-10-06T09:00:00Z", px="4600.1". '
        "This would read it: --tick-field symbol=sym --tick-field ts=time --tick-field price=px"
    )
    decoder.decode(messages_of(TICK))
    assert decoder.advice() is None


def test_a_filter_that_leaves_out_everything_is_reported_but_a_few_heartbeats_are_not():
    decoder = decoder_for(where="type=trade")
    decoder.decode(messages_of(*[TICK | {"type": "Trade"}] * 100))
    assert decoder.advice() is None
    assert "fails --tick-where" in decoder.advice(1)
    assert 'type="Trade"' in decoder.advice(1)


def test_connects_decimals_without_their_schema_are_explained():
    decoder = decoder_for()
    decoder.decode(messages_of(TICK | {"price": "BwTq"}))
    assert "have the connector send schemas" in decoder.advice(1)


@pytest.mark.parametrize(
    "message",
    [b"\xff", b"7", [[[]]], {"\n\x1b": {"": "\n"}}, {f"f{n}" * 99: "x" * 99 for n in range(99)}],
    ids=range(5),
)
def test_advice_is_one_short_line_whatever_the_feed_sends(message):
    decoder = decoder_for()
    decoder.decode(messages_of(message, key=b"\0\0\0\0\1"))
    assert decoder.advice(1).isprintable()
    assert len(decoder.advice(1)) < 3000
