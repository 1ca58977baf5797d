"""Paths, lists, filters and scales."""

from datetime import UTC, datetime
from decimal import Decimal

import orjson
import pytest

from rules.errors import InputError
from streams.ticks.batch import Quote
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from tests.ticks.reading import TICK, WRITTEN_MS, messages_of, prices, read, reasons
from tests.ticks.wrappings import WRAPPINGS, Feed, synthetic_ticks


@pytest.mark.parametrize("name", WRAPPINGS)
async def test_every_wrapping_gives_the_same_ticks(name, registry):
    ticks, feed = synthetic_ticks(30), Feed(name, registry)
    batch = await TickDecoder(feed.mapping).fetch_and_decode(feed.messages(feed.records(ticks)))
    assert [tick[:5] for tick in batch] == [tick[:5] for tick in ticks]
    assert not batch.rejects


async def test_a_name_that_is_in_the_message_is_taken_before_it_is_read_as_a_path():
    message = {"symbol": "UKX", "@timestamp": TICK["ts"], "last.px": 1, "last": {"px": 2}}
    (tick,) = await read(message, fields="ts=@timestamp price=last.px")
    assert (tick.at, tick.price) == (datetime(2008, 10, 6, 9, tzinfo=UTC), 1)


@pytest.mark.parametrize(
    ("key", "path"),
    [
        (b"UKX", "@key"),
        (b'"UKX"', "@key"),
        (b'{"ric": "UKX"}', "@key"),
        (b'{"venue": "L", "ric": "UKX"}', "@key.ric"),
        (b'{"schema": {"type": "string"}, "payload": "UKX"}', "@key"),
        (b'{"schema": {"type": "struct"}, "payload": {"ric": "UKX"}}', "@key"),
    ],
)
async def test_the_symbol_may_be_in_the_key(key, path):
    batch = await read(TICK | {"symbol": "other"}, key=key, fields=f"symbol={path}")
    assert list(batch.symbols) == ["UKX"]


async def test_a_record_with_no_key_or_no_time_cannot_give_one():
    assert reasons(await read(TICK, fields="symbol=@key")) == ["bad_symbol"]
    assert reasons(await read(TICK, fields="ts=@timestamp", written_ms=-1)) == ["bad_time"]


@pytest.mark.parametrize(("fields", "ts"), [("ts=@timestamp", None), ("", WRITTEN_MS * 2)])
def test_a_record_time_from_the_future_does_not_vouch_for_its_tick(fields, ts):
    messages = messages_of(TICK | {"ts": ts}, written_ms=WRITTEN_MS * 2)
    decoder = TickDecoder(TickMapping.parse(fields.split()))
    assert reasons(decoder.decode(messages._replace(latest_ms=WRITTEN_MS))) == ["future"]


async def test_values_for_one_field_are_alternatives_and_all_fields_must_match():
    batch = await read(
        TICK | {"type": "trade", "live": True, "price": 1},
        TICK | {"type": "auction", "live": True, "price": 2},
        TICK | {"type": "trade", "live": False},
        TICK | {"type": "cancel", "live": True},
        {"heartbeat": 1},
        where="type=trade type=auction live=true",
    )
    assert (prices(batch), batch.rejects) == (["1", "2"], [])
    assert batch.ignored == {"filtered": [2, 3, 4]}


@pytest.mark.parametrize(
    ("value", "wanted", "counts"),
    [
        *((v, "7", True) for v in (7, 7.0, "7", [3, 7])),
        *((v, "7", False) for v in (70, None, [], {"7": 7})),
        *((v, "", True) for v in (None, "", [])),
        (True, "1", False),
    ],
)
async def test_a_filter_compares_a_value_as_it_is_written(value, wanted, counts):
    assert len(await read(TICK | {"code": value}, where=f"code={wanted}")) == counts


async def test_a_message_that_lacks_the_list_is_counted_and_is_no_reject():
    batch = await read({"type": "ping"}, {"data": []}, {"data": [TICK, TICK]}, list_path="data")
    assert (list(batch.places), batch.rejects, batch.ignored) == ([2, 2], [], {"no_list": [0, 1]})


async def test_a_tick_in_a_list_takes_its_symbol_from_beside_the_list_but_never_a_price():
    message = TICK | {"high": 9000, "data": [{"price": 1}, {"symbol": "MCX", "price": 2}, {}]}
    batch = await read(message, list_path="data")
    assert [(t.symbol, t.price, t.bar) for t in batch] == [("UKX", 1, None), ("MCX", 2, None)]
    assert reasons(batch) == ["bad_price"]


async def test_bad_ticks_in_a_list_cost_no_others_and_make_one_reject_of_each_kind():
    batch = await read([TICK, *[TICK | {"price": 0}] * 500, TICK])
    assert len(batch) == 2
    (reject,) = batch.rejects
    assert reject.detail == 'tick 2 and 499 more in the list: price "0" is not above zero'


async def test_a_message_may_not_hold_over_ten_thousand_ticks():
    assert reasons(await read([{}] * 10_000, [{}] * 10_001)) == ["bad_symbol", "too_large"]


@pytest.mark.parametrize(("depth", "count"), [(1023, 1), (1024, 0), (20_000, 0)])
async def test_a_message_may_be_nested_1024_deep_and_no_more(depth, count):
    deep = orjson.dumps(TICK | {"note": orjson.Fragment(b"[" * depth + b"]" * depth)})
    assert len(await read(TICK, deep)) == 1 + count


async def test_a_field_that_is_not_read_may_hold_bytes_that_are_not_utf_8():
    latin = orjson.dumps(TICK | {"venue": "Zurich"}).replace(b"Zu", b"Z\xfc")
    batch = await read(latin, latin.replace(b"UKX", b"\xfc"))
    assert list(batch.symbols) == ["UKX", "\ufffd"]


@pytest.mark.parametrize("price", [4600100000001, "4600100000001", 4600100000001.0])
async def test_a_scale_applies_exactly_to_every_price(price):
    (tick,) = await read(TICK | {"price": price, "high": 4700 * 10**9}, scale="1e-9")
    assert (tick.price, tick.bar.high) == (Decimal("4600.100000001"), 4700)


async def test_a_vendors_mark_for_no_price_is_not_taken_for_one_whatever_its_scale():
    marks = [TICK | {"price": price} for price in (2**63 - 1, str(2**63 - 1), 2**64 - 1)]
    assert reasons(await read(*marks, scale="1e-9")) == ["bad_price"] * 3


async def test_a_quote_gives_its_exact_mid_unless_it_is_crossed():
    sides = [(8.1, 8.2), (8.2, 8.2), (8.3, 8.2)]
    batch = await read(*(TICK | {"price": None, "bid": bid, "ask": ask} for bid, ask in sides))
    assert prices(batch) == ["8.15", "8.2"]
    assert next(iter(batch)).quote == Quote(Decimal("8.1"), Decimal("8.2"))
    assert batch.rejects[0].detail == "the quote is crossed: bid 8.3 is above ask 8.2"


async def test_with_the_price_unread_a_ticker_gives_its_mid():
    assert prices(await read(TICK | {"bid": 1, "ask": 2}, fields="price=")) == ["1.5"]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"fields": ["ts"]}, "not of the form ts=time"),
        ({"fields": ["prise=p"]}, 'did you mean "price"'),
        ({"fields": ["ts="]}, "every tick needs one"),
        ({"fields": ["price=", "bid="]}, "leaves no price"),
        ({"fields": ["price=@key"]}, "must be in the message"),
        ({"where": ["trade"]}, "not of the form type=trade"),
        ({"price_scale": "0"}, '--price-scale "0" is not above zero'),
    ],
)
def test_options_that_can_read_nothing_are_refused(options, problem):
    with pytest.raises(InputError, match=problem):
        TickMapping.parse(**options)
