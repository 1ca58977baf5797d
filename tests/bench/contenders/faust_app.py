"""Faust as its guide shows it: a Record for each tick, an agent, and a Table."""

import json
import os
from datetime import datetime

import aiokafka
import faust

NAME, TICKS = os.environ["BENCH_NAME"], os.environ["BENCH_TICKS"]


class Consumer(aiokafka.AIOKafkaConsumer):
    """Faust has no option for most of the fetch settings."""

    def __init__(self, *topics, **settings):
        super().__init__(*topics, **settings | json.loads(os.environ["BENCH_FETCH"]))


aiokafka.AIOKafkaConsumer = Consumer


class Tick(faust.Record, coerce=True):
    symbol: str
    ts: datetime
    price: float


app = faust.App(
    NAME,
    broker=[f"kafka://{address}" for address in os.environ["BENCH_BROKERS"].split(",")],
    store="memory://",
    topic_partitions=4,
    web_enabled=False,
)
ticks = app.topic(TICKS, key_type=bytes, value_type=Tick)
results = app.topic(f"{NAME}.series")
sessions = app.Table("sessions")


@app.agent(ticks)
async def track(stream):
    async for tick in stream:
        day, price, session = tick.ts.date().isoformat(), tick.price, sessions.get(tick.symbol)
        if session is None:
            print(f"Reading {TICKS}", flush=True)
        elif session[0] != day:
            fields = zip(("session_date", "high", "low", "reference"), session, strict=True)
            closed = {"type": "session.closed", "contract": tick.symbol, **dict(fields)}
            await results.send(key=tick.symbol, value=closed)
            session = None
        _, high, low, _ = session or (day, price, price, price)
        sessions[tick.symbol] = (day, max(high, price), min(low, price), price)


if __name__ == "__main__":
    app.main()
