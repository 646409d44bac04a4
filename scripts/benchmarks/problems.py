"""The paper's methods, as whole commands."""

import csv
import statistics
from pathlib import Path

from running import Rows, error_of, solve, timed


def paper(folder: Path) -> Rows:
    yield "measure", "result"
    seconds, done = timed("-m", "experiment=paper", f"store={folder / 'store'}")
    with (folder / "store" / "summary.csv").open() as file:
        jobs = list(csv.DictReader(file))
    certified = sum(job["certified"].lower() == "true" for job in jobs)
    yield (
        "`-m experiment=paper`",
        f"{seconds:.0f} s, {certified} of {len(jobs)} jobs certified, exit {done.returncode}",
    )
    solving, proving = (
        sum(float(job[f"seconds_{phase}"]) for job in jobs) for phase in ("solve", "prove")
    )
    yield "solving; proving and checking", f"{solving:.1f} s; {proving:.1f} s"
    yield "widest margin", f"{max(float(job['margin']) for job in jobs):.0e}"
    files = list((folder / "store" / "results").glob("*/result.json"))
    checks = [timed("verify", path) for path in files]
    passed = sum(check.returncode == 0 for _, check in checks)
    yield "`verify`", f"{passed} pass, the slowest in {max(seconds for seconds, _ in checks):.1f} s"
    yield "largest result file", f"{max(path.stat().st_size for path in files) / 1e6:.1f} MB"
    walls = [
        solve(folder, "ball_image", "--method", "measure", "--order", 4)["wall"] for _ in range(5)
    ]
    yield (
        "`solve` on ball_image, `measure`, r = 4, with proof and plot",
        f"{statistics.median(walls):.2f} s",
    )
    yield "`--help`", f"{statistics.median(timed('--help')[0] for _ in range(5)):.2f} s"


def scale(folder: Path) -> Rows:
    yield "problem", "method", "r", "seconds", "peak MB", "volume error"
    programs = [("ball_image", "exists", 8), ("ball_image", "measure", 10)]
    for name, method, order in programs + [(f"discs{n}", "lifted", 3) for n in (10, 100, 1000)]:
        summary = solve(folder, name, "--method", method, "--order", order)
        yield (
            name,
            method,
            order,
            f"{summary['wall']:.1f}",
            f"{summary['peak_memory'] / 1e6:.0f}",
            error_of(name, summary),
        )
