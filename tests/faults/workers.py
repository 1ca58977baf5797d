"""The workers of a fault run, and each thing that can be done to them."""

import shutil
import signal
import sys
import time
from pathlib import Path

from confluent_kafka import Producer

from tests.support.broker import end_process, start_process, wait_for
from tests.support.command import environment

# The least that a broker allows by default.
GROUP_TIMEOUT_SECONDS = 6
CLOSE_GRACE_SECONDS = 1800
_STAGES = ("list", "list", "track")


class Member:
    def __init__(self, number, service, source):
        self.state = service.folder / f"state-{number}"
        self.log = service.folder / f"worker-{number}.log"
        self.trap = service.folder / f"trap-{number}"
        arguments = [
            *("run", *service.where, "--ticks", service.ticks, "--no-web"),
            *("--contracts", service.folder / "contracts.toml", "--state-dir", self.state),
            *("--group-timeout", GROUP_TIMEOUT_SECONDS, "--close-grace", CLOSE_GRACE_SECONDS),
        ]
        self._command = [sys.executable, Path(__file__).with_name("tripwire.py"), *arguments]
        self._env = environment(FAULT_TRAP=str(self.trap), PYTHONPATH=str(source))
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self.process = start_process(self._command, stdout=log, stderr=log, env=self._env)

    def stop(self, how):
        return end_process(self.process, how)

    def set_trap(self, trap):
        draft = self.trap.with_suffix(".draft")
        draft.write_text(trap)
        draft.rename(self.trap)

    def latest_log(self):
        return self.log.read_bytes()[self._log_start :].decode()

    def times_fenced(self):
        return self.log.read_text().count("Fenced off")


class WorkerFaults:
    """Each fault is a method. `progress` waits until every contract has closed a later session."""

    def __init__(self, service, source, chance, progress):
        self._service, self._source = service, source
        self._chance, self._progress = chance, progress
        self._started = 0
        self.members = []
        self.freezes_fenced = 0

    def grow(self):
        self._started += 1
        self.members.append(Member(self._started, self._service, self._source))

    def close(self):
        for member in self.members:
            member.stop(signal.SIGKILL)

    def require_alive(self):
        """So the run also fails if a worker was stuck, and gave up."""
        for member in self.members:
            assert member.process.poll() is None, f"{member.log}:\n{member.latest_log()[-3000:]}"

    def wait_until_all_work(self):
        """There are more partitions than workers, so each must come to read one."""

        def all_work():
            self.require_alive()
            return all("Reading test-" in member.latest_log() for member in self.members)

        wait_for(all_work, "every worker to read a partition")

    def kill(self):
        self._progress()
        self._restart(self._chance.choice(self.members))
        self._progress("a killed worker")

    def kill_at_any_moment(self):
        """As likely as not in the rebalance or the recovery that the last fault caused."""
        time.sleep(self._chance.uniform(0, 2))
        self._restart(self._chance.choice(self.members))

    def kill_while_publishing(self):
        moment = self._chance.choice(["before_commit", "after_commit"])
        self._restart(self._spring(f"kill {self._chance.choice(_STAGES)} {moment}"))

    def terminate(self):
        time.sleep(self._chance.uniform(0, 1))
        member = self._chance.choice(self.members)
        status = member.stop(signal.SIGTERM)
        # One that has only just started has no handler yet, and nothing to finish.
        assert status in (0, -signal.SIGTERM), member.latest_log()[-3000:]
        member.start()

    def wipe_state_folder(self):
        member = self._chance.choice(self.members)
        member.stop(signal.SIGKILL)
        shutil.rmtree(member.state, ignore_errors=True)
        member.start()

    def wipe_snapshots(self):
        self.close()
        producer = Producer(self._service.client)
        for stage, source in (("track", self._service.ticks), ("list", None)):
            topic = f"{self._service.prefix}.{stage}-snapshots"
            count = len(self._service.partitions(topic))
            for number in self._service.partitions(source or topic):
                producer.produce(topic, None, f"{number}/0", partition=number % count)
        assert producer.flush(60) == 0
        for member in self.members:
            member.start()

    def scale(self):
        if len(self.members) == 2:
            self.grow()
        else:
            self.members.pop(self._chance.randrange(3)).stop(signal.SIGTERM)
        time.sleep(self._chance.uniform(0, 1))

    def freeze(self):
        """It stops with output in hand, and wakes when the others have published past it."""
        self.wait_until_all_work()
        moment = self._chance.choice(["before_begin", "before_begin", "before_commit"])
        member = self._spring(f"freeze {self._chance.choice(_STAGES)} {moment}")
        before = member.times_fenced()
        self._progress("a frozen worker")
        member.process.send_signal(signal.SIGCONT)
        self._progress()
        self.freezes_fenced += member.times_fenced() > before

    def _restart(self, member):
        member.stop(signal.SIGKILL)
        member.start()

    def _spring(self, trap):
        """Returns the first worker to reach the trap, trying each, as one may own no partition."""
        for attempt in range(100):
            self.require_alive()
            member = self.members[(self._started + attempt) % len(self.members)]
            member.set_trap(trap)
            try:
                wait_for(lambda member=member: not member.trap.exists(), "the trap", 1)
            except AssertionError:
                try:
                    member.trap.unlink()
                    continue
                except FileNotFoundError:
                    pass
            return member
        raise AssertionError(f"no worker reached the trap {trap}")
