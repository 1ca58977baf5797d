"""The ways in which a feed may spell the same ticks, and what tells a worker to read each."""

from collections.abc import Callable
from io import BytesIO
from typing import NamedTuple

import fastavro
import numpy as np

AVRO_SCHEMA = {
    "type": "record",
    "name": "Tick",
    "fields": [
        {"name": "symbol", "type": "string"},
        {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "price", "type": "double"},
        {"name": "size", "type": "int"},
        {"name": "venue", "type": "string"},
    ],
}

_TRADES_PER_HEARTBEAT = 49


class Shape(NamedTuple):
    """`spell` takes a session's names, times and prices, and yields each key and value."""

    title: str
    spell: Callable
    worker_options: tuple = ()

    def messages(self, market):
        names = np.array(market.names, dtype=object)
        for _, symbols, epoch_ms, cents in market.session_ticks:
            yield from self.spell(names[symbols].tolist(), epoch_ms.tolist(), cents.tolist())


def write_file(market, path):
    """Plain ticks, as CSV or JSON Lines by the path's suffix."""
    with path.open("w") as file:
        if path.suffix == ".csv":
            file.write("symbol,ts,price\n")
        shape = Shape("CSV rows", _csv_rows) if path.suffix == ".csv" else SHAPES["plain"]
        file.writelines(f"{line}\n" for _, line in shape.messages(market))
    return path


def _rfc_3339(epoch_ms):
    return np.datetime_as_string(np.array(epoch_ms, "datetime64[ms]"), timezone="UTC").tolist()


def _plain(names, epoch_ms, prices):
    for name, stamp, cents in zip(names, _rfc_3339(epoch_ms), prices, strict=True):
        yield name, f'{{"symbol":"{name}","ts":"{stamp}","price":"{cents / 100:.2f}"}}'


def _csv_rows(names, epoch_ms, prices):
    for name, stamp, cents in zip(names, _rfc_3339(epoch_ms), prices, strict=True):
        yield name, f"{name},{stamp},{cents / 100:.2f}"


def _trades(names, epoch_ms, prices):
    for number, (name, at, cents) in enumerate(zip(names, epoch_ms, prices, strict=True), 1):
        trade = (
            f'{{"ev":"T","sym":"{name}","x":{at % 19},"i":"{at}","z":3,"p":{cents / 100},'
            f'"s":{1 + at % 900},"c":[12,37],"t":{at},"q":{number}}}'
        )
        yield name, trade
        if number % _TRADES_PER_HEARTBEAT == 0:
            yield None, f'{{"ev":"H","t":{at}}}'


def _quotes(names, epoch_ms, prices):
    for name, at, stamp, cents in zip(names, epoch_ms, _rfc_3339(epoch_ms), prices, strict=True):
        half_spread = 5 + at % 20
        quote = (
            f'{{"symbol":"{name}","ts":"{stamp}","bid":{(cents - half_spread) / 100},'
            f'"ask":{(cents + half_spread) / 100},"bid_size":{1 + at % 90},'
            f'"ask_size":{1 + at % 70}}}'
        )
        yield name, quote


def _nested(names, epoch_ms, prices):
    for number, (name, stamp, cents) in enumerate(
        zip(names, _rfc_3339(epoch_ms), prices, strict=True)
    ):
        envelope = (
            f'{{"meta":{{"source":"gateway-1","sequence":{number}}},"payload":{{"instrument":'
            f'{{"id":"{name}","mic":"XLON"}},"time":"{stamp}","px":"{cents / 100:.2f}"}}}}'
        )
        yield name, envelope


def _avro(names, epoch_ms, prices):
    """Without the registry's framing, which needs the schema's id."""
    schema = fastavro.parse_schema(AVRO_SCHEMA)
    for name, at, cents in zip(names, epoch_ms, prices, strict=True):
        tick = {"symbol": name, "ts": at, "price": cents / 100, "size": at % 900, "venue": "XLON"}
        fastavro.schemaless_writer(body := BytesIO(), schema, tick)
        yield name, body.getvalue()


def _fields(**theirs):
    return tuple(f"--tick-field={ours}={path}" for ours, path in theirs.items())


SHAPES = {
    "plain": Shape("plain ticks", _plain),
    "trades": Shape(
        "vendor trades", _trades, (*_fields(symbol="sym", ts="t", price="p"), "--tick-where=ev=T")
    ),
    "quotes": Shape("quotes", _quotes),
    "nested": Shape(
        "a nested envelope",
        _nested,
        _fields(symbol="payload.instrument.id", ts="payload.time", price="payload.px"),
    ),
    "avro": Shape("Avro", _avro),
}
