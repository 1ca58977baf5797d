"""One fault run: faults on a live feed, then the series topic against a replay."""

import random
import shutil
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from tests.faults.brokers import BrokerFaults
from tests.faults.comparison import compare
from tests.faults.market import CONTRACTS, Market, contracts_toml
from tests.faults.subscriber import Subscriber
from tests.faults.workers import WorkerFaults
from tests.support.broker import ROOT, wait_for
from tests.support.service import Service

# How many of each in a round, which is shuffled. Those that take long are few.
ROUND = {
    "kill": 1,
    "kill_at_any_moment": 19,
    "kill_while_publishing": 8,
    "terminate": 12,
    "wipe_state_folder": 4,
    "wipe_snapshots": 1,
    "scale": 12,
    "freeze": 2,
    "pause_broker": 9,
    "freeze_broker": 2,
    "kill_broker": 1,
    "roll_brokers": 1,
    "lose_quorum": 1,
    "refuse_writes": 1,
    "add_partition": 1,
}
MOST_SECONDS_TO_RESUME = 30

# A file, a line in it, and what the line becomes in a scratch copy.
SAFEGUARDS = {
    "duplicate-check": (
        "streams/worker/task.py",
        "await self._adopt_unseen(reader)",
        "pass",
    ),
    "fencing": (
        "streams/worker/outbox.py",
        "transactional_id=transactional_id,",
        "transactional_id=f\"{transactional_id}.{__import__('uuid').uuid4()}\",",
    ),
}
# The feed must not run out of Shanghai's sessions, or reach today.
_MOST_SESSIONS = 2500
_MOST_SECONDS_A_FAULT = 8


@dataclass
class Outcome:
    faults: Counter = field(default_factory=Counter)
    seconds: Counter = field(default_factory=Counter)  # spent on each kind of fault
    problems: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    seconds_to_resume: dict = field(default_factory=lambda: defaultdict(list))
    freezes_fenced: int = 0


def schedule(seed, count):
    chance, kinds = random.Random(seed), []
    while len(kinds) < count:
        one_round = list(Counter(ROUND).elements())
        kinds += chance.sample(one_round, len(one_round))
    return kinds[:count]


class FaultRun:
    def __init__(self, cluster, folder, kinds, seed, without=None):
        self._kinds = kinds
        self._outcome = Outcome()
        self._service = service = Service(cluster.address, folder)
        (folder / "contracts.toml").write_text(contracts_toml())
        service.create_topic(service.ticks)
        for name in ("journal", "series"):
            service.create_topic(f"{service.prefix}.{name}", retention_ms="-1")
        self._subscriber = Subscriber(service)
        pace = max(0.8, len(kinds) * _MOST_SECONDS_A_FAULT / _MOST_SESSIONS)
        self._market = market = Market(service, self._subscriber, seed, pace)
        chance = random.Random(seed)
        self._workers = WorkerFaults(service, _source(folder, without), chance, self._progress)
        self._brokers = BrokerFaults(
            service, cluster, self._workers, market, chance, self._progress
        )

    def run(self, report=lambda line: None):
        outcome, market, subscriber = self._outcome, self._market, self._subscriber
        try:
            subscriber.start()
            market.start()
            self._workers.grow()
            self._workers.grow()
            self._progress()
            for number, kind in enumerate(self._kinds, 1):
                report(f"{time.strftime('%H:%M:%S')} {number} {kind}")
                self._inflict(kind)
            self._finish()
        except AssertionError as error:
            outcome.problems.append(f"the run stopped: {error}")
            return outcome
        finally:
            market.is_stopping = subscriber.is_stopping = True
            self._workers.close()
            subscriber.join()
            outcome.freezes_fenced = self._workers.freezes_fenced
        outcome.problems += [f"the feed failed: {error}" for error in market.errors[:1]]
        compare(self._service, market, subscriber, outcome)
        return outcome

    def _inflict(self, kind):
        started = time.monotonic()
        self._workers.require_alive()
        (getattr(self._workers, kind, None) or getattr(self._brokers, kind))()
        self._outcome.faults[kind] += 1
        self._outcome.seconds[kind] += time.monotonic() - started

    def _finish(self):
        market = self._market
        self._workers.wait_until_all_work()
        market.is_stopping = True
        market.join(180)
        assert not market.is_alive(), "the feed is still waiting for the workers"
        self._wait_until_closed(lambda closed, symbol: closed >= market.ended[symbol])
        sent = {(ruling["contract"], ruling["id"]) for ruling in market.rulings}
        wait_for(lambda: sent <= self._subscriber.answered, "the last answers")
        time.sleep(1)  # for anything that is published twice

    def _progress(self, after=None):
        """Waits until each contract has closed a session whose last tick is not yet sent."""
        started, ended = time.monotonic(), self._market.ended.copy()
        self._wait_until_closed(lambda closed, symbol: closed > ended[symbol])
        if after:
            self._outcome.seconds_to_resume[after].append(seconds := time.monotonic() - started)
            if seconds > MOST_SECONDS_TO_RESUME:
                self._outcome.problems.append(f"listing resumed {seconds:.0f} s after {after}")

    def _wait_until_closed(self, is_closed):
        def all_are_closed():
            self._workers.require_alive()
            closed = self._subscriber.closed
            return all(is_closed(closed[n], CONTRACTS[n].symbol) for n in self._market.trading())

        wait_for(all_are_closed, "every contract to close", 180)


def _source(folder, without):
    """The workers run from a copy, from which a safeguard can be taken out."""
    copy = folder / "source"
    for package in ("rules", "streams", "strikeline"):
        shutil.copytree(ROOT / package, copy / package)
    if without:
        name, line, replacement = SAFEGUARDS[without]
        text = (copy / name).read_text()
        assert text.count(line) == 1
        (copy / name).write_text(text.replace(line, replacement))
    return copy
