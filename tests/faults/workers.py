"""The workers of a fault run, and each thing that can be done to them."""

import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from confluent_kafka import Producer

from tests.support.admin import coordinator_of, set_setting
from tests.support.broker import end_process, start_process, wait_for
from tests.support.command import environment

_DEFAULT_MAX_MESSAGE_BYTES = 1_048_588
_TRAP_SECONDS = 6


class Member:
    """A worker with every default setting, which reaches Kafka by a route of its own."""

    def __init__(self, number, service, route, source):
        self.route = route
        self.log = service.folder / f"worker-{number}.log"
        self.trap = service.folder / f"trap-{number}"
        self.is_struck = False  # a fault keeps it from working
        arguments = [
            *("run", "--brokers", route.address, "--prefix", service.prefix, "--no-web"),
            *("--ticks", service.ticks, "--contracts", service.folder / "contracts.toml"),
        ]
        self._command = [sys.executable, Path(__file__).with_name("tripwire.py"), *arguments]
        self._env = environment(FAULT_TRAP=str(self.trap), PYTHONPATH=str(source))
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.process = start_process(self._command, stdout=log, stderr=log, env=self._env)
        self.heal()

    def heal(self):
        self.healed_at, self.is_struck = self.log_end(), False

    def stop(self, how):
        self.is_struck = True
        return end_process(self.process, how)

    def spring(self, trap):
        """Whether it reached the trap in time. Other faults may have left it with no work."""
        self.is_struck = True
        draft = self.trap.with_suffix(".draft")
        draft.write_text(trap)
        draft.rename(self.trap)
        with suppress(AssertionError):
            return wait_for(lambda: not self.trap.exists(), "the trap", _TRAP_SECONDS)
        try:
            self.trap.unlink()
        except FileNotFoundError:
            return True
        return False

    def log_end(self):
        return self.log.stat().st_size

    def log_since(self, place):
        with self.log.open("rb") as log:
            log.seek(place)
            return log.read().decode(errors="replace")

    def partitions_taken_since(self, place):
        return set(re.findall(r"Reading (test-\S+ partition \d+)", self.log_since(place)))


class WorkerFaults:
    """Each fault is a method. One that lasts yields while it does, and then heals.

    It yields another kind's name if that is what it came to. A worker that it has struck is healed
    by being started or let go, and counts as back once it has taken a partition.
    """

    def __init__(self, service, routes, source):
        self._service = service
        self.members = [Member(n, service, route, source) for n, route in enumerate(routes)]

    def close(self):
        for member in self.members:
            member.stop(signal.SIGKILL)

    def require_alive(self):
        """So the run also fails if a worker was stuck, and gave up."""
        for member in self.members:
            process = member.process
            has_died = process.poll() is not None and not member.is_struck
            assert not has_died or process is not member.process, (
                f"{member.log}:\n{member.log_since(member.healed_at)[-3000:]}"
            )

    def are_back(self):
        """The journal has a partition for each, so none is a spare."""
        return all(m.is_struck or m.partitions_taken_since(m.healed_at) for m in self.members)

    def times_logged(self, words):
        return sum(member.log_since(0).count(words) for member in self.members)

    def kill(self, number):
        yield from self._kill(number, None)

    def kill_before_commit(self, number, stage):
        yield from self._kill(number, f"kill {stage} before_commit")

    def kill_after_commit(self, number, stage):
        yield from self._kill(number, f"kill {stage} after_commit")

    def kill_in_recovery(self, number):
        """Just after it has fenced the last owner of a partition."""
        yield from self._kill(number, "kill list after_fence")

    def stop(self, number):
        member = self.members[number]
        assert member.stop(signal.SIGTERM) == 0, member.log_since(member.healed_at)[-3000:]
        yield
        member.start()

    def freeze(self, number, stage, moment):
        """It stops with output in hand, and wakes when the others have published past it."""
        member = self.members[number]
        has_output = member.spring(f"freeze {stage} {moment}")
        member.process.send_signal(signal.SIGSTOP)
        yield "freeze_while_publishing" if has_output else None
        member.heal()
        member.process.send_signal(signal.SIGCONT)

    def cut_off_worker(self, number):
        yield from self._cut(number, self.members[number].route.relays)

    def lose_broker(self, number, after_coordinator):
        """Only this worker cannot reach it. It is not the coordinator, so the group is well."""
        relays = self.members[number].route.relays
        broker = (coordinator_of(self._service) + after_coordinator) % len(relays)
        yield from self._cut(number, [relays[broker]])

    def interrupt_link(self, number, broker, seconds):
        relay = self.members[number].route.relays[broker]
        relay.cut()
        time.sleep(seconds)
        relay.mend()

    def drop_connections(self, number):
        assert sum(relay.drop_connections() for relay in self.members[number].route.relays)

    def wipe_snapshots(self):
        self._stop_all()
        producer = Producer(self._service.client)
        for stage, source in (("track", self._service.ticks), ("list", None)):
            topic = f"{self._service.prefix}.{stage}-snapshots"
            count = len(self._service.partitions(topic))
            for number in self._service.partitions(source or topic):
                producer.produce(topic, None, f"{number}/0", partition=number % count)
        assert producer.flush(60) == 0
        yield
        for member in self.members:
            member.start()

    def refuse_writes(self):
        """The series topic takes no event at all. Workers exit, and are started once it does."""
        series = f"{self._service.prefix}.series"
        for member in self.members:
            member.is_struck = True
        set_setting(self._service, series, "max.message.bytes", 100)
        wait_for(lambda: any(member.process.poll() for member in self.members), "a worker to exit")
        yield
        set_setting(self._service, series, "max.message.bytes", _DEFAULT_MAX_MESSAGE_BYTES)
        # One that is still running may have been refused too, and be on its way out.
        self._stop_all(excuse="max.message.bytes")
        for member in self.members:
            member.start()

    def _stop_all(self, excuse=None):
        for member in self.members:
            member.is_struck = True
            member.process.send_signal(signal.SIGTERM)
        for member in self.members:
            status = member.process.wait(30)
            member.process.stdin.close()
            log = member.log_since(member.healed_at)
            assert status == 0 or (excuse and excuse in log), log[-3000:]

    def _kill(self, number, trap):
        member = self.members[number]
        has_sprung = trap and member.spring(trap)
        assert member.stop(signal.SIGKILL) == -signal.SIGKILL, member.log_since(member.healed_at)
        yield None if has_sprung else "kill"
        member.start()

    def _cut(self, number, relays):
        member = self.members[number]
        member.is_struck = True
        for relay in relays:
            relay.cut()
        yield
        member.heal()
        for relay in relays:
            relay.mend()
