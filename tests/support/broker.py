"""A real Apache Kafka on loopback, which stops by itself if the tests are killed."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]

# Runs a command, and kills it once our end of its standard input closes.
_WITH_LIFELINE = """
import os, signal, sys
if os.fork() == 0:
    sys.stdin.buffer.read()
    os.killpg(0, signal.SIGKILL)
os.execvp(sys.argv[1], sys.argv[1:])
"""


def start_process(command, **options):
    """The process has the command's own id, and cannot outlive this one."""
    return subprocess.Popen(
        [sys.executable, "-S", "-c", _WITH_LIFELINE, *map(str, command)],
        stdin=subprocess.PIPE,
        start_new_session=True,
        **options,
    )


def end_process(process, how=signal.SIGTERM, patience=30):
    process.send_signal(how)
    try:
        return process.wait(patience)
    finally:
        process.stdin.close()


def free_port():
    """One that stays free until a broker binds it, or binds it again after a restart."""
    return next(_PORTS)


def _own_ports():
    """A block below those that the kernel hands out. Holding its first keeps other runs off it."""
    with socket.socket() as claim:
        first = next(port for port in range(12_000, 20_000, 200) if _binds(claim, port))
        for port in itertools.cycle(range(first + 1, first + 200)):
            with socket.socket() as probe:
                is_free = _binds(probe, port)
            if is_free:
                yield port


def _binds(link, port):
    with suppress(OSError):
        link.bind(("127.0.0.1", port))
        return True
    return False


_PORTS = _own_ports()


def wait_for(condition, what, seconds=60, pause=0.05):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds} s for {what}")
        time.sleep(pause)
    return value


def has_java():
    return all(map(shutil.which, ("java", "mvn")))


class Broker:
    def __init__(self, folder, **environment):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = folder / "kafka.log"
        self._folder = folder
        self.controller_port = free_port()
        self._environment = {"KAFKA_CONTROLLER_PORT": str(self.controller_port), **environment}
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop(signal.SIGKILL)

    def start(self):
        command = [ROOT / "deploy/local-kafka/run", self.port, self._folder / "data"]
        with self.log.open("ab") as log:
            environment = os.environ | self._environment
            self._process = start_process(command, stdout=log, stderr=log, env=environment)
        wait_for(self._has_started, "Kafka to start", 600)

    def stop(self, how=signal.SIGTERM):
        if self._process:
            end_process(self._process, how, patience=120)

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def _has_started(self):
        assert self._process.poll() is None, self.log.read_text()
        return self.is_listening()

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
