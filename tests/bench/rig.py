"""What the parts share: the broker, the ticks, and trials that clear up after themselves."""

import json
import shutil
import sys
import uuid
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import count
from typing import NamedTuple

from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient, NewTopic

from tests.bench.market import MIN_TICKS_PER_SYMBOL, Market
from tests.bench.processes import BenchError
from tests.bench.shapes import AVRO_SCHEMA, SHAPES, write_file
from tests.bench.trial import PARTITIONS, Trial
from tests.support.broker import wait_for
from tests.support.registry import StandInRegistry

_SESSIONS = 5

# The defaults of Kafka's Java producer, so that the record batches are those of a usual feed.
_PRODUCER = {"partitioner": "murmur2_random", "batch.size": 16_384, "linger.ms": 5}


def note(text):
    print(text, file=sys.stderr, flush=True)


def write_contracts(market, folder):
    path = folder / "contracts.toml"
    entries = (f'"{n}" = {{ product = "ftse100", underlying = "{n}" }}\n' for n in market.names)
    if not path.exists():  # another worker may be reading it
        path.write_text("[contracts]\n" + "".join(entries))
    return path


class BenchOptions(NamedTuple):
    ticks: int
    repeats: int
    contracts: int
    shapes: tuple
    rivals: tuple


class Feed(NamedTuple):
    """A topic that holds a market's ticks in one shape, or is about to."""

    topic: str
    market: Market
    shape: str = "plain"


class Rig:
    """Every topic and group has `name` in its own, which is how `remove` finds them."""

    def __init__(self, brokers, folder, options, stack):
        self.brokers, self.folder, self.options, self._stack = brokers, folder, options, stack
        self.name = f"bench-{uuid.uuid4().hex[:10]}"
        self.client = {"bootstrap.servers": brokers, "log_level": 0}
        self.faults = []
        self._admin = AdminClient(self.client)
        self._numbers = count()
        self._files, self._feeds = {}, {}
        try:
            self._admin.list_topics(timeout=15)
        except KafkaException:
            raise BenchError(f"cannot reach Kafka at {brokers}") from None
        self._producer = Producer(self.client | _PRODUCER | {"enable.idempotence": True})
        stack.callback(self.remove, self.name)

    @cached_property
    def registry(self):
        return self._stack.enter_context(StandInRegistry())

    def market(self, share=1, sessions=_SESSIONS, symbols=None):
        """Five sessions hold that share of `--ticks`, unless it is too few for the symbols."""
        symbols = symbols or self.options.contracts
        per_session = round(self.options.ticks * share / _SESSIONS)
        return Market(max(per_session, MIN_TICKS_PER_SYMBOL * symbols), sessions, symbols)

    def file(self, market, suffix=".jsonl"):
        if (market, suffix) not in self._files:
            path = self.folder / f"{self._new_name()}{suffix}"
            self._files[market, suffix] = write_file(market, path)
        return self._files[market, suffix]

    def preloaded(self, market, shape="plain"):
        """A feed whose topic holds the whole market. It is loaded only once."""
        if (market, shape) not in self._feeds:
            note(f"loading {market.ticks:,} ticks of {market.symbols:,} symbols, as {shape}")
            feed = Feed(self.create_topic(self._new_name()), market, shape)
            messages = SHAPES[shape].messages(market)
            self.send(feed.topic, self._framed(feed, messages) if shape == "avro" else messages)
            self._feeds[market, shape] = feed
        return self._feeds[market, shape]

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

    def interleaved(self, measures, repeats=None):
        """Calls each in turn, and then again, so that a slow spell falls on all alike.

        A measure that fails is left with no samples, and the others go on.
        """
        repeats = repeats or self.options.repeats
        samples = {label: [] for label in measures}
        for repeat in range(repeats):
            for label, measure in measures.items():
                if len(samples[label]) < repeat:
                    continue
                note(f"{label}: repeat {repeat + 1} of {repeats}")
                try:
                    samples[label].append(self._sample(measure))
                    self.faults += [f"{label}: {fault}" for fault in samples[label][-1]["faults"]]
                except BenchError as error:
                    samples[label] = []
                    self.faults.append(f"{label}: {error}")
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

    def _sample(self, measure):
        name = self._new_name()
        with ExitStack() as stack:
            (self.folder / name).mkdir()
            stack.callback(shutil.rmtree, self.folder / name)
            stack.callback(self.remove, name)
            trial = Trial(self, name, stack)
            sample = measure(trial)
            wrong_closes = [] if trial.closes is None else trial.closes.faults()
            return sample | {"faults": trial.faults + wrong_closes}

    def _framed(self, feed, messages):
        """Registers the Avro schema, and puts its id before each value, in Confluent's framing."""
        entry = self.registry.register(f"{feed.topic}-value", {"schema": json.dumps(AVRO_SCHEMA)})
        header = b"\0" + entry["id"].to_bytes(4)
        return ((key, header + body) for key, body in messages)

    def _new_name(self):
        return f"{self.name}-{next(self._numbers):05}"

    def _flush(self):
        if self._producer.flush(120):
            raise BenchError(f"Kafka at {self.brokers} has stopped taking ticks")
