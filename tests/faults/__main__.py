"""`make faults`: the long fault run, then the slow tests. Exits 1 if either fails."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.faults.run import ROUND, SAFEGUARDS, FaultRun, schedule
from tests.support.cluster import Cluster


def print_figures(outcome, seed, minutes):
    print(f"{outcome.faults.total()} faults with seed {seed}, in {minutes:.1f} minutes")
    for kind, count in sorted(outcome.faults.items()):
        print(f"{count:>10,} {kind.replace('_', ' ')} ({outcome.seconds[kind]:.0f} s)")
    print(f"{outcome.freezes_fenced} of {outcome.faults['freeze']} frozen workers were fenced")
    for name, count in outcome.counts.items():
        print(f"{count:>10,} {name}")
    print("Seconds to a new close of every contract, from the fault or from Kafka's healing:")
    for fault, seconds in sorted(outcome.seconds_to_resume.items()):
        median = statistics.median(seconds)
        print(
            f"  after {fault}: median {median:.1f}, longest {max(seconds):.1f}, of {len(seconds)}"
        )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=300)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--without", choices=SAFEGUARDS, help="take a safeguard out, to see it fail")
parser.add_argument("--only", choices=ROUND, nargs="+", help="only these kinds, in turn")
parser.add_argument("--no-slow-tests", action="store_true")
options = parser.parse_args()

if options.faults:
    kinds = schedule(options.seed, options.faults)
    if options.only:
        kinds = (options.only * options.faults)[: options.faults]
    folder, started = Path(tempfile.mkdtemp(prefix="strikeline-faults-")), time.monotonic()
    with Cluster(folder) as cluster:
        run = FaultRun(cluster, folder, kinds, options.seed, options.without)
        outcome = run.run(report=lambda line: print(line, file=sys.stderr))
    print_figures(outcome, options.seed, (time.monotonic() - started) / 60)
    if outcome.problems:
        sys.exit("\n".join([*outcome.problems, f"FAILED. The logs are in {folder}"]))
    shutil.rmtree(folder)
    print("PASSED", flush=True)
if not options.no_slow_tests:
    slow_tests = Path(__file__).with_name("slow_tests.py")
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", slow_tests]))
