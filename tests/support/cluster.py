"""Three KRaft brokers on loopback, each also a controller, with Kafka's default timeouts."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from tests.support.broker import Broker, wait_for

# Without the optimising compiler, a broker starts in a fraction of the CPU time.
_JAVA_OPTIONS = "-Xmx320m -XX:TieredStopAtLevel=1"
_PROPERTIES = """
node.id={number}
controller.quorum.voters={voters}
default.replication.factor=3
min.insync.replicas=2
offsets.topic.replication.factor=3
offsets.topic.num.partitions=3
transaction.state.log.replication.factor=3
transaction.state.log.min.isr=2
transaction.state.log.num.partitions=3
log.cleaner.dedupe.buffer.size=8388608
group.initial.rebalance.delay.ms=3000
group.min.session.timeout.ms=6000
"""
# For tests that cannot wait: Kafka gives a broker up after 3 s, not 9.
SHORT_TIMEOUTS = """
broker.session.timeout.ms=3000
broker.heartbeat.interval.ms=500
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=3000
"""


class Cluster:
    """`brokers[n]` has the node id n. `properties` are more lines of each broker's settings."""

    def __init__(self, folder, properties=""):
        self.brokers = []
        for number in range(3):
            (own := folder / f"broker-{number}").mkdir()
            settings = {"KAFKA_PROPERTIES": str(own / "more"), "KAFKA_JAVA_OPTIONS": _JAVA_OPTIONS}
            self.brokers.append(Broker(own, **settings))
        voters = ",".join(f"{n}@127.0.0.1:{b.controller_port}" for n, b in enumerate(self.brokers))
        for number in range(3):
            text = _PROPERTIES.format(number=number, voters=voters) + properties
            (folder / f"broker-{number}" / "more").write_text(text)
        self.address = ",".join(broker.address for broker in self.brokers)

    def __enter__(self):
        try:
            self.start(self.brokers)
            self.wait_until_whole()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        for broker in self.brokers:
            broker.stop(signal.SIGKILL)

    def start(self, brokers):
        """Together, since none listens until there is a quorum."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(Broker.start, brokers))

    @contextmanager
    def frozen(self, *brokers):
        for broker in brokers:
            broker.freeze()
        try:
            yield
        finally:
            for broker in brokers:
                broker.thaw()

    def wait_until_whole(self):
        """Until every replica is in sync, as an operator would between two restarts."""
        self.wait_until_served_by(self.brokers)

    def wait_until_served_by(self, brokers):
        """Until these are the cluster's brokers, and lead and are in sync for every partition."""
        wanted = {self.brokers.index(broker) for broker in brokers}

        def is_served(metadata):
            return {node for node, *_ in metadata.brokers} == wanted and all(
                leader in wanted and set(in_sync) == wanted & set(replicas)
                for *_, partitions in metadata.topics
                for _, _, leader, replicas, in_sync, _ in partitions
            )

        def all_agree():
            """A broker that has just thawed believes that nothing has happened."""
            views = (asyncio.run(_metadata_of(broker)) for broker in brokers)
            return all(metadata and is_served(metadata) for metadata in views)

        wait_for(all_agree, f"the brokers {wanted} to serve every partition", 180, pause=0.2)


async def _metadata_of(broker):
    with suppress(KafkaError, OSError):
        link = await create_conn("127.0.0.1", broker.port, request_timeout_ms=2000)
        try:
            return await link.send(MetadataRequest())
        finally:
            link.close()
    return None
