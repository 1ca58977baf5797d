"""Which faults a run has, to what, and when. The seed fixes all of it."""

import random
from collections import Counter
from typing import NamedTuple

WORKERS, BROKERS = 4, 3
MOST_ADDED_PARTITIONS = 3

# The bursts of one round, which is shuffled. Those that take long are few.
ROUND = {
    "crash": 7,
    "restart": 3,
    "crash_in_recovery": 2,
    "takeover": 3,
    "lost_broker": 2,
    "lost_quorum": 1,
    "silence": 1,
    "wipe": 1,
    "refusal": 1,
}
_KILLS = ("kill", "kill_before_commit", "kill_before_commit", "kill_after_commit")
_STAGES = ("list", "list", "track")


class Fault(NamedTuple):
    """`kind` names a method in workers.py, brokers.py or market.py, which takes the arguments."""

    kind: str
    arguments: tuple
    delay: float

    def __str__(self):
        return f"{self.kind}({', '.join(map(str, self.arguments))}) at +{self.delay} s"


class Burst(NamedTuple):
    """Faults that overlap. The first wave strikes a service that is listing. When all of it has
    struck, it is healed, and the second wave strikes the recovery.

    With `is_outlasted`, nothing is healed until every contract is being listed again.
    """

    name: str
    first_wave: list
    second_wave: list
    is_outlasted: bool = False

    def __str__(self):
        first, second = ("; ".join(map(str, w)) for w in (self.first_wave, self.second_wave))
        return f"{self.name}: {first}. Then: {second or 'nothing'}"


def plan(seed, count, only=()):
    """Whole bursts, with at least `count` faults."""
    planner, bursts, names = _Planner(random.Random(seed)), [], []
    while count > 0:
        if not names:
            one_round = list(Counter(ROUND).elements())
            names = list(only) or planner.chance.sample(one_round, len(one_round))
        bursts.append(burst := planner.burst(names.pop(0)))
        count -= len(burst.first_wave) + len(burst.second_wave)
    return bursts


class _Planner:
    """No worker or broker is given to two faults at once, since the second would do nothing."""

    def __init__(self, chance):
        self.chance = chance
        self._added_partitions = 0

    def burst(self, name):
        self._workers = self.chance.sample(range(WORKERS), WORKERS)
        self._brokers = self.chance.sample(range(BROKERS), BROKERS)
        first = getattr(self, f"_{name}")()
        if name == "silence":
            return Burst(
                name, first, [self._kill(), self._kill(), self._fault("pause_broker", 0, 1)]
            )
        is_outlasted = name in ("takeover", "lost_broker")
        # Their time would be that of the long fault beside them.
        if not is_outlasted and name != "lost_quorum":
            first += self._brief_faults(2, latest=1)
        second = self._brief_faults(3, latest=3)
        if name == "restart" and self._added_partitions < MOST_ADDED_PARTITIONS:
            self._added_partitions += 1
            second.append(self._fault("add_partition", latest=1))
        return Burst(name, first, second, is_outlasted)

    def _crash(self):
        kills = [self._kill() for _ in range(self.chance.choice([2, 3, 3, 3, 4]))]
        return kills + self._broker_fault(0.3, "kill_broker", "stop_broker")

    def _restart(self):
        stops = [self._stop() for _ in range(self.chance.choice([2, 3]))]
        return stops + self._broker_fault(0.5, "stop_broker")

    def _crash_in_recovery(self):
        traps = [self._fault("kill_in_recovery", self._workers.pop(), latest=0) for _ in range(2)]
        return [*traps, self._stop()._replace(delay=0.5)]

    def _takeover(self):
        moment = self.chance.choice(["before_begin", "before_begin", "before_commit"])
        freeze = self._fault("freeze", self._workers.pop(), self.chance.choice(_STAGES), moment)
        cut = self._fault("cut_off_worker", self._workers.pop())
        return [freeze, cut, self._kill(), *self._broker_fault(0.7, "freeze_broker", "kill_broker")]

    def _lost_broker(self):
        lost = self._fault("lose_broker", self._workers.pop(), self.chance.choice([1, 2]))
        return [lost, self._stop(), self._kill()]

    def _lost_quorum(self):
        killed, frozen = self._brokers.pop(), self._brokers.pop()
        lost = self._fault("lose_quorum", killed, frozen, self._seconds(11, 14))
        return [self._kill(), self._kill(), lost._replace(delay=2.0)]

    def _silence(self):
        """A change of owner starts the grace again, so no worker is touched until it is over."""
        silences = [self._fault("fall_silent", name) for name in ("MCX", "COCOA")]
        cuts = [self._fault("cut_feed_across_close", name) for name in ("BP", "AZN")]
        pauses = [
            Fault("pause_broker", (number % BROKERS, self._seconds(0.5, 1.5)), 5.0 + 10 * number)
            for number in range(5)
        ]
        return silences + cuts + pauses

    def _wipe(self):
        self._workers = []
        return [self._fault("wipe_snapshots")]

    def _refusal(self):
        self._workers = []
        return [self._fault("refuse_writes")]

    def _kill(self):
        kind, worker = self.chance.choice(_KILLS), self._workers.pop()
        stage = () if kind == "kill" else (self.chance.choice(_STAGES),)
        return self._fault(kind, worker, *stage)

    def _stop(self):
        return self._fault("stop", self._workers.pop())

    def _broker_fault(self, likelihood, *kinds):
        if self.chance.random() > likelihood:
            return []
        return [self._fault(self.chance.choice(kinds), self._brokers.pop())._replace(delay=2.0)]

    def _brief_faults(self, count, latest):
        """They heal by themselves."""
        choices = [
            ("cut_feed", self._seconds(1, 3)),
            ("pause_broker", self.chance.choice(self._brokers), self._seconds(0.5, 1.8)),
        ]
        if self._workers:
            worker, broker = self.chance.choice(self._workers), self.chance.choice(self._brokers)
            choices += [
                ("drop_connections", worker),
                ("interrupt_link", worker, broker, self._seconds(1, 4)),
            ]
        chosen = self.chance.sample(choices, min(count, len(choices)))
        return [self._fault(*choice, latest=latest) for choice in chosen]

    def _fault(self, kind, *arguments, latest=2):
        return Fault(kind, arguments, self._seconds(0, latest))

    def _seconds(self, least, most):
        return round(self.chance.uniform(least, most), 1)
