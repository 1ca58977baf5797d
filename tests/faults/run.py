"""One fault run: bursts of faults on a live feed, each timed, and then what was published."""

import shutil
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Barrier, BrokenBarrierError

from tests.faults.brokers import BrokerFaults
from tests.faults.comparison import compare
from tests.faults.market import CONTRACTS, FIRST_PARTITIONS, Market, contracts_toml
from tests.faults.plan import WORKERS
from tests.faults.subscriber import Subscriber
from tests.faults.workers import WorkerFaults
from tests.support.broker import ROOT, wait_for
from tests.support.service import Service

ROUTES = WORKERS + 1  # the last is the feed's
MOST_SECONDS_TO_RESUME = 30
MOST_SECONDS_TO_TAKE_OVER = 60

# A file, a line in it, and what the line becomes in a scratch copy.
SAFEGUARDS = {
    "duplicate-check": ("streams/worker/task.py", "await self._adopt_unseen(reader)", "pass"),
    "fencing": (
        "streams/worker/outbox.py",
        "transactional_id=transactional_id,",
        "transactional_id=f\"{__import__('uuid').uuid4()}.{transactional_id}\",",
    ),
    "hand-over": ("streams/worker/app.py", "lambda: bool(shared.vitals.waits),", "lambda: False,"),
}
# The feed must not run out of Shanghai's sessions, or reach today.
_MOST_SESSIONS = 2500
_MOST_SECONDS_A_BURST = 50
_PATIENCE_SECONDS = 180
_BROKER_OUTAGES = {"freeze_broker", "kill_broker", "stop_broker", "lose_quorum"}


@dataclass
class Outcome:
    """Seconds are by kind of fault, until every contract had closed a new session."""

    problems: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    seconds_from_healing: dict = field(default_factory=lambda: defaultdict(list))
    seconds_while_it_lasted: dict = field(default_factory=lambda: defaultdict(list))


class FaultRun:
    def __init__(self, cluster, folder, bursts, seed, without=None):
        self._cluster, self._bursts = cluster, bursts
        self._outcome = Outcome()
        self._service = service = Service(cluster.address, folder)
        (folder / "contracts.toml").write_text(contracts_toml(CONTRACTS))
        service.create_topic(service.ticks)
        for name in ("journal", "series"):
            service.create_topic(f"{service.prefix}.{name}", retention_ms="-1")
        self._subscriber = Subscriber(service)
        pace = max(1, len(bursts) * _MOST_SECONDS_A_BURST / _MOST_SESSIONS)
        *routes, feed_route = cluster.routes
        self._market = Market(service, feed_route, self._subscriber, seed, pace)
        self._workers = WorkerFaults(service, routes, _source(folder, without))
        self._targets = (self._workers, BrokerFaults(service, cluster, self._market), self._market)

    def run(self, report=lambda line: None):
        outcome, market, subscriber = self._outcome, self._market, self._subscriber
        try:
            subscriber.start()
            market.start()
            self._wait_until_listing()
            for burst in self._bursts:
                report(f"{time.strftime('%H:%M:%S')} {burst}")
                self._inflict(burst)
            self._finish()
        except AssertionError as error:
            outcome.problems.append(f"the run stopped: {error}")
            return outcome
        finally:
            market.is_stopping = subscriber.is_stopping = True
            self._workers.close()
            subscriber.join()
        outcome.problems += [f"the feed failed: {error}" for error in market.errors[:1]]
        outcome.counts["writes fenced"] = self._workers.times_logged("Fenced off")
        compare(self._service, market, subscriber, outcome)
        return outcome

    def _inflict(self, burst):
        """Each fault has a thread. It returns once listing has resumed after its healing."""
        if any(fault.kind in _BROKER_OUTAGES for fault in burst.first_wave):
            self._cluster.wait_until_whole()
        marks = {member: member.log_end() for member in self._workers.members}
        struck = []  # each lasting fault of the first wave, and when it began

        def outlast():
            if burst.is_outlasted:
                self._wait_until_taken_over(marks)
                for kind, began in struck:
                    self._note(kind, began, while_it_lasted=True)

        size = len(burst.first_wave) + len(burst.second_wave)
        healing = Barrier(size, outlast)

        def strike(fault, is_first):
            try:
                if not is_first:
                    healing.wait()
                time.sleep(fault.delay)
                self._strike(fault, struck, healing.wait if is_first else lambda: None, threads)
            except BaseException:
                healing.abort()
                raise

        with ThreadPoolExecutor(2 * size) as pool:
            threads = _Threads(pool)
            for wave in (burst.first_wave, burst.second_wave):
                for fault in wave:
                    threads.start(strike, fault, wave is burst.first_wave)
            threads.join()

    def _strike(self, fault, struck, wait_for_healing, threads):
        (method,) = (getattr(t, fault.kind) for t in self._targets if hasattr(t, fault.kind))
        began, lasting = time.monotonic(), method(*fault.arguments)
        if lasting is None:
            threads.start(self._time_from_healing, fault.kind, time.monotonic())
            wait_for_healing()
            return
        kind = next(lasting) or fault.kind
        struck.append((kind, began))
        wait_for_healing()
        next(lasting, None)
        self._time_from_healing(kind, time.monotonic())

    def _time_from_healing(self, kind, healed_at):
        self._wait_until_listing()
        self._note(kind, healed_at, while_it_lasted=False)

    def _note(self, kind, since, while_it_lasted):
        outcome, seconds = self._outcome, time.monotonic() - since
        if while_it_lasted:
            times, most, moment = (
                outcome.seconds_while_it_lasted,
                MOST_SECONDS_TO_TAKE_OVER,
                "began",
            )
        else:
            times, most, moment = outcome.seconds_from_healing, MOST_SECONDS_TO_RESUME, "healed"
        times[kind].append(seconds)
        if seconds > most:
            late = f"listing resumed {seconds:.0f} s after {kind} {moment}"
            outcome.problems.append(f"{time.strftime('%H:%M:%S')} {late}")

    def _wait_until_taken_over(self, marks):
        def is_taken_over():
            well = (member for member in marks if not member.is_struck)
            taken = set().union(*(member.partitions_taken_since(marks[member]) for member in well))
            return len(taken) == self._market.partitions + FIRST_PARTITIONS

        self._wait_for(is_taken_over, "the other workers to take every partition")
        self._wait_until_listing()

    def _wait_until_listing(self):
        """Until each healed worker is back, and each contract has then closed a new session."""
        self._wait_for(self._workers.are_back, "each worker to take a partition")
        ended = self._market.ended.copy()
        self._wait_until_closed(lambda closed, symbol: closed > ended[symbol])

    def _finish(self):
        market = self._market
        market.is_stopping = True
        market.join(_PATIENCE_SECONDS)
        assert not market.is_alive(), "the feed has not ended"
        self._wait_until_closed(lambda closed, symbol: closed >= market.ended[symbol])
        sent = {(ruling["contract"], ruling["id"]) for ruling in market.rulings}
        self._wait_for(lambda: sent <= self._subscriber.answered, "the last answers")
        time.sleep(1)  # for anything that is published twice

    def _wait_until_closed(self, is_closed):
        def all_are_closed():
            closed = self._subscriber.closed
            return all(is_closed(closed[n], CONTRACTS[n].symbol) for n in self._market.trading())

        self._wait_for(all_are_closed, "every contract to close")

    def _wait_for(self, condition, what):
        def checked():
            self._workers.require_alive()
            return condition()

        wait_for(checked, what, _PATIENCE_SECONDS, pause=0.2)


class _Threads:
    """A thread may start others. `join` waits for all, and raises what went wrong first."""

    def __init__(self, pool):
        self._pool, self._started = pool, []

    def start(self, work, *arguments):
        self._started.append(self._pool.submit(work, *arguments))

    def join(self):
        errors = [thread.exception() for thread in self._started]
        for error in errors:
            if error and not isinstance(error, BrokenBarrierError):
                raise error


def _source(folder, without):
    """The workers run from a copy, from which a safeguard can be taken out."""
    copy = folder / "source"
    for package in ("rules", "streams", "strikeline"):
        shutil.copytree(ROOT / package, copy / package)
    if without:
        name, line, replacement = SAFEGUARDS[without]
        (copy / name).write_text((copy / name).read_text().replace(line, replacement))
    return copy
