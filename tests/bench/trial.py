"""One measurement: its processes, and their results as another client reads them."""

import time
import uuid
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from tests.bench.checking import Closes
from tests.bench.processes import BenchError, MeasuredProcess
from tests.support.command import environment

PARTITIONS = 4

_POLL_SECONDS = 0.01


class Trial:
    """`name` is the consumer group, and results are in `NAME.series`."""

    def __init__(self, rig, name, stack):
        self.rig, self.name, self.folder = rig, name, rig.folder / name
        self.closes = None
        self.processes = []
        self.faults = []  # besides those of `closes`
        self._stack = stack
        self._results = self._offsets = None
        # Generous, since it is there only to end a run that has hung.
        self._deadline = time.monotonic() + 300 + rig.options.ticks / 5_000

    @property
    def cpu_seconds(self):
        return sum(process.cpu_seconds for process in self.processes)

    def start(self, command, output=None, **variables):
        log = self.folder / f"{uuid.uuid4().hex}.log"
        env = environment(TMPDIR=str(self.folder), **variables)
        process = MeasuredProcess(command, log, output, cwd=self.folder, env=env)
        self._stack.callback(process.kill)
        self.processes.append(process)
        return process

    def kill(self, process):
        process.kill()
        self.processes.remove(process)

    def follow_results(self, truth):
        """From now on, `wait` gathers `closes`."""
        if self.closes is None:
            self.closes = Closes(truth)
            self._results = self._reader(self.rig.create_topic(f"{self.name}.series"))

    def latest_values(self, topic):
        """The last committed value of each key in a topic."""
        reader, values, unread = self._reader(topic, {"enable.partition.eof": True}), {}, PARTITIONS
        while unread:
            if (record := reader.poll(30)) is None:
                raise BenchError(f"cannot read {topic}")
            if record.error():
                unread -= 1
            else:
                values[record.key()] = record.value()
        return values

    def wait_for_commit(self, topic):
        self.wait(lambda: all(at >= end for at, end in self.offsets(topic)), "the ticks to be read")

    def offsets(self, topic):
        """For each partition, the offset that the group has committed, and the end."""
        self._offsets = self._offsets or self._consumer(self.name)
        partitions = [TopicPartition(topic, number) for number in range(PARTITIONS)]
        return [
            (max(each.offset, 0), self._offsets.get_watermark_offsets(each, 30)[1])
            for each in self._offsets.committed(partitions, 30)
        ]

    def wait(self, condition, what):
        """Returns the moment at which it came true, with the processes sampled just then."""
        while not condition():
            if time.monotonic() > self._deadline:
                logs = "\n".join(process.log[-2000:] for process in self.processes)
                raise BenchError(f"gave up waiting for {what}:\n{logs}")
            self._sample()
            if self._results is None:
                time.sleep(_POLL_SECONDS)
                continue
            for record in self._results.consume(10_000, _POLL_SECONDS):
                if not record.error():
                    self.closes.take(record.value())
        self._sample()
        return time.monotonic()

    def pause(self, seconds):
        until = time.monotonic() + seconds
        return self.wait(lambda: time.monotonic() >= until, "a pause to end")

    def _sample(self):
        for process in self.processes:
            process.sample()

    def _reader(self, topic, extra=None):
        reader = self._consumer(f"{self.name}-reader", extra)
        reader.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(PARTITIONS)])
        return reader

    def _consumer(self, group, extra=None):
        settings = {
            "group.id": group,
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 50,
            "fetch.queue.backoff.ms": 10,
            **(extra or {}),
        }
        return self._stack.enter_context(closing(Consumer(self.rig.client | settings)))
