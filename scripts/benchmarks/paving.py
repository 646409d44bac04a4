"""Whole commands beside Codac, in the same run."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from running import REPEATS, Rows, file_of, solve, true_volume

from polyimage.support.threads import ONE_THREAD

PAVED = [
    "ball_image",
    "projection",
    "pareto",
    "min_map",
    "henon",
    "cobra600_angles",
    "bnh",
    "rpr2_workspace",
    "discs10",
]


@contextmanager
def one_core() -> Iterator[None]:
    cores, environment = os.sched_getaffinity(0), dict(os.environ)
    os.sched_setaffinity(0, {min(cores)})
    os.environ.update(ONE_THREAD)
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
        os.environ.clear()
        os.environ.update(environment)


def paved(folder: Path, name: str, tolerance: float) -> tuple[float, float, float]:
    """Codac's seconds, and its inner and outer area."""
    command = [
        sys.executable,
        Path(__file__).parent / "paver",
        file_of(folder, name),
        str(tolerance),
    ]
    started = time.perf_counter()
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return time.perf_counter() - started, found["inner"], found["outer"]


def raced(folder: Path, name: str, tolerance: float) -> tuple[float, float]:
    """Our seconds and Codac's."""
    times = []
    for _ in range(REPEATS):
        ours, (theirs, inner, outer) = (
            solve(folder, name, "--tolerance", tolerance),
            paved(folder, name, tolerance),
        )
        # The reference volumes are good to about four digits.
        is_bracketed = (
            max(inner, ours["inner_volume"]) * 0.9999
            <= true_volume(name)
            <= min(outer, ours["outer_volume"]) * 1.0001
        )
        if not is_bracketed or ours["proved_error"] > tolerance:
            raise RuntimeError(f"{name}: beside the true volume, or not proved to {tolerance}")
        times.append((ours["wall"], theirs))
    return tuple(map(statistics.median, zip(*times, strict=True)))


def codac(folder: Path) -> Rows:
    yield "problem", "1%: ours", "Codac", "ratio", "0.1%: ours", "Codac", "ratio"
    ratios: dict[float, list[float]] = {0.01: [], 0.001: []}
    with one_core():
        for name in PAVED:
            row = [name]
            for tolerance, own in ratios.items():
                if name == "discs10" and tolerance < 0.01:  # Codac's sums take minutes
                    row += [f"{solve(folder, name, '--tolerance', tolerance)['wall']:.1f}", "", ""]
                    continue
                ours, theirs = raced(folder, name, tolerance)
                own.append(ours / theirs)
                row += [f"{ours:.1f}", f"{theirs:.1f}", f"{own[-1]:.2f}"]
            yield tuple(row)
    means = [f"{statistics.geometric_mean(own):.2f}" for own in ratios.values()]
    yield "geometric mean", "", "", means[0], "", "", means[1]
