"""Print the tables of docs/benchmarks.md. Run it on a quiet machine with at least two cores."""

import argparse
import tempfile
from pathlib import Path

from problems import automatic, paper, scale, tolerances, workers
from sweeps import sweeps

from solvers import kernel, peers

SECTIONS = {
    f.__name__: f for f in (kernel, peers, paper, scale, automatic, tolerances, workers, sweeps)
}

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
names = parser.parse_args().sections or list(SECTIONS)
if unknown := [name for name in names if name not in SECTIONS]:
    parser.error(f"unknown section {unknown[0]}")
for name in names:
    print(f"\n## {name}\n", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for number, row in enumerate(SECTIONS[name](Path(folder))):
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
