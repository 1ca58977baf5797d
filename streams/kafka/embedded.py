"""librdkafka's in-memory test cluster, on loopback. It has no fencing, so it is for the demo."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

from streams.kafka.client.connection import Connection


@contextmanager
def embedded_broker() -> Iterator[Connection]:
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    try:
        (broker,) = host.list_topics(timeout=10).brokers.values()
        yield Connection(f"{broker.host}:{broker.port}", is_embedded=True)
    finally:
        del host
