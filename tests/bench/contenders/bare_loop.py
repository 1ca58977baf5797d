"""The ceiling: aiokafka and orjson, parsing each tick and keeping nothing."""

import asyncio
import os
import sys
from datetime import datetime

import orjson
from aiokafka import AIOKafkaConsumer


async def read(topic, unread):
    consumer = AIOKafkaConsumer(
        topic,
        bootstrap_servers=os.environ["BENCH_BROKERS"],
        group_id=os.environ["BENCH_NAME"],
        auto_offset_reset="earliest",
        auto_commit_interval_ms=2000,
    )
    async with consumer:
        print(f"Reading {topic}", flush=True)
        while unread > 0:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    tick = orjson.loads(record.value)
                    datetime.fromisoformat(tick["ts"])
                    float(tick["price"])
                unread -= len(records)
        print("Read them all", flush=True)


asyncio.run(read(os.environ["BENCH_TICKS"], int(sys.argv[1])))
