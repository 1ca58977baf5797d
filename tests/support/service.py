"""Workers under one prefix, seen from outside through confluent-kafka."""

import copy
import json
import re
import signal
import uuid
from contextlib import closing
from urllib.error import HTTPError
from urllib.request import urlopen

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.support.broker import ROOT, end_process, start_process, wait_for
from tests.support.command import COMMAND, environment, strikeline
from tests.support.launcher import Forked, can_fork
from tests.support.schemas import check_record


class Worker:
    def __init__(self, arguments, log, env):
        self._log = log
        with log.open("wb") as output:
            options = {"stdout": output, "stderr": output, "env": environment(**env)}
            if can_fork(env):
                self.process = Forked(["run", *arguments], **options)
            else:
                self.process = start_process([*COMMAND, "run", *arguments], **options)

    @property
    def log(self):
        return self._log.read_text()

    def probe(self, path):
        """The status and text of `/healthz` or `/readyz`."""
        address = re.search(r"The dashboard is at (\S+)/", self.log)[1]
        try:
            with urlopen(address + path, timeout=30) as answer:
                return answer.status, answer.read().decode()
        except HTTPError as error:
            return error.code, error.read().decode()

    def failure(self, seconds=60):
        """The last line of a worker that exits 2."""
        wait_for(lambda: self.process.poll() is not None, "the worker to exit", seconds)
        assert self.process.returncode == 2, self.log
        assert "Traceback" not in self.log
        return self.log.splitlines()[-1]

    def stop(self, how=signal.SIGTERM):
        return end_process(self.process, how)


class Service:
    """`client` is confluent-kafka's settings for security, and `env` is ours."""

    def __init__(self, brokers, folder, client=None, env=None, group_timeout=3):
        self.brokers = brokers
        self.folder = folder
        self.prefix = f"test-{uuid.uuid4().hex[:10]}"
        self.ticks = f"{self.prefix}-ticks"
        self.client = {"bootstrap.servers": brokers, "log_level": 0, **(client or {})}
        self.env = env or {}
        self.group_timeout = group_timeout
        self.workers = []
        self._planted = set()
        self.admin = AdminClient(self.client)

    @property
    def where(self):
        return ["--brokers", self.brokers, "--prefix", self.prefix]

    def start(self, *arguments, wait=True):
        common = [*self.where, "--ticks", self.ticks, "--group-timeout", self.group_timeout]
        log = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(worker := Worker([*common, *arguments], log, self.env))
        if wait:
            self.wait_for(lambda: f"Reading {self.prefix}.journal" in worker.log, "the worker")
        return worker

    def patch_workers(self, source):
        """Workers that start from now on run this Python first."""
        (self.folder / "sitecustomize.py").write_text(source)
        self.env = self.env | {"PYTHONPATH": f"{self.folder}:{ROOT}"}

    def close(self):
        for worker in self.workers:
            worker.stop(signal.SIGKILL)

    def through(self, brokers):
        """The same service, seen without the other brokers' addresses, which may be silent."""
        seen = copy.copy(self)
        seen.client = self.client | {"bootstrap.servers": ",".join(b.address for b in brokers)}
        seen.admin = AdminClient(seen.client)
        return seen

    def command(self, *arguments, **options):
        return strikeline(*arguments, *self.where, env=self.env, **options)

    def feed(self, *arguments):
        where = ["--brokers", self.brokers, "--ticks", self.ticks]
        return strikeline("feed", *arguments, *where, env=self.env)

    def create_topic(self, name, partitions=4, on=None, **settings):
        """`on` gives the ids of each partition's brokers, the leader first."""
        config = {key.replace("_", "."): value for key, value in settings.items()}
        placed = {"replica_assignment": [on] * partitions} if on else {}
        topic = NewTopic(name, partitions, config=config, **placed)
        self.admin.create_topics([topic])[name].result(30)
        wait_for(lambda: self.partitions(name), f"topic {name}")

    def send(self, ticks, topic=None, **settings):
        """Each is a tick, or the arguments of `Producer.produce`."""
        producer = Producer(self.client | {"partitioner": "murmur2_random"} | settings)
        for tick in ticks:
            if "symbol" in tick:
                tick = {"key": tick["symbol"], "value": json.dumps(tick)}
            producer.produce(topic or self.ticks, **tick)
            if topic:
                value = tick.get("value")
                self._planted.add(value.encode() if isinstance(value, str) else value)
        assert producer.flush(60) == 0

    def records(self, name):
        """All that is committed in one of our topics, such as "series", or in any by full name."""
        topic = name if name.startswith(self.prefix) else f"{self.prefix}.{name}"
        unread = self.partitions(topic)
        settings = {
            "group.id": "unused",
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 20,
        }
        found = []
        with closing(Consumer(self.client | settings)) as consumer:
            consumer.assign([TopicPartition(topic, number, -2) for number in unread])
            while unread:
                record = consumer.poll(60)
                assert record is not None, f"{topic} could not be read to its end"
                if not record.error():
                    self._check(record)
                    found.append(record)
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unread.discard(record.partition())
        return sorted(found, key=lambda record: (record.partition(), record.offset()))

    def values(self, name="series"):
        return [record.value() for record in self.records(name)]

    def events(self, name="series"):
        return list(map(json.loads, self.values(name)))

    def wait_for(self, condition, what, seconds=60):
        """Fails at once, with its log, if the latest worker has crashed."""

        def checked():
            for worker in self.workers[-1:]:
                assert worker.process.poll() in (None, 0, -signal.SIGKILL), worker.log
            return condition()

        return wait_for(checked, what, seconds)

    def wait_for_event(self, name="series", **fields):
        def first():
            return next((e for e in self.events(name) if fields.items() <= e.items()), None)

        return self.wait_for(first, f"{fields} in {name}")

    def wait_for_close(self, day, contract="ESX"):
        return self.wait_for_event(type="session.closed", contract=contract, session_date=day)

    def _check(self, record):
        """Whatever a worker wrote must be as documented. What a test sent may be junk."""
        name = record.topic().removeprefix(f"{self.prefix}.")
        is_workers = name == "status" or "strikeline_input" in dict(record.headers() or ())
        if is_workers and name != record.topic() and record.value() not in self._planted:
            check_record(record, name)

    def partitions(self, topic):
        found = self.admin.list_topics(timeout=30).topics.get(topic)
        return set(found.partitions) if found else set()
