"""`make faults`: the long fault run, then the slow tests. Exits 1 if either fails."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.faults.plan import ROUND, plan
from tests.faults.run import ROUTES, SAFEGUARDS, FaultRun
from tests.support.cluster import Cluster


def print_times(title, times):
    """As a Markdown table, for docs/developer/faults.md."""
    print(f"\n| {title} | times | median | longest |\n|---|---|---|---|")
    everything = [seconds for of_kind in times.values() for seconds in of_kind]
    for kind, seconds in [*sorted(times.items()), ("all", everything)]:
        if seconds:
            figures = f"{len(seconds)} | {statistics.median(seconds):.1f} | {max(seconds):.1f}"
            print(f"| {kind.replace('_', ' ')} | {figures} |")


def print_figures(outcome, bursts, seed, minutes):
    faults = sum(map(len, outcome.seconds_from_healing.values()))
    print(f"{faults} faults in {len(bursts)} bursts with seed {seed}, in {minutes:.1f} minutes")
    for name, count in outcome.counts.items():
        print(f"{count:>10,} {name}")
    print_times("seconds from healing", outcome.seconds_from_healing)
    print_times("seconds while the fault lasted", outcome.seconds_while_it_lasted)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=300)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--without", choices=SAFEGUARDS, help="take a safeguard out, to see it fail")
parser.add_argument("--only", choices=ROUND, nargs="+", default=(), help="these bursts, in turn")
parser.add_argument("--show-plan", action="store_true", help="print the plan, and run nothing")
parser.add_argument("--no-slow-tests", action="store_true")
options = parser.parse_args()

bursts = plan(options.seed, options.faults, options.only)
if options.show_plan:
    print(*bursts, sep="\n")
    sys.exit()
if bursts:
    folder, started = Path(tempfile.mkdtemp(prefix="strikeline-faults-")), time.monotonic()
    with Cluster(folder, routes=ROUTES) as cluster:
        run = FaultRun(cluster, folder, bursts, options.seed, options.without)
        outcome = run.run(report=lambda line: print(line, file=sys.stderr))
    print_figures(outcome, bursts, options.seed, (time.monotonic() - started) / 60)
    if outcome.problems:
        sys.exit("\n".join([*outcome.problems, f"FAILED. The logs are in {folder}"]))
    shutil.rmtree(folder)
    print("PASSED", flush=True)
if not options.no_slow_tests:
    slow_tests = Path(__file__).with_name("slow_tests.py")
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", "--numprocesses=2", slow_tests]))
