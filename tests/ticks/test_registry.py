"""A registry's faults make the reader wait. Only its word that an id is unknown makes a reject."""

import asyncio
import json
import socket
import ssl
import sys
from contextlib import suppress

import pytest
from confluent_kafka.schema_registry import SchemaReference

from rules.errors import InputError
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.registry import RegistryAddress, RegistryError
from tests.support.registry import DIALECTS, StandInRegistry
from tests.ticks.reading import TICK, decoder_for, messages_of, prices, read, reasons
from tests.ticks.serializers import (
    Trade,
    avro_record,
    avro_writer,
    json_schema_writer,
    protobuf_writer,
)

FIRST_SCHEMA = (1).to_bytes(5) + json.dumps(TICK).encode()


def with_a_schema(registry):
    registry.register("ticks-value", {"schema": "{}", "schemaType": "JSON"})
    return registry


async def read_through(*address, **login):
    decoder = TickDecoder(TickMapping(registry=RegistryAddress(*address, **login)))
    return await decoder.fetch_and_decode(messages_of(FIRST_SCHEMA))


async def when_it_answers(decoder, messages):
    async with asyncio.timeout(30):
        while True:
            with suppress(RegistryError):
                return await decoder.fetch_and_decode(messages)
            await asyncio.sleep(0.05)


@pytest.mark.parametrize("fault", ["drop", 500, 429, 404, 403, 302, 200])
async def test_no_fault_of_the_registry_makes_a_reject(fault, registry):
    with_a_schema(registry).fault = fault
    with pytest.raises(RegistryError, match=registry.url):
        await read_through(registry.url)


async def test_a_registry_that_never_answers_is_not_waited_for(monkeypatch):
    monkeypatch.setattr("streams.ticks.registry_client._WAIT_SECONDS", 0.1)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(RegistryError, match="does not answer"),
    ):
        await read_through(f"http://127.0.0.1:{silent.getsockname()[1]}")


async def test_a_schema_is_fetched_once_and_then_serves_through_an_outage(registry):
    decoder, messages = decoder_for(registry=with_a_schema(registry)), messages_of(FIRST_SCHEMA)
    registry.fault = 503
    with pytest.raises(RegistryError):
        await decoder.fetch_and_decode(messages)
    registry.fault = None
    assert len(await when_it_answers(decoder, messages)) == 1
    registry.fault = "drop"
    assert len(await decoder.fetch_and_decode(messages)) == 1
    assert registry.requests == ["GET /schemas/ids/1"] * 2


async def test_an_unknown_id_is_a_reject_only_until_it_is_registered(registry):
    decoder, messages = decoder_for(registry=registry), messages_of(FIRST_SCHEMA, TICK)
    assert reasons(await decoder.fetch_and_decode(messages)) == ["unknown_schema"]
    with_a_schema(registry)
    assert len(await decoder.fetch_and_decode(messages)) == 2


async def test_an_id_that_no_registry_can_give_is_rejected_without_asking(registry):
    assert reasons(await read(b"\0\xff\xff\xff\xff", registry=registry)) == ["unknown_schema"]
    assert not registry.requests


async def test_without_a_registry_a_framed_message_names_the_option():
    assert "--schema-registry" in (await read(FIRST_SCHEMA)).rejects[0].detail


async def test_another_node_serves_when_one_fails(registry):
    with StandInRegistry() as failing:
        failing.fault = "drop"
        assert len(await read_through(f"{failing.url},{with_a_schema(registry).url}/")) == 1


async def test_a_missing_extra_makes_no_reject_and_says_what_to_install(registry, monkeypatch):
    registry.register("ticks-value", {"schema": '"string"'})
    monkeypatch.setitem(sys.modules, "streams.ticks.formats.avro", None)
    with pytest.raises(RegistryError, match=r"strikeline\[avro\]"):
        await read_through(registry.url)


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_avro_and_json_schema_are_read_from_every_registry(dialect, registry):
    registry.dialect = dialect
    registry.register("px", {"schema": json.dumps({"type": "enum", "name": "V", "symbols": ["L"]})})
    schema = avro_record(symbol="string", ts="string", price="string", venue="V")
    avro = avro_writer(registry, schema, [SchemaReference("V", "px", 1)])(TICK | {"venue": "L"})
    by_json_schema = json_schema_writer(registry, {"type": "object"})(TICK)
    assert prices(await read(avro, by_json_schema, registry=registry)) == ["4600.1"] * 2


@pytest.mark.parametrize("dialect", ["confluent", "older confluent", "karapace"])
async def test_protobuf_with_an_import_is_read_wherever_an_id_comes_serialized(dialect, registry):
    registry.dialect = dialect
    trade = Trade(instrument={"ric": "UKX"}, ts={"seconds": 1_223_283_600}, single=8.2)
    message = protobuf_writer(registry, Trade)(trade)
    batch = await read(message, fields="symbol=instrument.ric price=single", registry=registry)
    assert prices(batch) == ["8.2"]


@pytest.mark.parametrize(
    ("schema", "body"),
    [
        (["m.Beat", "m.Tick"], b"\x02%s"),
        ({"type": "array", "items": "m.Tick"}, b"\x02%s\x00"),
        ({"type": "array", "items": ["m.Beat", "m.Tick"]}, b"\x02\x02%s\x00"),
        ("m.Tick", b"%s"),
    ],
)
async def test_an_avro_schema_may_be_only_a_union_or_an_array_of_others(schema, body, registry):
    records = [
        avro_record("m.Beat", n="int"),
        avro_record("m.Tick", **dict.fromkeys(TICK, "string")),
    ]
    for record in records:
        registry.register(record["name"], {"schema": json.dumps(record)})
    used = [{"name": name, "subject": name, "version": 1} for name in ("m.Beat", "m.Tick")]
    entry = registry.register("ticks-value", {"schema": json.dumps(schema), "references": used})
    fields = b"".join(bytes([2 * len(text)]) + text.encode() for text in TICK.values())
    message = entry["id"].to_bytes(5) + body % fields
    assert prices(await read(*[message] * 3, registry=registry)) == ["4600.1"] * 3


async def test_a_registry_that_gives_protobuf_only_as_text_makes_no_reject(registry):
    registry.dialect = "apicurio"
    registry.register("ticks-value", {"schema": 'syntax = "proto3";', "schemaType": "PROTOBUF"})
    with pytest.raises(RegistryError, match="format=serialized"):
        await read_through(registry.url)


@pytest.mark.parametrize(
    ("header", "login"),
    [
        ("Basic ZGVzazpzZWNyZXQ=", {"username": "desk", "password": "secret"}),
        ("Bearer secret", {"token": "secret"}),
    ],
)
async def test_a_login_is_sent_and_never_shown(header, login, registry):
    with_a_schema(registry).authorization = header
    assert len(await read_through(registry.url, **login)) == 1
    registry.authorization = "Bearer other"
    with pytest.raises(RegistryError, match="refuses our login") as refused:
        await read_through(registry.url, **login)
    assert "secret" not in f"{refused.value} {RegistryAddress(registry.url, **login)}"


async def test_tls_checks_the_registry_and_can_present_our_certificate(certificate):
    cert, key = certificate
    server = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=cert)
    server.load_cert_chain(cert, key, "secret")
    server.verify_mode = ssl.CERT_REQUIRED
    ours = {"cert_file": cert, "key_file": key, "key_password": "secret"}
    with StandInRegistry(tls=server) as registry:
        assert len(await read_through(with_a_schema(registry).url, ca_file=cert, **ours)) == 1
        with pytest.raises(RegistryError, match="certificate verify failed"):
            await read_through(registry.url, **ours)
        with pytest.raises(RegistryError, match="out of reach"):
            await read_through(registry.url, ca_file=cert)
        with pytest.raises(InputError, match="or its key cannot be used"):
            RegistryAddress(registry.url, **ours | {"key_password": None})


@pytest.mark.parametrize(
    ("url", "login", "problem"),
    [
        ("http://desk:secret@127.0.0.1", {}, "must not hold a login"),
        ("127.0.0.1:8081", {}, "not an http or https URL"),
        ("http://127.0.0.1:port", {}, "not an http or https URL"),
        ("http://127.0.0.1", {"username": "desk"}, "give both"),
        ("http://127.0.0.1", {"ca_file": "ca.pem"}, "need an https URL"),
        ("https://127.0.0.1", {"ca_file": "absent.pem"}, "absent.pem cannot be used"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_the_start(url, login, problem):
    with pytest.raises(InputError, match=problem) as refused:
        RegistryAddress(url, **login)
    assert "secret" not in str(refused.value)
