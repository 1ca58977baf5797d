"""Each thing that a fault run can do to Kafka."""

import signal
import time

from tests.support.admin import add_partitions, set_setting
from tests.support.broker import wait_for

_DEFAULT_MAX_MESSAGE_BYTES = 1_048_588


class BrokerFaults:
    """Each fault is a method, and ends with the cluster whole.

    `progress`, given the name of a fault, times the listing from the moment that Kafka has healed.
    """

    def __init__(self, service, cluster, workers, market, chance, progress):
        self._service, self._cluster = service, cluster
        self._workers, self._market = workers, market
        self._chance, self._progress = chance, progress

    def pause_broker(self):
        """Too briefly for Kafka to give it up, as in a long garbage collection."""
        with self._cluster.frozen(self._chance.choice(self._cluster.brokers)):
            time.sleep(self._chance.uniform(0.5, 1.8))

    def freeze_broker(self):
        (broker,), others = self._choose(1)
        with self._cluster.frozen(broker):
            self._cluster.wait_until_served_by(others)
            self._progress("a frozen broker")
        self._cluster.wait_until_whole()

    def kill_broker(self):
        (broker,), others = self._choose(1)
        broker.stop(signal.SIGKILL)
        self._cluster.wait_until_served_by(others)
        self._progress("a killed broker")
        broker.start()
        self._cluster.wait_until_whole()

    def roll_brokers(self):
        for broker in self._choose(3)[0]:
            broker.stop(signal.SIGTERM)
            broker.start()
            self._cluster.wait_until_whole()
        self._progress("a rolling restart")

    def lose_quorum(self):
        """One broker is killed and another frozen, for longer than the group timeout."""
        (killed, frozen), _ = self._choose(2)
        killed.stop(signal.SIGKILL)
        with self._cluster.frozen(frozen):
            time.sleep(self._chance.uniform(7, 12))
        killed.start()
        self._cluster.wait_until_whole()
        self._progress("a lost quorum")

    def refuse_writes(self):
        """The series topic takes no event at all. Workers exit, and are started once it does."""
        series, members = f"{self._service.prefix}.series", self._workers.members
        set_setting(self._service, series, "max.message.bytes", 100)
        wait_for(lambda: any(each.process.poll() for each in members), "a worker to exit")
        set_setting(self._service, series, "max.message.bytes", _DEFAULT_MAX_MESSAGE_BYTES)
        for member in members:
            # One that is still running may have been refused too, and be on its way out.
            status = member.stop(signal.SIGKILL)
            assert status == -signal.SIGKILL or "max.message.bytes" in member.latest_log()
            member.start()
        self._progress("refused writes")

    def add_partition(self):
        add_partitions(self._service, self._service.ticks, self._market.partitions + 1)
        self._market.partitions += 1
        self._progress("an added partition")

    def _choose(self, count):
        """Waits for the workers first, since one that finds no Kafka when it starts exits."""
        self._workers.wait_until_all_work()
        brokers = self._chance.sample(self._cluster.brokers, 3)
        return brokers[:count], brokers[count:]
