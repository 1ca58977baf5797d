"""The hardware and the versions, which go with every set of figures."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from tests.bench.environments import SOURCES
from tests.bench.launching import FETCH
from tests.bench.market import SEED
from tests.bench.report import table
from tests.support.broker import ROOT

_OURS = ("faust-streaming", "aiokafka", "orjson", "msgspec", "fastavro")
_RIVALS = {"faust": "faust-streaming", "quix": "quixstreams", "bytewax": "bytewax"}


def machine_table(rig, is_own_broker):
    memory = f"{psutil.virtual_memory().total / 2**30:.0f} GiB"
    commit = _first_line("git", "-C", ROOT, "describe", "--always", "--dirty")
    rivals = [
        f"{package} {_pinned(SOURCES / f'{name}-requirements.txt', f'{package}==')}"
        for name, package in _RIVALS.items()
        if name in rig.options.rivals
    ]
    streams = _pinned(SOURCES / "kafka_streams/pom.xml", r">kafka-streams</artifactId>\s*<version>")
    kafka = _pinned(ROOT / "deploy/local-kafka/pom.xml", r"kafka_2.13</artifactId>\s*<version>")
    rows = {
        "hardware": f"{_processor()}, {os.cpu_count()} cores, {memory}",
        "system": f"{platform.system()} {platform.release()}",
        "load average before the run": f"{os.getloadavg()[0]:.1f}",
        "languages": f"Python {platform.python_version()}, {_first_line('java', '--version')}",
        "broker": f"Apache Kafka {kafka}, on the same cores" if is_own_broker else "given",
        "Strikeline": f"{version('strikeline')} ({commit}), on "
        + ", ".join(f"{name} {version(name)}" for name in _OURS),
        "rivals": ", ".join([*rivals, f"Kafka Streams {streams}"]),
        "settings": f"--ticks {rig.options.ticks} --contracts {rig.options.contracts}, seed {SEED}",
        "every contender's fetches": ", ".join(f"{name}={value}" for name, value in FETCH.items()),
    }
    return table("Hardware and versions", ["", ""], rows.items())


def _pinned(path, lead):
    return re.search(lead + r"([\w.]+)", path.read_text())[1]


def _processor():
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _first_line(*command):
    with suppress(OSError, subprocess.CalledProcessError):
        return subprocess.check_output(command, text=True, stderr=subprocess.PIPE).splitlines()[0]
    return f"no {command[0]}"
