"""Whether runs keep to their time limit, `verify` to its budget, and random problems end well."""

import os
import subprocess
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from pathlib import Path

from running import COMMAND, Rows, solve

from known import FILES, ROOT
from random_problems import outcome


def deadlines(folder: Path) -> Rows:
    yield "limit", "tolerance", "allowed", "slowest", "late", "endings"
    for limit, flags in product((3, 10), ([], ["--tolerance", "1%"])):
        names, allowed = [*FILES, "discs10", "discs100"], 1.1 * limit + 3
        runs = {name: solve(folder, name, "--time-limit", limit, *flags) for name in names}
        slowest = max(names, key=lambda name: runs[name]["wall"])
        endings = Counter(run["status"] for run in runs.values())
        yield (
            limit,
            flags[-1] if flags else "none",
            f"{allowed:.1f}",
            f"{runs[slowest]['wall']:.1f} ({slowest})",
            ", ".join(name for name in names if runs[name]["wall"] > allowed) or "none",
            ", ".join(f"{count} `{status}`" for status, count in endings.most_common()),
        )


def budget(folder: Path) -> Rows:
    yield "forged file", "`verify`, s", "peak MB", "exit status"
    for path in sorted(ROOT.glob("tests/checker/forged/costly_*.json")):
        started = time.perf_counter()
        process = subprocess.Popen([*COMMAND, "verify", str(path)], stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, code = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        yield path.stem, f"{seconds:.1f}", f"{usage.ru_maxrss / 1e3:.0f}", code


def random_problems(folder: Path) -> Rows:
    """A traceback ends the benchmark. The other faults are listed in capitals, with their seeds."""
    yield "ending", "runs", "seeds at fault"
    seeds = range(400)
    with ProcessPoolExecutor() as pool:
        endings = [ending for ending, _ in pool.map(outcome, seeds, repeat(3))]
    for ending, count in Counter(endings).most_common():
        at_fault = [seed for seed in seeds if endings[seed] == ending and ending.isupper()]
        yield ending, count, ", ".join(map(str, at_fault))
