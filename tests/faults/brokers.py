"""Each thing that a fault run can do to Kafka."""

import signal
import time

from tests.support.admin import add_partitions


class BrokerFaults:
    """Each fault is a method. One that lasts yields while it does, and then heals.

    A broker that was down is healed once it listens again.
    """

    def __init__(self, service, cluster, market):
        self._service, self._cluster, self._market = service, cluster, market
        self._brokers = cluster.brokers

    def pause_broker(self, number, seconds):
        """Too briefly for Kafka to give it up, as in a long garbage collection."""
        with self._cluster.frozen(self._brokers[number]):
            time.sleep(seconds)

    def freeze_broker(self, number):
        with self._cluster.frozen(self._brokers[number]):
            yield

    def kill_broker(self, number):
        self._brokers[number].stop(signal.SIGKILL)
        yield
        self._brokers[number].start()

    def stop_broker(self, number):
        self._brokers[number].stop(signal.SIGTERM)
        yield
        self._brokers[number].start()

    def lose_quorum(self, killed, frozen, seconds):
        """For longer than the group timeout."""
        self._brokers[killed].stop(signal.SIGKILL)
        self.pause_broker(frozen, seconds)
        self._brokers[killed].start()

    def add_partition(self):
        service = self._service.through(self._cluster.listening())
        add_partitions(service, service.ticks, self._market.partitions + 1)
        self._market.partitions += 1
