"""aiokafka and one decoder, reading each tick's time and price and keeping no state.

The arguments are the decoder and the number of ticks. To show that it has read them, it prints
their count, the sum of their prices and the latest time.
"""

import asyncio
import gc
import json
import os
import sys
from datetime import datetime
from io import BytesIO
from typing import Literal

from aiokafka import AIOKafkaConsumer
from fastavro import parse_schema, schemaless_reader
from msgspec import Struct
from msgspec.json import Decoder
from orjson import loads

parse_time = datetime.fromisoformat

# Each reader takes one partition's records. It returns how many were ticks, the sum of their
# prices, and the last one's time in epoch milliseconds.


def read_plain(records):
    total = 0.0
    for record in records:
        tick = loads(record.value)
        at = parse_time(tick["ts"])
        total += float(tick["price"])
    return len(records), total, at.timestamp() * 1000


def read_trades(records):
    count, total, at = len(records), 0.0, 0
    for record in records:
        tick = loads(record.value)
        if tick["ev"] == "T":
            at = tick["t"]
            total += tick["p"]
        else:
            count -= 1
    return count, total, at


def read_quotes(records):
    total = 0.0
    for record in records:
        tick = loads(record.value)
        at = parse_time(tick["ts"])
        total += tick["bid"] + tick["ask"]
    return len(records), total / 2, at.timestamp() * 1000


def read_nested(records):
    total = 0.0
    for record in records:
        tick = loads(record.value)["payload"]
        at = parse_time(tick["time"])
        total += float(tick["px"])
    return len(records), total, at.timestamp() * 1000


def avro_reader():
    schema = json.loads(os.environ["BENCH_AVRO_SCHEMA"])
    for field in schema["fields"]:
        if field["name"] == "ts":
            field["type"] = "long"  # the same bytes, with no datetime to build
    schema = parse_schema(schema)

    def read_avro(records):
        total = 0.0
        for record in records:
            tick = schemaless_reader(BytesIO(record.value[5:]), schema)
            total += tick["price"]
        return len(records), total, tick["ts"]

    return read_avro


# msgspec itself turns text into a float or a datetime, and skips the other fields.


class Plain(Struct, gc=False):
    ts: datetime
    price: float


class Trade(Struct, gc=False):
    ev: Literal["T", "H"]
    t: int
    p: float = 0.0


class Quote(Struct, gc=False):
    ts: datetime
    bid: float
    ask: float


class Payload(Struct, gc=False):
    time: datetime
    px: float


class Envelope(Struct, gc=False):
    payload: Payload


def msgspec_plain(records):
    total, decode = 0.0, Decoder(Plain, strict=False).decode
    for record in records:
        tick = decode(record.value)
        total += tick.price
    return len(records), total, tick.ts.timestamp() * 1000


def msgspec_trades(records):
    count, total, at, decode = len(records), 0.0, 0, Decoder(Trade).decode
    for record in records:
        tick = decode(record.value)
        if tick.ev == "T":
            at = tick.t
            total += tick.p
        else:
            count -= 1
    return count, total, at


def msgspec_quotes(records):
    total, decode = 0.0, Decoder(Quote).decode
    for record in records:
        tick = decode(record.value)
        total += tick.bid + tick.ask
    return len(records), total / 2, tick.ts.timestamp() * 1000


def msgspec_nested(records):
    total, decode = 0.0, Decoder(Envelope, strict=False).decode
    for record in records:
        tick = decode(record.value).payload
        total += tick.px
    return len(records), total, tick.time.timestamp() * 1000


async def read_topic(topic, read, wanted):
    consumer = AIOKafkaConsumer(
        topic,
        bootstrap_servers=os.environ["BENCH_BROKERS"],
        group_id=os.environ["BENCH_NAME"],
        auto_offset_reset="earliest",
        auto_commit_interval_ms=2000,
        **json.loads(os.environ["BENCH_FETCH"]),
    )
    ticks = price_sum = latest_ms = 0
    async with consumer:
        print(f"Reading {topic}", flush=True)
        while ticks < wanted:
            # As many at a time as a worker takes, so that they stay in the CPU's cache.
            for records in (await consumer.getmany(timeout_ms=1000, max_records=500)).values():
                count, total, at = read(records)
                ticks, price_sum, latest_ms = ticks + count, price_sum + total, max(latest_ms, at)
        print(f"Read them all: {ticks} {round(price_sum * 100)} {round(latest_ms)}", flush=True)


READERS = {
    "plain": read_plain,
    "trades": read_trades,
    "quotes": read_quotes,
    "nested": read_nested,
    "avro": avro_reader(),
    "msgspec plain": msgspec_plain,
    "msgspec trades": msgspec_trades,
    "msgspec quotes": msgspec_quotes,
    "msgspec nested": msgspec_nested,
}

# Nothing here makes a cycle, so the collector would only cost time.
gc.disable()
asyncio.run(read_topic(os.environ["BENCH_TICKS"], READERS[sys.argv[1]], int(sys.argv[2])))
