"""How each contender is started, and the one way in which all are timed over a backlog."""

import subprocess
import sys

from tests.bench.environments import SOURCES, kafka_streams_classpath, python_of
from tests.bench.rig import write_contracts
from tests.support.command import COMMAND

_WARM_UP_PASSES, _WARM_UP_TICKS = 3, 1_000_000


def strikeline(trial, topic, market):
    where = ["--brokers", trial.rig.brokers, "--prefix", trial.name, "--ticks", topic]
    contracts = write_contracts(market, trial.folder)
    return trial.start([*COMMAND, "run", *where, "--contracts", contracts, "--web-port", 0])


def two_workers(trial, topic, market):
    for _ in range(2):
        strikeline(trial, topic, market)


def bare_loop(trial, topic, market):
    _start(trial, topic, [sys.executable, SOURCES / "bare_loop.py", market.total])


def faust(trial, topic, market):
    app = SOURCES / "faust_app.py"
    _start(trial, topic, [python_of("faust"), app, "--loop", "uvloop", "worker", "--without-web"])


def quix_streams(trial, topic, market):
    _start(trial, topic, [python_of("quix"), SOURCES / "quix_app.py"])


def bytewax(trial, topic, market):
    python, state = python_of("bytewax"), trial.folder / "recovery"
    state.mkdir()
    subprocess.run([python, "-m", "bytewax.recovery", state, "1"], check=True, timeout=60)
    recovery = ["--recovery-directory", state, "--snapshot-interval", 5, "--backup-interval", 0]
    command = [python, "-m", "bytewax.run", "bytewax_flow:flow", *recovery]
    _start(trial, topic, command, PYTHONPATH=str(SOURCES))


def kafka_streams(trial, topic, market):
    trial.rig.create_topic(f"{trial.name}.warm-up")
    java = ["java", "-Xmx512m", "-XX:+UseSerialGC", f"-Djava.io.tmpdir={trial.folder}"]
    java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", kafka_streams_classpath()]
    _start(trial, topic, [*java, "Sessions", _WARM_UP_PASSES, min(market.ticks, _WARM_UP_TICKS)])


def _start(trial, topic, command, **variables):
    where = {"BENCH_BROKERS": trial.rig.brokers, "BENCH_TICKS": topic, "BENCH_NAME": trial.name}
    trial.start(command, **where, **variables)


def launch(contender, trial, topic, market):
    """Returns the moment at which it logs that it is reading the ticks."""
    if contender is not bare_loop:
        trial.follow_results(trial.rig.tape(market).truth)
    contender(trial, topic, market)
    return wait_for_reading(trial, topic)


def wait_for_reading(trial, topic):
    def is_reading():
        return any(f"Reading {topic}" in process.log for process in trial.processes)

    return trial.wait(is_reading, "the first tick to be read")


def wait_for_finish(trial):
    """The bare loop has no results, so it says when it has counted every tick."""
    if trial.closes is None:
        return trial.wait(lambda: "Read them all" in trial.processes[0].log, "the last tick")
    return trial.wait(lambda: trial.closes.is_complete, "the last session to close")


def catching_up(rig, contender, market):
    """A measure for `Rig.interleaved`: from reading the first tick to the last result."""
    topic = rig.preloaded(market)

    def measure(trial):
        began = launch(contender, trial, topic, market)
        cpu_before = trial.cpu_seconds
        wall_seconds = wait_for_finish(trial) - began
        cpu_seconds = trial.cpu_seconds - cpu_before
        return {
            "ticks": market.ticks,
            "per_cpu_second": market.total / cpu_seconds,
            "per_wall_second": market.total / wall_seconds,
            "cpu_us_per_tick": cpu_seconds / market.total * 1e6,
            "peak_mb": max(process.peak_mb for process in trial.processes),
            "start_seconds": began - trial.processes[0].started_at,
        }

    return measure
