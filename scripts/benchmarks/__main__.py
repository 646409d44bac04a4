"""Print the tables of docs/benchmarks.md. Run it on a quiet machine with at least two cores."""

import argparse
import tempfile
from pathlib import Path

from answers import extremes, requirements, shapes, single_questions
from corpus import compare, corpus, no_options
from coupled import arms, coupled, ranges, traced
from limits import budget, deadlines, random_problems
from paving import codac
from problems import paper, scale
from running import Rows
from scaling import iterations, memory, workers
from solvers import csdp, kernel, peers
from sweeps import large_report, overhead, speed_up

SECTIONS = {
    section.__name__: section
    for group in (
        (corpus, no_options, ranges, coupled, traced, arms, codac, iterations, workers, memory),
        (extremes, requirements, single_questions, shapes),
        (deadlines, budget, random_problems),
        (kernel, csdp, peers, paper, scale, speed_up, overhead, large_report),
    )
    for section in group
}


def show(name: str, rows: Rows) -> None:
    print(f"\n## {name}\n", flush=True)
    for number, row in enumerate(rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")


parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the results there")
parser.add_argument(
    "--compare",
    type=Path,
    nargs=2,
    metavar=("BEFORE", "AFTER"),
    help="run nothing, and compare two files that the corpus section saved",
)
arguments = parser.parse_args()
if arguments.compare:
    show("corpus, compared", compare(*arguments.compare))
    parser.exit()
names = arguments.sections or list(SECTIONS)
if unknown := [name for name in names if name not in SECTIONS]:
    parser.error(f"unknown section {unknown[0]}")
for name in names:
    with tempfile.TemporaryDirectory() as passing:
        (folder := (arguments.keep or Path(passing)) / name).mkdir(parents=True, exist_ok=True)
        show(name, SECTIONS[name](folder))
