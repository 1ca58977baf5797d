"""Replay: against a loop that only parses the file, and at ten times the length."""

import sys
from functools import partial

from tests.bench.checking import Closes
from tests.bench.environments import SOURCES
from tests.bench.report import PEAK_MB, TICKS, Column, Section, Target, ratios, values_of
from tests.bench.rig import write_contracts
from tests.support.command import COMMAND

_COLUMNS = [
    TICKS,
    Column("wall s", "wall_seconds", ".2f"),
    Column("CPU s", "cpu_seconds", ".2f"),
    PEAK_MB,
]
# "About ten times" is taken as no more than this.
_MAX_GROWTH = 12


def files(rig):
    tape = rig.tape(rig.market())
    paths = {"JSON Lines": tape.path, "CSV": tape.write_csv(rig.folder / "ticks.csv")}
    measures = {}
    for kind, path in paths.items():
        measures[f"{kind}, replay"] = partial(_replay, tape, [path])
        measures[f"{kind}, bare loop"] = partial(_parse_only, tape, path)
    samples = rig.interleaved(measures)
    targets = [
        Target(
            f"time to replay {kind}, against the bare loop",
            ratios(samples[f"{kind}, replay"], samples[f"{kind}, bare loop"], "wall_seconds"),
            "at most",
            4,
        )
        for kind in paths
    ]
    return Section("Replaying a file", samples, _COLUMNS, targets)


def replay(rig):
    measures = {}
    for length, market in (("short", rig.market(1 / 5)), ("long", rig.market(2))):
        tape, topic = rig.tape(market), ["--brokers", rig.brokers, "--ticks", rig.preloaded(market)]
        measures[f"{length} file"] = partial(_replay, tape, [tape.path])
        measures[f"{length} topic"] = partial(_replay, tape, topic)
    samples, targets = rig.interleaved(measures), []
    for source in ("file", "topic"):
        long = samples[f"long {source}"]
        growth = ratios(long, samples[f"short {source}"], "wall_seconds")
        what = f"to replay {long[0]['ticks']:,} ticks from a {source}"
        targets += [
            Target(f"time {what}, against a tenth as many", growth, "at most", _MAX_GROWTH),
            Target(f"peak memory {what}", values_of(long, "peak_mb"), "under", 200, "MB"),
        ]
    return Section("Replaying ten times as much", samples, _COLUMNS, targets)


def _replay(tape, source, trial):
    contracts, events = write_contracts(tape.market, trial.folder), trial.folder / "events.jsonl"
    command = [*COMMAND, "replay", *source, "--contracts", contracts, "--format", "jsonl"]
    with events.open("wb") as output:
        sample = _whole_command(tape, trial, trial.start(command, output))
    trial.closes = Closes(tape.truth)
    for line in events.read_bytes().splitlines():
        trial.closes.take(line)
    return sample


def _parse_only(tape, path, trial):
    process = trial.start([sys.executable, SOURCES / "bare_file.py", path])
    return _whole_command(tape, trial, process)


def _whole_command(tape, trial, process):
    ended = trial.wait(lambda: not process.sample(), "the command to end")
    return {
        "ticks": tape.market.ticks,
        "wall_seconds": ended - process.started_at,
        "cpu_seconds": process.cpu_seconds,
        "peak_mb": process.peak_mb,
    }
