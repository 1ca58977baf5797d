"""The desk's evening commands, after a week of events and after ten years."""

import csv
import json
import random
import re
import time
from contextlib import closing
from datetime import date
from functools import partial

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from tests.bench.report import PEAK_MB, Column, Section, Target, ratios
from tests.bench.rig import note
from tests.support.command import COMMAND
from tests.support.service import Service
from tests.support.ticks import evening

# June's last trading day, so the files have an expiry that ends and one that opens.
_LAST_SESSION = date(2017, 6, 16)
_SESSIONS = {"one week": 5, "ten years": 2520}
_SESSIONS_AT_ONCE = 126
_COMMANDS = {
    "status": ["status", "--format", "jsonl"],
    "listing": ["listing"],
    "subscribe --listing": ["subscribe", "--listing", "next"],
}
_COLUMNS = [Column("wall s", "wall_seconds", ".2f"), Column("CPU s", "cpu_seconds", ".2f"), PEAK_MB]


def years(rig):
    measures = {}
    for age, sessions in _SESSIONS.items():
        note(f"listing {age} of {_contracts(rig):,} contracts")
        where, listed = _aged_service(rig, sessions)
        for name, command in _COMMANDS.items():
            measures[f"{name}, {age}"] = partial(_run, [*command, *where], listed)
    samples = rig.interleaved(measures)
    targets = [
        Target(
            f"{cost} of `{name}` on ten years of events, against one week",
            ratios(samples[f"{name}, ten years"], samples[f"{name}, one week"], key),
            "at most",
            1.5,
        )
        for name in _COMMANDS
        for cost, key in (("CPU time", "cpu_seconds"), ("wall time", "wall_seconds"))
    ]
    return Section("The evening's commands, as the years go by", samples, _COLUMNS, targets)


def _contracts(rig):
    """Each takes a worker some seconds to list for ten years."""
    return max(rig.options.contracts // 4, 1)


def _aged_service(rig, sessions):
    """A worker lists synthetic daily closes. Returns where, and how many it listed last."""
    names = [f"S{number:04}" for number in range(_contracts(rig))]
    text = "".join(f'[contracts.{n}]\nproduct = "equity"\nunderlying = "{n}"\n' for n in names)
    calendar = load_contracts(load_rulebook(), text)[names[0]].calendar
    days = [_LAST_SESSION]
    while len(days) < sessions:
        days.append(calendar.before(days[-1]))
    (folder := rig.folder / f"{sessions}-sessions").mkdir()
    (folder / "contracts.toml").write_text(text)
    with closing(Service(rig.brokers, folder)) as service:
        service.prefix = f"{rig.name}-{sessions}"
        service.ticks = rig.create_topic(f"{service.prefix}-ticks")
        worker = service.start("--contracts", folder / "contracts.toml")
        days.reverse()
        walks = {name: _prices(name) for name in names}
        for first in range(0, sessions, _SESSIONS_AT_ONCE):
            some = days[first : first + _SESSIONS_AT_ONCE]
            rig.send(service.ticks, _messages(walks, some))
            closes = partial(_listed_by_closes, worker, some[-1], len(names))
            listed = service.wait_for(closes, f"the closes of {some[-1]}", 600)
        worker.stop()
    return service.where, sum(map(int, listed))


def _prices(name):
    draw, price = random.Random(name), 300.0
    while True:
        price *= draw.gauss(1, 0.015) * (300 / price) ** 0.005
        yield f"{price:.2f}"


def _messages(walks, days):
    for day in days:
        for name, walk in walks.items():
            yield name, json.dumps({"symbol": name, "ts": str(day), "price": next(walk)})
    for name in walks:
        yield from ((name, json.dumps(tick)) for tick in evening(str(days[-1]), 300, name))


def _listed_by_closes(worker, day, contracts):
    time.sleep(0.5)  # the log is long
    found = re.findall(rf"closed {day}: ok, (\d+) listed", worker.log)
    return len(found) == contracts and found


def _run(command, listed, trial):
    with (path := trial.folder / "output").open("wb") as output:
        process = trial.start([*COMMAND, *command], output)
        ended = trial.wait(lambda: not process.sample(), "the command to end")
    lines = path.read_text().splitlines()
    if command[0] == "status":
        found = sum(json.loads(line)["listed"] for line in lines)
    else:
        found = sum(row["action"] == "list" for row in csv.DictReader(lines))
    if found != listed:
        trial.faults.append(f"it has {found} new strikes, where the worker listed {listed}")
    return {
        "wall_seconds": ended - process.started_at,
        "cpu_seconds": process.cpu_seconds,
        "peak_mb": process.peak_mb,
    }
