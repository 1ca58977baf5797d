"""What listing systems see during a fault run."""

import json
import subprocess
import threading
from collections import defaultdict

from confluent_kafka import Consumer, TopicPartition

from tests.support.broker import ROOT

RELEASE = "eb9020c"
# librdkafka would wait a minute for a frozen broker, and the run would measure that.
IMPATIENT = {
    "reconnect.backoff.max.ms": 500,
    "socket.timeout.ms": 4000,
    "socket.connection.setup.timeout.ms": 2000,
    "topic.metadata.refresh.interval.ms": 1000,
    "metadata.max.age.ms": 900_000,
}


class Subscriber(threading.Thread):
    """Follows the series topic and the journal, `read_committed`, through every fault."""

    def __init__(self, service):
        super().__init__(daemon=True)
        self.values = defaultdict(list)
        self.closed = defaultdict(str)
        self.journal = defaultdict(list)
        self.answered = set()
        self.is_stopping = False
        settings = {
            "group.id": "unused",
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 100,
        }
        self._consumer = Consumer(service.client | IMPATIENT | settings)
        topics = (f"{service.prefix}.{name}" for name in ("series", "journal"))
        self._consumer.assign([TopicPartition(t, p, -2) for t in topics for p in range(4)])

    def run(self):
        while not self.is_stopping:
            for record in self._consumer.consume(500, 0.05):
                if not record.error():
                    self._take(record.topic(), record.value())
        self._consumer.close()

    def _take(self, topic, value):
        event = json.loads(value)
        if topic.endswith("journal"):
            self.journal[event.get("contract")].append(event)
            return
        self.values[event["contract"]].append(value)
        if event["type"] == "session.closed":
            name = event["contract"]
            self.closed[name] = max(self.closed[name], event["session_date"])
        elif event["type"].startswith("ruling."):
            self.answered.add((event["contract"], event["ruling_id"]))


def released_book(values):
    """One contract's book, as the example subscriber of the first release builds it."""
    show = ["git", "show", f"{RELEASE}:examples/python/subscriber.py"]
    example, contracts = {"__name__": "subscriber", "print": lambda *_, **__: None}, {}
    exec(subprocess.check_output(show, cwd=ROOT), example)
    for value in values:
        example["take"](contracts, json.loads(value))
    return next((contract["book"] for contract in contracts.values()), {})
