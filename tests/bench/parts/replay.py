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
# Whole commands are timed, so they get more ticks, over which to spread their start-up.
_SHARE = 2.5


def files(rig):
    market = rig.market(_SHARE)
    paths = {"JSON Lines": rig.file(market), "CSV": rig.file(market, ".csv")}
    measures = {}
    for kind, path in paths.items():
        measures[f"{kind}, replay"] = partial(_replay, market, [path])
        measures[f"{kind}, bare loop"] = partial(_parse_only, market, path)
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
    markets = {"short": rig.market(_SHARE, sessions=1), "long": rig.market(_SHARE, sessions=10)}
    for length, market in markets.items():
        topic = ["--brokers", rig.brokers, "--ticks", rig.preloaded(market).topic]
        measures[f"{length} file"] = partial(_replay, market, [rig.file(market)])
        measures[f"{length} topic"] = partial(_replay, market, topic)
    samples, targets = rig.interleaved(measures), []
    for source in ("file", "topic"):
        long = samples[f"long {source}"]
        growth = ratios(long, samples[f"short {source}"], "wall_seconds")
        what = f"to replay {markets['long'].ticks:,} ticks from a {source}"
        targets += [
            Target(f"time {what}, against a tenth as many", growth, "at most", _MAX_GROWTH),
            Target(f"peak memory {what}", values_of(long, "peak_mb"), "under", 200, "MB"),
        ]
    return Section("Replaying ten times as much", samples, _COLUMNS, targets)


def _replay(market, source, trial):
    contracts, events = write_contracts(market, trial.folder), trial.folder / "events.jsonl"
    command = [*COMMAND, "replay", *source, "--contracts", contracts, "--format", "jsonl"]
    with events.open("wb") as output:
        sample = _whole_command(market, trial, trial.start(command, output))
    trial.closes = Closes(market.truth)
    for line in events.read_bytes().splitlines():
        trial.closes.take(line)
    return sample


def _parse_only(market, path, trial):
    process = trial.start([sys.executable, SOURCES / "bare_file.py", path])
    sample = _whole_command(market, trial, process)
    if process.log.strip() != str(market.total):
        trial.faults.append(f"it read {process.log.strip()} ticks, not {market.total}")
    return sample


def _whole_command(market, trial, process):
    ended = trial.wait(lambda: not process.sample(), "the command to end")
    return {
        "ticks": market.ticks,
        "wall_seconds": ended - process.started_at,
        "cpu_seconds": process.cpu_seconds,
        "peak_mb": process.peak_mb,
    }
