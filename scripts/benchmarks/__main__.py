"""Print the tables of docs/benchmarks.md. Run it on a quiet machine with at least two cores."""

import argparse
import tempfile
from pathlib import Path

from limits import budget, deadlines, random_problems
from looseness import looseness
from paving import codac
from problems import paper, scale
from solvers import csdp, kernel, peers
from sweeps import overhead, speed_up
from tightness import algebraic, hard, iterations, memory, natural, workers

SECTIONS = {
    section.__name__: section
    for group in (
        (
            codac,
            algebraic,
            natural,
            hard,
            iterations,
            looseness,
            workers,
            memory,
            deadlines,
            budget,
            random_problems,
        ),
        (kernel, csdp, peers, paper, scale, speed_up, overhead),
    )
    for section in group
}

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the results there")
arguments = parser.parse_args()
names = arguments.sections or list(SECTIONS)
if unknown := [name for name in names if name not in SECTIONS]:
    parser.error(f"unknown section {unknown[0]}")
for name in names:
    print(f"\n## {name}\n", flush=True)
    with tempfile.TemporaryDirectory() as passing:
        (folder := (arguments.keep or Path(passing)) / name).mkdir(parents=True, exist_ok=True)
        for number, row in enumerate(SECTIONS[name](folder)):
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
