"""A process seen from outside: the CPU time and the peak memory of its whole tree."""

import re
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.broker import end_process, start_process

_SECONDS_BETWEEN_SEARCHES = 0.5


class BenchError(Exception):
    """A run could not be finished."""


class MeasuredProcess:
    """Its figures are as of the last `sample`."""

    def __init__(self, command, log, output=None, **options):
        self._log = log
        self._cpu_seconds, self._peak_bytes = {}, {}
        self.started_at = self._searched_at = time.monotonic()
        with log.open("wb") as errors:
            self._process = start_process(
                command, stdout=output or errors, stderr=errors, **options
            )
        self.pid = self._process.pid
        self._tree = [psutil.Process(self.pid)]

    @property
    def cpu_seconds(self):
        return sum(self._cpu_seconds.values())

    @property
    def peak_mb(self):
        return sum(self._peak_bytes.values()) / 1e6

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def sample(self):
        """Returns whether it is still running. Raises if it has failed."""
        if time.monotonic() - self._searched_at > _SECONDS_BETWEEN_SEARCHES:
            self._search()
        for process in self._tree:
            with suppress(psutil.Error):
                times = process.cpu_times()
                self._cpu_seconds[process.pid] = times.user + times.system
                peak = max(_high_water_bytes(process), self._peak_bytes.get(process.pid, 0))
                self._peak_bytes[process.pid] = peak
        if status := self._process.poll():
            raise BenchError(f"a process exited with status {status}:\n{self.log[-3000:]}")
        return status is None

    def kill(self):
        end_process(self._process, signal.SIGKILL)

    def _search(self):
        root, self._searched_at = self._tree[0], time.monotonic()
        with suppress(psutil.Error):
            self._tree = [root, *(p for p in root.children(recursive=True) if not _is_lifeline(p))]


def _is_lifeline(process):
    """The child that `start_process` leaves, which is no part of the command."""
    return process.cmdline()[1:3] == ["-S", "-c"]


def _high_water_bytes(process):
    """Linux keeps the true peak. Elsewhere the largest sample stands in for it."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(found[1]) * 1024
    return process.memory_info().rss
