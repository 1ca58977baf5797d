"""Quix Streams: a stateful `apply` on its RocksDB store, with a changelog."""

import json
import os
from datetime import datetime

from quixstreams import Application

NAME, TICKS = os.environ["BENCH_NAME"], os.environ["BENCH_TICKS"]


def track(tick, state):
    day, price = datetime.fromisoformat(tick["ts"]).toordinal(), float(tick["price"])
    session = state.get("session")
    if session and session[0] == day:
        state.set("session", (day, max(session[1], price), min(session[2], price), price))
        return None
    state.set("session", (day, price, price, price))
    if session is None:
        print(f"Reading {TICKS}", flush=True)
        return None
    return {
        "type": "session.closed",
        "contract": tick["symbol"],
        "session_date": datetime.fromordinal(session[0]).date().isoformat(),
        **dict(zip(("high", "low", "reference"), session[1:], strict=True)),
    }


app = Application(
    broker_address=os.environ["BENCH_BROKERS"],
    consumer_group=NAME,
    auto_offset_reset="earliest",
    consumer_extra_config=json.loads(os.environ["BENCH_FETCH"]),
    producer_extra_config={"enable.metrics.push": False},
    loglevel="WARNING",
)
closes = app.dataframe(app.topic(TICKS)).apply(track, stateful=True).filter(bool)
closes.to_topic(app.topic(f"{NAME}.series"))
app.run()
