"""What listing systems see during a fault run."""

import json
import subprocess
import sys
import threading
from collections import defaultdict

from confluent_kafka import Consumer, TopicPartition

from tests.support.broker import ROOT, start_process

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
        self.journalled = set()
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
            self.journalled.add((event["type"], event.get("contract"), event.get("session_date")))
            return
        self.values[event["contract"]].append(value)
        if event["type"] == "session.closed":
            self.closed[event["contract"]] = event["session_date"]
        elif event["type"].startswith("ruling."):
            self.answered.add((event["contract"], event["ruling_id"]))


class ReleasedSubscriber:
    """The example subscriber of the first release, which users have copied."""

    def __init__(self, service):
        script, self._book = service.folder / "subscriber.py", service.folder / "book.json"
        show = ["git", "show", f"{RELEASE}:examples/python/subscriber.py"]
        script.write_bytes(subprocess.check_output(show, cwd=ROOT))
        self.log = service.folder / "subscriber.log"
        command = [sys.executable, script, service.brokers, f"{service.prefix}.series", self._book]
        with self.log.open("wb") as log:
            self.process = start_process(command, stdout=subprocess.DEVNULL, stderr=log)

    def contracts(self):
        """Each one's `seq` and `book`."""
        assert self.process.poll() is None, self.log.read_text()[-3000:]
        return json.loads(self._book.read_bytes())["contracts"] if self._book.exists() else {}
