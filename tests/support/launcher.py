"""Starts commands by forking a process that has loaded Strikeline, which spares most of a second.

Each is still a process of its own, with its own environment, folder, output and exit status.
"""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from threading import Thread

_COMMANDS = ("book", "check", "listing", "replay", "ruling", "status", "subscribe", "verify")
_MAX_REQUEST_BYTES = 200_000


def can_fork(variables):
    """A variable that is not ours, such as a path or a locale, may matter as Python starts."""
    return sys.platform == "linux" and all(name.startswith("STRIKELINE_") for name in variables)


class Forked:
    """What the tests use of a `Popen`. Closing `stdin` kills the command, as does our own end."""

    def __init__(self, arguments, stdout, stderr, env):
        self.args, self.returncode = list(map(str, arguments)), None
        launcher, _ = _launcher(is_worker=self.args[:1] == ["run"])
        self.stdin, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        request = json.dumps([self.args, env, str(Path.cwd())]).encode()
        with theirs:
            descriptors = [file.fileno() for file in (stdout, stderr, theirs)]
            socket.send_fds(launcher, [request], descriptors)
        self.pid = int(self.stdin.recv(16))

    def wait(self, timeout):
        if self.returncode is None:
            self.stdin.settimeout(timeout)
            try:
                self.returncode = int(self.stdin.recv(16))
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(self.args, timeout) from None
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def run_forked(arguments, env, timeout):
    """As `subprocess.run` with captured text, and with nothing on standard input."""
    with (
        TemporaryFile("w+", encoding="utf-8") as stdout,
        TemporaryFile("w+", encoding="utf-8") as stderr,
    ):
        process = Forked(arguments, stdout, stderr, env)
        with process.stdin:
            status = process.wait(timeout)
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


@cache
def _launcher(*, is_worker):
    """It ends when the tests do, as its input closes.

    Workers have their own, so that a replay or `verify` checks them under another hash seed.
    """
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        return ours, subprocess.Popen(
            [sys.executable, "-m", __name__, *(["run"] if is_worker else _COMMANDS)],
            stdin=theirs,
            stdout=subprocess.DEVNULL,
            cwd=Path(__file__).parents[2],
            start_new_session=True,
        )


def _load(commands):
    from streams.replay.choice import TermsFiles

    for name in commands:
        import_module(f"streams.cli.commands.{name}")
    TermsFiles().contracts()  # builds the validators, and imports the calendars
    gc.freeze()


def _fork_for_each_request():
    """Returns only in a process that is ready to run a command."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=os.dup(0)) as requests:
        while True:
            request, descriptors, *_ = socket.recv_fds(requests, _MAX_REQUEST_BYTES, 3)
            if not request:
                sys.exit()
            if os.fork() == 0:
                break
            for descriptor in descriptors:
                os.close(descriptor)
    stdout, stderr, answer = descriptors
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if command := os.fork():
        _watch(command, answer)
    for place, descriptor in enumerate((os.open(os.devnull, os.O_RDONLY), stdout, stderr)):
        os.dup2(descriptor, place)
    sys.argv[1:], env, folder = json.loads(request)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)


def _watch(command, answer):
    """Tells the test the command's id, and then its exit status."""

    def kill_when_abandoned():
        with suppress(OSError):
            os.read(answer, 1)
        with suppress(ProcessLookupError):  # it has ended by itself
            os.kill(command, signal.SIGKILL)

    try:
        Thread(target=kill_when_abandoned).start()
        os.write(answer, b"%d" % command)
        os.write(answer, b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
    finally:
        os._exit(0)


if __name__ == "__main__":
    from streams.cli.main import main

    _load(sys.argv[1:])
    _fork_for_each_request()
    main()
