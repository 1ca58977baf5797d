"""What the parts share: the broker, the ticks, and trials that clear up after themselves."""

import shutil
import sys
import uuid
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient, NewTopic

from tests.bench.market import Market
from tests.bench.processes import BenchError
from tests.bench.trial import PARTITIONS, Trial
from tests.support.broker import wait_for

SESSIONS = 5

# The defaults of Kafka's Java producer, so that the record batches are those of a usual feed.
_PRODUCER = {"partitioner": "murmur2_random", "batch.size": 16_384, "linger.ms": 5}


def note(text):
    print(text, file=sys.stderr, flush=True)


def write_contracts(market, folder):
    path = folder / "contracts.toml"
    entries = (f'{n} = {{ product = "ftse100", underlying = "{n}" }}\n' for n in market.names)
    path.write_text("[contracts]\n" + "".join(entries))
    return path


class Rig:
    """Every topic and group has `name` in its own, which is how `remove` finds them."""

    def __init__(self, brokers, folder, ticks, repeats):
        self.brokers, self.folder, self.ticks, self.repeats = brokers, folder, ticks, repeats
        self.name = f"bench-{uuid.uuid4().hex[:10]}"
        self.client = {"bootstrap.servers": brokers, "log_level": 0}
        self.faults = []
        self._admin = AdminClient(self.client)
        self._numbers = count()
        self._tapes, self._topics = {}, {}
        try:
            self._admin.list_topics(timeout=15)
        except KafkaException:
            raise BenchError(f"cannot reach Kafka at {brokers}") from None
        self._producer = Producer(self.client | _PRODUCER | {"enable.idempotence": True})

    def market(self, share=1, symbols=64):
        """That share of `--ticks`, with as many ticks to a session whatever the share."""
        return Market(round(self.ticks * share), self.ticks // SESSIONS, symbols)

    def tape(self, market):
        if market not in self._tapes:
            note(f"making {market.ticks:,} ticks of {market.symbols:,} symbols")
            self._tapes[market] = market.write(self.folder / f"{self._new_name()}.jsonl")
        return self._tapes[market]

    def preloaded(self, market):
        """The name of a topic that holds the market. It is loaded only once."""
        if market not in self._topics:
            self._topics[market] = self.create_topic(self._new_name())
            self.send(self._topics[market], self.tape(market).messages())
        return self._topics[market]

    def create_topic(self, name):
        topic = NewTopic(name, PARTITIONS, config={"retention.ms": "-1", "retention.bytes": "-1"})
        self._admin.create_topics([topic])[name].result(60)
        wait_for(lambda: name in self._admin.list_topics(timeout=30).topics, f"topic {name}")
        return name

    def send(self, topic, messages):
        """Returns when the broker has them all."""
        produce = self._producer.produce
        for key, value in messages:
            try:
                produce(topic, value, key)
            except BufferError:
                self._flush()
                produce(topic, value, key)
        self._flush()

    def interleaved(self, measures):
        """Calls each in turn, and then again, so that a slow spell falls on all alike."""
        samples = {label: [] for label in measures}
        for repeat in range(1, self.repeats + 1):
            for label, measure in measures.items():
                note(f"{label}: repeat {repeat} of {self.repeats}")
                with self._trial() as trial:
                    sample = measure(trial)
                    faults = trial.closes.faults() if trial.closes is not None else None
                samples[label].append(sample | {"faults": faults})
                self.faults += [f"{label}: {fault}" for fault in faults or ()]
        return samples

    def remove(self, name):
        """A killed member keeps its group alive for a while, so some are left to expire."""
        topics = [topic for topic in self._admin.list_topics(timeout=30).topics if name in topic]
        for deletion in self._admin.delete_topics(topics).values() if topics else ():
            deletion.result(60)
        for group in self._admin.list_consumer_groups().result(60).valid:
            if self.name in group.group_id:
                with suppress(KafkaException):
                    self._admin.delete_consumer_groups([group.group_id])[group.group_id].result(60)

    @contextmanager
    def _trial(self):
        name = self._new_name()
        with ExitStack() as stack:
            (self.folder / name).mkdir()
            stack.callback(shutil.rmtree, self.folder / name)
            stack.callback(self.remove, name)
            yield Trial(self, name, stack)

    def _new_name(self):
        return f"{self.name}-{next(self._numbers):05}"

    def _flush(self):
        if self._producer.flush(120):
            raise BenchError(f"Kafka at {self.brokers} has stopped taking ticks")
