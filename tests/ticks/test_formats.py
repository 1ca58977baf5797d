"""Each format's own types, and its limits."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import SchemaReference

from tests.ticks.reading import TICK, prices, read, reasons
from tests.ticks.serializers import (
    Trade,
    avro_record,
    avro_writer,
    json_schema_writer,
    protobuf_writer,
)
from tests.ticks.wrappings import DECIMAL, in_base64, unscaled

AT = datetime(2008, 10, 6, 9, 0, 0, 123456, UTC)
MICROSECONDS = 1_223_283_600_123_456
DAYS = 14_158
LONG_PRICE = Decimal("4600.123456789012345678901")
AVRO_DECIMAL = {"logicalType": "decimal", "precision": 38, "scale": 21}
IN_PAYLOAD = "symbol=payload.symbol ts=payload.ts price=payload.price"


def envelope(payload, **schemas):
    fields = [{"field": name, **schema} for name, schema in schemas.items()]
    return {"schema": {"type": "struct", "fields": fields}, "payload": TICK | payload}


def decimal_of_scale(scale):
    return {"type": "bytes", "name": DECIMAL, "parameters": {"scale": str(scale)}}


def framed(registry, schema, body, **entry):
    return registry.register("raw", {"schema": schema, **entry})["id"].to_bytes(5) + body


async def test_connects_decimal_is_read_by_its_schema_even_where_its_base64_is_digits():
    digits = envelope({"price": "1234"}, price=decimal_of_scale(2))  # which is negative
    batch = await read(
        {"payload": TICK | {"price": "1234"}},
        envelope({"price": in_base64(LONG_PRICE, 21)}, price=decimal_of_scale(21)),
        envelope({"price": "Ae0="}, price=decimal_of_scale(1)),
        envelope({"price": "Ae0="}, price=decimal_of_scale(2)),
        envelope({"price": 49.35}, price=decimal_of_scale(2)),
        digits,
        fields=IN_PAYLOAD,
    )
    assert prices(batch) == ["1234", str(LONG_PRICE), "49.3", "4.93", "49.35"]
    assert batch.rejects[0].detail == 'payload.price "-26588.24" is not above zero'


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("io.debezium.time.MicroTimestamp", MICROSECONDS, AT),
        ("io.debezium.time.NanoTimestamp", MICROSECONDS * 1000 + 999, AT),
        ("io.debezium.time.ZonedTimestamp", "2008-10-06T09:00:00.123456Z", AT),
        ("io.debezium.time.Timestamp", MICROSECONDS // 1000, AT.replace(microsecond=123000)),
        ("io.debezium.time.Date", DAYS, AT.date()),
        ("org.apache.kafka.connect.data.Date", DAYS, AT.date()),
    ],
)
async def test_connects_and_debeziums_times_are_read_in_json_and_in_avro(
    name, value, expected, registry
):
    (tick,) = await read(envelope({"ts": value}, ts={"name": name}), fields=IN_PAYLOAD)
    assert tick.at == expected
    kind = {"type": "string" if isinstance(value, str) else "long", "connect.name": name}
    write = avro_writer(registry, avro_record(symbol="string", ts=kind, price="string"))
    (tick,) = await read(write(TICK | {"ts": value}), registry=registry)
    assert tick.at == expected


async def test_connects_decimal_is_read_by_a_json_schema_in_the_registry(registry):
    price = {"type": "string", "title": DECIMAL, "connect.parameters": {"scale": "1"}}
    schema = {"type": "object", "properties": {"price": {"oneOf": [{"type": "null"}, price]}}}
    message = json_schema_writer(registry, schema)(TICK | {"price": "Ae0="})
    assert prices(await read(message, registry=registry)) == ["49.3"]


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ({"type": "bytes", **AVRO_DECIMAL}, LONG_PRICE, LONG_PRICE),
        ({"type": "fixed", "name": "Px", "size": 16, **AVRO_DECIMAL}, LONG_PRICE, LONG_PRICE),
        ("float", 8.2, "8.2"),
        (["null", "float", "string"], 4600.1, "4600.1"),
        ("double", 8.2, "8.2"),
        ("long", 4600, "4600"),
        (
            avro_record("VariableScaleDecimal", scale="int", value="bytes")
            | {"connect.name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 21, "value": unscaled(LONG_PRICE, 21)},
            LONG_PRICE,
        ),
    ],
)
async def test_an_avro_price_is_exact(kind, value, expected, registry):
    write = avro_writer(registry, avro_record(symbol="string", ts="string", price=kind))
    assert prices(await read(write(TICK | {"price": value}), registry=registry)) == [str(expected)]


@pytest.mark.parametrize(
    ("kind", "logical", "value", "expected"),
    [
        ("long", "timestamp-micros", AT, [AT]),
        ("long", "timestamp-nanos", MICROSECONDS * 1000 + 999, [AT]),
        ("int", "date", AT.date(), [AT.date()]),
        ("long", "local-timestamp-micros", MICROSECONDS, []),
        ("long", "timestamp-millis", 2**62, []),
    ],
)
async def test_an_avro_time_needs_a_zone_and_is_exact(kind, logical, value, expected, registry):
    time = {"type": kind, "logicalType": logical}
    write = avro_writer(registry, avro_record(symbol="string", ts=time, price="string"))
    batch = await read(write(TICK | {"ts": value}), registry=registry)
    assert (list(batch.times), reasons(batch)) == (expected, [] if expected else ["bad_time"])


async def test_a_bad_value_in_an_avro_field_that_is_not_read_does_no_harm(registry):
    never = {"type": "long", "logicalType": "timestamp-millis"}
    schema = avro_record(symbol="string", ts="string", price="string", expires=never)
    message = avro_writer(registry, schema)(TICK | {"expires": 2**63 - 1})
    assert len(await read(message, registry=registry)) == 1


async def test_an_avro_key_and_a_schema_that_uses_another_are_read(registry):
    registry.register("px", {"schema": json.dumps(avro_record("Px", last="double"))})
    schema = avro_record(ts="string", px="Px")
    write = avro_writer(registry, schema, [SchemaReference("Px", "px", 1)])
    key = avro_writer(registry, avro_record("Key", ric="string"), subject="keys")({"ric": "UKX"})
    message = write({"ts": TICK["ts"], "px": {"last": 8.2}})
    (tick,) = await read(message, key=key, fields="symbol=@key price=px.last", registry=registry)
    assert (tick.symbol, tick.price) == ("UKX", Decimal("8.2"))


@pytest.mark.parametrize(
    ("schema", "body", "problem"),
    [
        (avro_record(next=["null", "Tick"]), b"\x02" * 60_000 + b"\x00", "nested too deeply"),
        (avro_record(next="Tick"), b"", "cannot be used"),
        (avro_record(all={"type": "array", "items": "null"}), b"\xfe" * 8 + b"\x01", "empty items"),
        (avro_record(all={"type": "array", "items": "int"}), b"\xfe" * 8 + b"\x01", "does not fit"),
        (avro_record(text="string"), b"\xfe" * 8 + b"\x01", "does not fit"),
        (avro_record(size="int"), b"\x02\x02", "longer than"),
        ({"type": "novelty"}, b"", "cannot be used"),
    ],
    ids=range(7),
)
async def test_avro_that_would_take_endless_room_or_is_unsound_is_rejected(
    schema, body, problem, registry
):
    (reject,) = (await read(framed(registry, json.dumps(schema), body), registry=registry)).rejects
    assert (reject.reason, problem in reject.detail) == ("undecodable", True), reject.detail


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("price", {"value": unscaled(LONG_PRICE, 21), "scale": 21}, LONG_PRICE),
        ("single", 8.2, "8.2"),
        ("wrapped", {"value": 8.2}, "8.2"),
        ("money", {"currency_code": "GBP", "units": 8, "nanos": 200_000_001}, "8.200000001"),
    ],
)
async def test_a_protobuf_price_is_exact_and_unset_fields_make_no_bar(
    field, value, expected, registry
):
    trade = Trade(instrument={"ric": "UKX"}, ts=AT, delay={"seconds": 1}, **{field: value})
    message = protobuf_writer(registry, Trade)(trade)
    (tick,) = await read(message, fields=f"symbol=instrument.ric price={field}", registry=registry)
    assert tick[:5] == ("UKX", AT, Decimal(expected), None, None)


async def test_a_protobuf_date_makes_a_daily_bar(registry):
    trade = Trade(instrument={"ric": "UKX"}, day={"year": 2008, "month": 10, "day": 6}, single=1)
    message = protobuf_writer(registry, Trade)(trade)
    batch = await read(
        message, fields="symbol=instrument.ric ts=day price=single", registry=registry
    )
    assert list(batch.times) == [date(2008, 10, 6)]


@pytest.mark.parametrize(("depth", "reason"), [(90, "bad_symbol"), (2000, "undecodable")])
async def test_protobuf_may_not_be_nested_deeply(depth, reason, registry):
    body = b""
    for _ in range(depth):  # each within the next, as its field `previous`
        body = bytes([12 << 3 | 2, len(body) & 127 | 128, len(body) >> 7]) + body
    frame = protobuf_writer(registry, Trade)(Trade())
    assert reasons(await read(frame + body, registry=registry)) == [reason]


async def test_the_limit_on_size_holds_for_every_format(registry):
    note = "x" * 65_536
    schema = avro_record(symbol="string", ts="string", price="string", note="string")
    writers = [avro_writer(registry, schema), json_schema_writer(registry, {"type": "object"})]
    messages = [write(TICK | {"note": text}) for text in ("", note) for write in writers]
    messages.append(protobuf_writer(registry, Trade)(Trade(month=note)))
    batch = await read(*messages, registry=registry)
    assert (len(batch), reasons(batch)) == (2, ["too_large"] * 3)
