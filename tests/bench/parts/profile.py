"""Where a worker's time goes while it catches up, by py-spy."""

import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import mkstemp

from tests.bench.launching import strikeline, wait_for_finish, wait_for_reading
from tests.bench.processes import BenchError
from tests.bench.report import TICKS, Column, Section, table
from tests.bench.shapes import SHAPES
from tests.support.broker import end_process, start_process

_ROWS = 20
_SAMPLES_PER_SECOND = 250


def profile(rig):
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if not (py_spy := shutil.which("py-spy", path=folders)):
        raise BenchError("profiling needs py-spy: pip install py-spy")
    measures = {
        SHAPES[shape].title: partial(_record, py_spy, rig.preloaded(rig.market(), shape))
        for shape in rig.options.shapes[:2]
    }
    samples = rig.interleaved(measures, repeats=1)
    details = [_hot_spots(title, run["stacks"]) for title, runs in samples.items() for run in runs]
    columns = [TICKS, Column("stacks", "stacks", "s")]
    return Section("Profiles", samples, columns, details=details)


def _record(py_spy, feed, trial):
    handle, stacks = mkstemp(prefix=f"strikeline-{feed.shape}-", suffix=".stacks")
    os.close(handle)
    strikeline(trial, feed)
    wait_for_reading(trial, feed)
    command = [py_spy, "record", "--pid", trial.processes[0].pid, "--gil", "--nonblocking"]
    command += ["--rate", _SAMPLES_PER_SECOND, "--format", "raw", "--output", stacks]
    profiler = start_process(command, stdout=subprocess.DEVNULL)
    try:
        wait_for_finish(trial, feed)
    finally:
        end_process(profiler, signal.SIGINT)
    if not Path(stacks).stat().st_size:
        raise BenchError("py-spy took no samples; it needs the right to trace another process")
    return {"ticks": feed.market.ticks, "stacks": stacks}


def _hot_spots(title, stacks):
    """Time in C is counted on the line of Python that called it."""
    lines = Counter()
    for record in Path(stacks).read_text().splitlines():
        frames, count = record.rsplit(" ", 1)
        lines[frames.rsplit(";", 1)[-1]] += int(count)
    total = lines.total()
    rows = [[f"`{line}`", f"{count / total:.1%}"] for line, count in lines.most_common(_ROWS)]
    return table(f"The busiest lines on {title}, of {total:,} samples", ["line", "share"], rows)
