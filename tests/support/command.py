"""Runs `strikeline` as a user does."""

import json
import os
import subprocess
import sys

from tests.support.launcher import can_fork, run_forked
from tests.support.schemas import check_schema

COMMAND = [sys.executable, "-m", "streams.cli"]


def environment(**extra):
    own = {k: v for k, v in os.environ.items() if not k.startswith("STRIKELINE_")}
    return own | {"STRIKELINE_WEB_PORT": "0"} | extra


def strikeline(*arguments, status=0, stdin=None, env=None, timeout=120):
    """Checks the exit status, and that there was no traceback."""
    arguments, env = list(map(str, arguments)), env or {}
    if stdin is None and can_fork(env):
        done = run_forked(arguments, environment(**env), timeout)
    else:
        done = subprocess.run(
            [*COMMAND, *arguments],
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            env=environment(**env),
            timeout=timeout,
        )
    assert done.returncode == status, done.stderr or done.stdout[-3000:]
    assert "Traceback" not in done.stderr, done.stderr
    return done


def refusal(*arguments, **options):
    """The one line with which a command exits 2."""
    done = strikeline(*arguments, status=2, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line


def replay_lines(*arguments, **options):
    """The event values that a replay prints, as bytes. Each is checked against its schema."""
    lines = (
        strikeline("replay", *arguments, "--format", "jsonl", **options)
        .stdout.encode()
        .splitlines()
    )
    for line in lines:
        check_schema(line)
    return lines


def replay_events(*arguments, **options):
    return list(map(json.loads, replay_lines(*arguments, **options)))


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]
