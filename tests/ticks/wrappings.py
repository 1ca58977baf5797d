"""The same synthetic prices as other teams' topics hold them, and the options that read each."""

import base64
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import orjson

from streams.ticks import messages
from streams.ticks.batch import Tick
from streams.ticks.mapping import TickMapping
from streams.ticks.registry import RegistryAddress
from tests.ticks import serializers
from tests.ticks.serializers import avro_record

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SUMMER = timezone(timedelta(hours=1))
DECIMAL = "org.apache.kafka.connect.data.Decimal"


class Record(NamedTuple):
    value: bytes | None
    key: bytes | None
    written_ms: int


class Wrapping(NamedTuple):
    """`write` takes the registry and gives a function from a few ticks to their messages."""

    write: object
    fields: str = ""
    list_path: str | None = None
    where: str = ""
    price_scale: str | None = None
    needs_registry: bool = False


def synthetic_ticks(count, start=datetime(2008, 10, 6, 9, tzinfo=UTC), symbols=("UKX", "MCX")):
    return [
        Tick(
            symbols[number // 3 % len(symbols)],
            start + timedelta(milliseconds=61_001 * number),
            Decimal(460_010 + number * 37 % 1500) / 100,
        )
        for number in range(count)
    ]


def epoch(tick, per_second=1000):
    return (tick.at - EPOCH) // timedelta(microseconds=1) * per_second // 10**6


def unscaled(price, scale):
    number = int(price.scaleb(scale))
    return number.to_bytes(number.bit_length() // 8 + 1, signed=True)


def in_base64(price, scale):
    return base64.b64encode(unscaled(price, scale)).decode()


def each(make):
    return lambda _: lambda ticks: [orjson.dumps(make(tick)) for tick in ticks]


def together(make):
    return lambda _: lambda ticks: list(map(orjson.dumps, make(ticks)))


def trades_and_heartbeats(ticks):
    for tick in ticks:
        trade = {"ev": "T", "sym": tick.symbol, "t": epoch(tick), "p": float(tick.price), "c": [0]}
        yield trade
    yield trade | {"ev": "X", "p": trade["p"] + 100}
    yield {"ev": "H", "t": trade["t"]}


def quote(tick, spell):
    half = Decimal("0.05")
    sides = {"bid": spell(tick.price - half), "ask": spell(tick.price + half)}
    return {"symbol": tick.symbol, "ts": tick.at.isoformat(), **sides}


def connect(tick):
    fields = [
        {"field": "symbol", "type": "string"},
        {"field": "ts", "type": "int64", "name": "org.apache.kafka.connect.data.Timestamp"},
        {"field": "px", "type": "bytes", "name": DECIMAL, "parameters": {"scale": "4"}},
    ]
    payload = {"symbol": tick.symbol, "ts": epoch(tick), "px": in_base64(tick.price, 4)}
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


def debezium(ticks):
    columns = [
        {"field": "ric", "type": "string"},
        {"field": "at", "type": "int64", "name": "io.debezium.time.MicroTimestamp"},
        {"field": "px", "type": "struct", "name": "io.debezium.data.VariableScaleDecimal"},
    ]
    parts = [{"field": name, "type": "struct", "fields": columns} for name in ("before", "after")]
    schema = {"type": "struct", "fields": parts, "name": "market.trades.Envelope"}
    for tick in ticks:
        price = {"scale": 3, "value": in_base64(tick.price, 3)}
        row = {"ric": tick.symbol, "at": epoch(tick, 10**6), "px": price}
        change = {"before": None, "after": row, "source": {"ts_ms": epoch(tick)}, "op": "c"}
        yield {"schema": schema, "payload": change}
    yield {"schema": schema, "payload": {"before": row, "after": None, "op": "d"}}


def packet(ticks):
    trades = [{"p": str(tick.price), "t": str(epoch(tick))} for tick in ticks]
    yield {"type": "trade", "s": ticks[0].symbol, "data": {"trades": trades}}
    yield {"type": "ping"}


def avro(registry):
    """Two versions of a schema, in turn."""
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 4}
    time = {"type": "long", "logicalType": "timestamp-micros"}
    first = avro_record(symbol="string", ts=time, price=decimal)
    second = avro_record(
        venue=["null", "string"], symbol="string", price=["null", decimal], ts=time
    )
    writers = [serializers.avro_writer(registry, schema) for schema in (first, second)]
    return lambda ticks: [
        writers[t.at.minute % 2]({"symbol": t.symbol, "ts": t.at, "price": t.price, "venue": "L"})
        for t in ticks
    ]


def avro_packet(registry):
    """With a field of every kind, both among those that are read and those that are skipped."""
    kind = {"type": "enum", "name": "Kind", "symbols": ["TRADE", "CANCEL"]}
    codes = {"type": "array", "items": "int"}
    trade = avro_record(
        "Trade", kind=kind, was="Kind", px="float", sizes=codes, codes=codes, t="long", ok="boolean"
    )
    schema = avro_record(
        tags={"type": "map", "values": ["null", "double", "bytes"]},
        id={"type": "map", "values": "string"},
        mic={"type": "fixed", "name": "Mic", "size": 4},
        trades={"type": "array", "items": trade},
        first=["null", "Trade"],
    )
    write = serializers.avro_writer(registry, schema)

    def packets(ticks):
        usual = {"kind": "TRADE", "was": "CANCEL", "sizes": [1, -300], "codes": [-7], "ok": True}
        trades = [usual | {"px": float(tick.price), "t": epoch(tick)} for tick in ticks]
        trades.append(trades[0] | {"kind": "CANCEL"})
        head = {"tags": {"a": None, "b": 1.5, "c": b"x"}, "id": {"ric": ticks[0].symbol}}
        return [write(head | {"mic": b"XLON", "trades": trades, "first": trades[0]})]

    return packets


def protobuf_trade(tick):
    price = {"value": unscaled(tick.price, 2), "scale": 2}
    return serializers.Trade(instrument={"ric": tick.symbol}, ts=tick.at, price=price)


def protobuf(registry):
    write = serializers.protobuf_writer(registry, serializers.Trade)
    return lambda ticks: [write(protobuf_trade(tick)) for tick in ticks]


def protobuf_packet(registry):
    write = serializers.protobuf_writer(registry, serializers.Packet)
    cancel = serializers.Trade(kind="CANCEL", instrument={"ric": "UKX"})
    cancel.ts.seconds, cancel.price.value = 1_223_283_600, b"\x12\x00"
    return lambda ticks: [write(serializers.Packet(trades=[*map(protobuf_trade, ticks), cancel]))]


def json_schema(registry):
    write = serializers.json_schema_writer(registry, {"type": "object", "required": ["price"]})
    return lambda ticks: [write(tick.message()) for tick in ticks]


WRAPPINGS = {
    "plain": Wrapping(each(Tick.message)),
    "local times": Wrapping(each(lambda t: t._replace(at=t.at.astimezone(SUMMER)).message())),
    "trades": Wrapping(together(trades_and_heartbeats), "symbol=sym ts=t price=p", where="ev=T"),
    "quotes": Wrapping(each(lambda tick: quote(tick, float))),
    "quotes as text": Wrapping(each(lambda tick: quote(tick, str))),
    "day's range": Wrapping(each(lambda t: t.message() | {"high": 9000, "low": 1}), "high= low="),
    "nested": Wrapping(
        each(
            lambda t: {
                "payload": {"id": {"ric": t.symbol}, "ts": epoch(t) / 1000, "px": str(t.price)}
            }
        ),
        "symbol=payload.id.ric ts=payload.ts price=payload.px",
    ),
    "key and record time": Wrapping(
        each(lambda tick: {"price": float(tick.price)}), "symbol=@key ts=@timestamp"
    ),
    "fixed point": Wrapping(
        each(lambda t: {"symbol": t.symbol, "ts": epoch(t, 10**9), "price": int(t.price * 10**9)}),
        price_scale="1e-9",
    ),
    "fixed point as text": Wrapping(
        each(
            lambda t: {
                "symbol": t.symbol,
                "ts": str(epoch(t, 10**9)),
                "price": f"{t.price * 200:.0f}",
            }
        ),
        price_scale="0.005",
    ),
    "list": Wrapping(together(lambda ticks: [[tick.message() for tick in ticks]])),
    "packet": Wrapping(together(packet), "symbol=s ts=t price=p", "data.trades", "type=trade"),
    "positional": Wrapping(
        each(lambda tick: [tick.symbol, [str(tick.price), 100], epoch(tick)]),
        "symbol=0 price=1.0 ts=2",
    ),
    "connect": Wrapping(each(connect), "symbol=payload.symbol ts=payload.ts price=payload.px"),
    "debezium": Wrapping(
        together(debezium),
        "symbol=payload.after.ric ts=payload.after.at price=payload.after.px",
        where="payload.op=c payload.op=r",
    ),
    "avro": Wrapping(avro, needs_registry=True),
    "avro packet": Wrapping(
        avro_packet,
        "symbol=id.ric ts=t price=px",
        "trades",
        "kind=TRADE codes=-7 ok=true",
        needs_registry=True,
    ),
    "protobuf": Wrapping(protobuf, "symbol=instrument.ric", needs_registry=True),
    "protobuf packet": Wrapping(
        protobuf_packet, "symbol=instrument.ric", "trades", "kind=TRADE", needs_registry=True
    ),
    "json schema": Wrapping(json_schema, needs_registry=True),
}
# Other ticks than the plain ones, so they have no place among the wrappings above.
OTHER_SHAPES = {
    "bars": Wrapping(each(lambda t: t.message() | {"open": "4600", "high": 4700.5, "low": 4500})),
    "futures": Wrapping(each(lambda tick: tick.message() | {"month": "2008-12"})),
}


class Feed:
    def __init__(self, name, registry=None):
        self._wrapping = wrapping = (WRAPPINGS | OTHER_SHAPES)[name]
        self._url = registry.url if wrapping.needs_registry else None
        self._write = wrapping.write(registry)
        self.mapping = TickMapping.parse(
            wrapping.fields.split(),
            wrapping.list_path,
            wrapping.where.split(),
            wrapping.price_scale,
            self._url and RegistryAddress(self._url),
        )

    @property
    def options(self):
        wrapping = self._wrapping
        pairs = [
            *(("--tick-field", field) for field in wrapping.fields.split()),
            *(("--tick-where", where) for where in wrapping.where.split()),
            ("--tick-list", wrapping.list_path),
            ("--price-scale", wrapping.price_scale),
            ("--schema-registry", self._url),
        ]
        return [word for pair in pairs if pair[1] for word in pair]

    def records(self, ticks):
        """A symbol's neighbouring ticks go together, where the feed has lists."""
        records = []
        for symbol, run in groupby(ticks, lambda tick: tick.symbol):
            values = self._write(run := list(run))
            stamps = map(epoch, run if len(values) == len(run) else [run[-1]] * len(values))
            records += [
                Record(v, symbol.encode(), at) for v, at in zip(values, stamps, strict=True)
            ]
        return records

    @staticmethod
    def messages(records):
        placed = [messages.Record(place, *record) for place, record in enumerate(records)]
        return messages.Messages("ticks", placed, 3 * 10**12)
