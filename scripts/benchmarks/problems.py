"""Whole commands on problems whose images are known."""

import csv
import statistics
from pathlib import Path
from typing import Any

from running import Rows, solve, timed

from known import VOLUMES, case

ONE_PERCENT = "ball_image projection pareto pareto_zoom min_map bnh henon cobra600 codac_shell"


def error_of(name: str, summary: dict[str, Any]) -> float | None:
    """Against the true volume where it is known, else against the witnesses."""
    volume = VOLUMES.get(name, VOLUMES["discs10"])
    return summary["volume"] / volume - 1 if volume else summary["volume_error"]


def shown(name: str, summary: dict[str, Any]) -> str:
    error = error_of(name, summary)
    return "no volume" if error is None else f"{error:.2%}" + " *" * (VOLUMES.get(name, 1) is None)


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
            shown(name, summary),
        )


def automatic(folder: Path) -> Rows:
    yield "problem", "variables", "chosen", "seconds", "volume error", "`image_volume` off by"
    errors = []
    for name, volume in VOLUMES.items():
        summary, count = solve(folder, name), len(case(name).variables)
        errors += [error_of(name, summary)] if volume and count <= 10 else []
        off = f"{summary['image_volume'] / volume - 1:+.2%}" if volume else ""
        yield (
            name,
            count,
            f"{summary['method']}, r = {summary['order']}",
            f"{summary['wall']:.0f}",
            shown(name, summary),
            off,
        )
    yield (
        "median, up to 10 variables and a known volume",
        "",
        "",
        "",
        f"{statistics.median(errors):.2%}",
        "",
    )


def tolerances(folder: Path) -> Rows:
    yield "problem", "tolerance", "cells", "seconds", "volume error"
    asked = [(name, "1%") for name in ONE_PERCENT.split()]
    for name, tolerance in [*asked, ("ball_image", "0.1%"), ("henon", "0.1%"), ("osy", "5%")]:
        summary = solve(folder, name, "--tolerance", tolerance)
        yield name, tolerance, summary["cells"], f"{summary['wall']:.0f}", shown(name, summary)
    summary = solve(folder, "pareto", goals=["min", "min"])
    yield (
        "pareto, with goals",
        "",
        summary["cells"],
        f"{summary['wall']:.0f}",
        f"gap {summary['gap']:.2%}",
    )


def workers(folder: Path) -> Rows:
    yield "re34_crash to 15%", "cells", "seconds", "volume error", "speed-up"
    runs = [solve(folder, "re34_crash", "--tolerance", "15%", "--workers", n) for n in (1, 2)]
    for label, run in zip(("one worker", "two workers"), runs, strict=True):
        yield (
            label,
            run["cells"],
            f"{run['wall']:.0f}",
            shown("re34_crash", run),
            f"{runs[0]['wall'] / run['wall']:.2f}",
        )
