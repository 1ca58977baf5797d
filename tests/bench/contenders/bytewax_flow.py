"""Bytewax, with the batch operators and larger batches that its performance guide advises."""

import os
from datetime import datetime

import bytewax.operators as op
import orjson
from bytewax.connectors.kafka import KafkaSink, KafkaSinkMessage, KafkaSource
from bytewax.dataflow import Dataflow

NAME, TICKS = os.environ["BENCH_NAME"], os.environ["BENCH_TICKS"]
BROKERS = os.environ["BENCH_BROKERS"].split(",")


def parse(messages):
    ticks = (orjson.loads(message.value) for message in messages)
    return [
        (tick["symbol"], (datetime.fromisoformat(tick["ts"]).date(), float(tick["price"])))
        for tick in ticks
    ]


class Track(op.StatefulBatchLogic):
    def __init__(self, session):
        print(f"Reading {TICKS}", flush=True)
        self._session = session or (None, 0.0, 0.0, 0.0)

    def on_batch(self, values):
        closed = []
        open_day, high, low, last = self._session
        for day, price in values:
            if day != open_day:
                if open_day:
                    closed.append((open_day, high, low, last))
                open_day, high, low = day, price, price
            elif price > high:
                high = price
            elif price < low:
                low = price
            last = price
        self._session = (open_day, high, low, last)
        return closed, self.RETAIN

    def snapshot(self):
        return self._session


def encode(keyed):
    symbol, session = keyed
    fields = dict(zip(("session_date", "high", "low", "reference"), session, strict=True))
    closed = {"type": "session.closed", "contract": symbol, **fields}
    return KafkaSinkMessage(symbol.encode(), orjson.dumps(closed))


quiet = {"enable.metrics.push": "false"}
fetch = orjson.loads(os.environ["BENCH_FETCH"])

flow = Dataflow("sessions")
source = KafkaSource(BROKERS, [TICKS], add_config=fetch, batch_size=5000)
ticks = op.flat_map_batch("parse", op.input("ticks", flow, source), parse)
closes = op.map("encode", op.stateful_batch("track", ticks, Track), encode)
op.output("results", closes, KafkaSink(BROKERS, f"{NAME}.series", add_config=quiet))
