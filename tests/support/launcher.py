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
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile

_LOADED = ("audit", "book", "check", "listing", "replay", "ruling", "status", "subscribe", "verify")
_MAX_REQUEST_BYTES = 200_000


def run_forked(arguments, env, timeout):
    """As `subprocess.run` with captured text, and with nothing on standard input."""
    request = json.dumps([arguments, env, str(Path.cwd()), timeout]).encode()
    with (
        TemporaryFile("w+", encoding="utf-8") as stdout,
        TemporaryFile("w+", encoding="utf-8") as stderr,
    ):
        ours, theirs = socket.socketpair()
        with theirs:
            descriptors = [file.fileno() for file in (stdout, stderr, theirs)]
            socket.send_fds(_launcher()[0], [request], descriptors)
        with ours:
            status = int(ours.recv(16))
        stdout.seek(0)
        stderr.seek(0)
        if status == -signal.SIGALRM:
            raise subprocess.TimeoutExpired(arguments, timeout, stdout.read(), stderr.read())
        return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


@cache
def _launcher():
    """It ends when the tests do, as its input closes."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-m", __name__]
        root = Path(__file__).parents[2]
        return ours, subprocess.Popen(command, stdin=theirs, stdout=subprocess.DEVNULL, cwd=root)


def _load():
    from streams.replay.choice import TermsFiles

    for name in _LOADED:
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
        os.write(answer, b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
        os._exit(0)
    for place, descriptor in enumerate((os.open(os.devnull, os.O_RDONLY), stdout, stderr)):
        os.dup2(descriptor, place)
    sys.argv[1:], env, folder, timeout = json.loads(request)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    signal.setitimer(signal.ITIMER_REAL, timeout)


if __name__ == "__main__":
    from streams.cli.main import main

    _load()
    _fork_for_each_request()
    main()
