"""Each rival's own environment, built once from its pinned file and then cached."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.bench.processes import BenchError
from tests.bench.rig import note

SOURCES = Path(__file__).parent / "contenders"

_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "strikeline"
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"


def python_of(name):
    requirements = SOURCES / f"{name}-requirements.txt"

    def commands(folder):
        yield [sys.executable, "-m", "venv", folder]
        yield [folder / "bin/python", "-m", "pip", "install", "--requirement", requirements]

    return _built(name, [requirements], commands) / "bin/python"


def kafka_streams_classpath():
    pom, sources = SOURCES / "kafka_streams/pom.xml", sorted(SOURCES.glob("kafka_streams/*.java"))

    def commands(folder):
        yield ["mvn", "--batch-mode", "--file", pom, f"-DoutputDirectory={folder}", _COPY_JARS]
        yield ["javac", "-cp", f"{folder}/*", "-d", folder / "classes", *sources]

    folder = _built("kafka-streams", [pom, *sources], commands)
    return os.pathsep.join([f"{folder}/classes", f"{folder}/*"])


def _built(name, inputs, commands):
    digest = hashlib.sha256(sys.version.encode() + b"".join(map(Path.read_bytes, inputs)))
    folder = _CACHE / f"bench-{name}-{digest.hexdigest()[:10]}"
    if not (folder / "ready").exists():
        note(f"setting up {name}, once, in {folder}")
        shutil.rmtree(folder, ignore_errors=True)
        for command in commands(folder):
            if not shutil.which(command[0]):
                raise BenchError(f"{name} needs {command[0]}, which is not on the PATH")
            done = subprocess.run(command, capture_output=True, text=True, timeout=900)
            if done.returncode:
                raise BenchError(f"cannot set up {name}:\n{(done.stdout + done.stderr)[-3000:]}")
        (folder / "ready").touch()
    return folder
