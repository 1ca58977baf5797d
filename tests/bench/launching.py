"""How each contender is started, and the one way in which all are timed over a backlog."""

import json
import re
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

from streams.worker.overrides import FETCH_SETTINGS
from tests.bench.checking import checksum_faults
from tests.bench.environments import SOURCES, kafka_streams_classpath, python_of
from tests.bench.processes import BenchError
from tests.bench.rig import write_contracts
from tests.bench.shapes import AVRO_SCHEMA, SHAPES
from tests.support.command import COMMAND

_WARM_UP_PASSES, _WARM_UP_TICKS = 3, 1_000_000

# Every contender fetches as a worker does. What a worker leaves to aiokafka is spelled out, since
# other clients have other defaults.
FETCH = {
    "max_partition_fetch_bytes": 1024 * 1024,
    "fetch_max_bytes": 50 * 1024 * 1024,
    "isolation_level": "read_committed",
    "check_crcs": True,
} | FETCH_SETTINGS
_JAVA_FETCH = {name.replace("_", "."): str(value).lower() for name, value in FETCH.items()}
_LIBRDKAFKA_FETCH = {
    **{name.replace("max.wait", "wait.max"): value for name, value in _JAVA_FETCH.items()},
    # By default librdkafka rests for a second whenever its queue is full.
    "fetch.queue.backoff.ms": "10",
    "enable.metrics.push": "false",
}


def strikeline(trial, feed, *options):
    where = ["--brokers", trial.rig.brokers, "--prefix", trial.name, "--ticks", feed.topic]
    if feed.shape == "avro":
        where += ["--schema-registry", trial.rig.registry.url]
    contracts = ["--contracts", write_contracts(feed.market, trial.folder)]
    trial.follow_results(feed.market.truth)
    trial.start([*COMMAND, "run", *where, *contracts, *SHAPES[feed.shape].worker_options, *options])


def two_workers(trial, feed):
    for _ in range(2):
        strikeline(trial, feed)


def _bare_loop(trial, feed, decoder=None):
    command = [sys.executable, SOURCES / "bare_loop.py", decoder or feed.shape, feed.market.total]
    _start(trial, feed, command, json.dumps(FETCH), BENCH_AVRO_SCHEMA=json.dumps(AVRO_SCHEMA))


def _msgspec_loop(trial, feed):
    _bare_loop(trial, feed, f"msgspec {feed.shape}")


def _faust(trial, feed):
    options = ["--loop", "uvloop", "worker", "--without-web"]
    trial.follow_results(feed.market.truth)
    _start(trial, feed, [python_of("faust"), SOURCES / "faust_app.py", *options], json.dumps(FETCH))


def _quix_streams(trial, feed):
    trial.follow_results(feed.market.truth)
    _start(trial, feed, [python_of("quix"), SOURCES / "quix_app.py"], json.dumps(_LIBRDKAFKA_FETCH))


def _bytewax(trial, feed):
    python, state = python_of("bytewax"), trial.folder / "recovery"
    state.mkdir()
    subprocess.run([python, "-m", "bytewax.recovery", state, "1"], check=True, timeout=60)
    recovery = ["--recovery-directory", state, "--snapshot-interval", 5, "--backup-interval", 0]
    command = [python, "-m", "bytewax.run", "bytewax_flow:flow", *recovery]
    trial.follow_results(feed.market.truth)
    _start(trial, feed, command, json.dumps(_LIBRDKAFKA_FETCH), PYTHONPATH=str(SOURCES))


def _kafka_streams(trial, feed):
    trial.rig.create_topic(f"{trial.name}.warm-up")
    backlog = trial.rig.preloaded(feed.market, feed.shape)
    warm_up = [backlog.topic, _WARM_UP_PASSES, min(feed.market.ticks, _WARM_UP_TICKS)]
    java = ["java", "-Xmx512m", "-XX:+UseSerialGC", f"-Djava.io.tmpdir={trial.folder}"]
    java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", kafka_streams_classpath()]
    fetch = ",".join(map("=".join, _JAVA_FETCH.items()))
    trial.follow_results(feed.market.truth)
    _start(trial, feed, [*java, "Sessions", *warm_up], fetch, BENCH_SHAPE=feed.shape)


def _start(trial, feed, command, fetch, **variables):
    where = {"BENCH_BROKERS": trial.rig.brokers, "BENCH_TICKS": feed.topic}
    trial.start(command, BENCH_NAME=trial.name, BENCH_FETCH=fetch, **where, **variables)


class Rival(NamedTuple):
    """`share` is how much of a backlog it is given, so that a slow one ends in good time."""

    title: str
    start: Callable
    shapes: tuple = ("plain",)
    share: float = 1


RIVALS = {
    "bare": Rival("the bare loop", _bare_loop, tuple(SHAPES)),
    "kafka-streams": Rival("Kafka Streams", _kafka_streams, ("plain", "trades")),
    "msgspec": Rival("the msgspec loop", _msgspec_loop, ("plain", "trades", "quotes", "nested")),
    "faust": Rival("idiomatic Faust", _faust, share=1 / 50),
    "quix": Rival("Quix Streams", _quix_streams, share=1 / 2),
    "bytewax": Rival("Bytewax", _bytewax),
}


def wait_for_reading(trial, feed):
    """Returns the moment at which a contender logs that it is reading the ticks."""

    def is_reading():
        return any(f"Reading {feed.topic}" in process.log for process in trial.processes)

    return trial.wait(is_reading, "the first tick to be read")


def wait_for_finish(trial, feed):
    """A bare loop publishes nothing, so it prints a checksum when it has read every tick."""

    def has_closed_all():
        for process in trial.processes:
            if rejected := re.search("Rejected .*", process.log):
                raise BenchError(f"the ticks are sound, but the worker says: {rejected[0]}")
        return trial.closes.is_complete

    if trial.closes is not None:
        return trial.wait(has_closed_all, "the last session to close")
    (process,) = trial.processes
    ended = trial.wait(lambda: "Read them all" in process.log, "the last tick")
    trial.faults += checksum_faults(process.log, feed.market)
    return ended


def catching_up(start, feed):
    """A measure for `Rig.interleaved`: from reading the first tick to the last result."""

    def measure(trial):
        start(trial, feed)
        began = wait_for_reading(trial, feed)
        cpu_before = trial.cpu_seconds
        wall_seconds = wait_for_finish(trial, feed) - began
        cpu_seconds, ticks = trial.cpu_seconds - cpu_before, feed.market.total
        return {
            "ticks": feed.market.ticks,
            "per_cpu_second": ticks / cpu_seconds,
            "per_wall_second": ticks / wall_seconds,
            "cpu_us_per_tick": cpu_seconds / ticks * 1e6,
            "peak_mb": max(process.peak_mb for process in trial.processes),
            "start_seconds": began - trial.processes[0].started_at,
        }

    return measure
