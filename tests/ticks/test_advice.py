"""What is said when a feed gives no tick at all."""

import pytest

from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from tests.ticks.reading import TICK, decoder_for, messages_of
from tests.ticks.serializers import Trade
from tests.ticks.wrappings import WRAPPINGS, Feed, synthetic_ticks

# The others need no option, or have no plain names to show.
NEEDING_OPTIONS = [
    name
    for name, wrapping in WRAPPINGS.items()
    if (wrapping.fields or wrapping.price_scale)
    and name not in ("positional", "day's range", "fixed point as text", "avro packet")
]


@pytest.mark.parametrize("name", NEEDING_OPTIONS)
async def test_advice_shows_the_field_of_the_price_and_chooses_none(name, registry):
    feed = Feed(name, registry)
    unmapped = TickDecoder(TickMapping(registry=feed.mapping.registry))
    assert not await unmapped.fetch_and_decode(feed.messages(feed.records(synthetic_ticks(30))))
    fields, _, options = unmapped.advice().partition("Say which is which")
    assert f"{feed.mapping.price}=" in fields or f"{feed.mapping.bid}=" in fields
    assert "--tick-field price=FIELD" in options


@pytest.mark.parametrize(
    ("message", "look"),
    [
        ({"symbol": "UKX", "ts": TICK["ts"], "bid": 1}, 'one side: "bid" but no "ask"'),
        (TICK | {"price": "", "bid": "NaN", "ask": 1}, 'one side: "ask" but no "bid"'),
        (TICK | {"ts": "09:00:00"}, "--tick-field date="),
        (TICK | {"ts": 32_400}, "--tick-field date="),
        (TICK | {"ts": "2008-10-06 09:00"}, "has no zone; give --zone"),
        (TICK | {"ts": "06/10/2008 09:00 UTC"}, "give --date-order"),
        (TICK | {"price": "4,600"}, "give --decimal-mark"),
        (b"\x03\x00" + bytes(range(16)) + b"\x06UKX", "Glue's framing"),
        ((7).to_bytes(9) + b"\x06UKX", "Apicurio's framing"),
        (b"\x06UKX\x0c4600.1", "Avro, with its schema id in a record header"),
        (
            Trade(instrument={"ric": "UKX"}, single=1).SerializeToString(),
            "Protobuf with no registry",
        ),
        (b"UKX,4600.1", "is not JSON"),
    ],
    ids=range(12),
)
def test_a_feed_that_cannot_be_read_is_named_for_what_it_looks_like(message, look):
    decoder = decoder_for()
    decoder.decode(messages_of(message))
    assert look in decoder.advice(1)


def test_advice_shows_a_samples_fields_once_ten_are_rejected_and_not_after_a_tick():
    decoder, trade = decoder_for(), {"sym": "UKX", "time": TICK["ts"], "px": 4600.1}
    decoder.decode(messages_of({"beat": 1}, None, *[trade] * 8))
    assert decoder.advice() is None
    decoder.decode(messages_of(trade))
    assert decoder.advice() == (
        "No tick could be read: every message so far (10) was rejected. For one of them, the field "
        '"symbol" is missing. Its fields are sym="UKX", time="2008-10-06T09:00:00Z", px="4600.1". '
        "Say which is which with --tick-field symbol=FIELD --tick-field ts=FIELD --tick-field "
        "price=FIELD, and likewise date, bid, ask, high and low. --tick-list PATH names a list of "
        "ticks, and --tick-where FIELD=VALUE the ticks that count"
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
