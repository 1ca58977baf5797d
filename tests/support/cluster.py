"""Three KRaft brokers on loopback, each also a controller, with Kafka's default timeouts."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from tests.support.broker import Broker, free_port, wait_for
from tests.support.network import Route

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
num.network.threads=1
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
    """`brokers[n]` has the node id n. `properties` are more lines of each broker's settings.

    A client that is given the address of one of the `routes` reaches Kafka by that route alone.
    """

    def __init__(self, folder, properties="", routes=1):
        self.routes = [Route([free_port() for _ in range(3)]) for _ in range(routes)]
        self.brokers = []
        for number in range(3):
            (own := folder / f"broker-{number}").mkdir()
            settings = {"KAFKA_PROPERTIES": str(own / "more"), "KAFKA_JAVA_OPTIONS": _JAVA_OPTIONS}
            self.brokers.append(Broker(own, **settings))
        voters = ",".join(f"{n}@127.0.0.1:{b.controller_port}" for n, b in enumerate(self.brokers))
        for number in range(3):
            text = _PROPERTIES.format(number=number, voters=voters) + self._listeners(number)
            (folder / f"broker-{number}" / "more").write_text(text + properties)
        self.address = ",".join(broker.address for broker in self.brokers)

    def _listeners(self, number):
        broker = self.brokers[number]
        bound, advertised = {"CLIENT": broker.address}, {"CLIENT": broker.address}
        for index, route in enumerate(self.routes):
            bound[f"ROUTE{index}"] = f"127.0.0.1:{route.ports[number]}"
            advertised[f"ROUTE{index}"] = route.relays[number].address
        bound["CONTROLLER"] = f"127.0.0.1:{broker.controller_port}"
        lines = {
            "listeners": (f"{name}://{address}" for name, address in bound.items()),
            "advertised.listeners": (f"{name}://{address}" for name, address in advertised.items()),
            "listener.security.protocol.map": (f"{name}:PLAINTEXT" for name in bound),
        }
        return "".join(f"{key}={','.join(values)}\n" for key, values in lines.items())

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
        for relay in (relay for route in self.routes for relay in route.relays):
            relay.close()

    def start(self, brokers):
        """Together, since none listens until there is a quorum."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(Broker.start, brokers))

    def listening(self):
        return [broker for broker in self.brokers if broker.is_listening()]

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
