"""The long fault run: `make faults`. Exits 1 if subscribers saw anything but the replay."""

import argparse
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from tests.faults.run import ROUND, SAFEGUARDS, fault_run, schedule

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=200)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--without", choices=SAFEGUARDS, help="take a safeguard out, to see it fail")
parser.add_argument("--only", choices=ROUND, help="only faults of this kind")
options = parser.parse_args()

folder = Path(tempfile.mkdtemp(prefix="strikeline-faults-"))
outcome = fault_run(
    folder,
    [options.only] * options.faults if options.only else schedule(options.seed, options.faults),
    options.seed,
    options.without,
    report=lambda line: print(line, file=sys.stderr),
)
print(f"{outcome.faults.total()} faults with seed {options.seed}")
for name, count in (*sorted(outcome.faults.items()), *outcome.counts.items()):
    print(f"{count:>10,} {name.replace('_', ' ')}")
print(f"{outcome.freezes_fenced} of {outcome.faults['freeze']} frozen workers were fenced")
if seconds := outcome.seconds_after_kill:
    print(
        f"From a kill to the next close of every contract: median {statistics.median(seconds):.1f}"
        f" s, longest {max(seconds):.1f} s"
    )
if outcome.problems:
    sys.exit("\n".join([*outcome.problems, f"FAILED. The logs are in {folder}"]))
shutil.rmtree(folder)
print("PASSED")
