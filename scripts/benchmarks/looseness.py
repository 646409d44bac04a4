"""Whether asking for 1% gives a looser set than no options, or than the first release gave."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from running import Rows, solve, timed

import polyimage
from known import FILES, ROOT

RELEASE = "80ced75"
SAME_TIME = 26  # seconds: what a run with no options gives itself
ONE_PERCENT = "--tolerance", "1%", "--time-limit", SAME_TIME
START_AND_PLOT = 1.2  # seconds of a command that no time limit covers
CLOSE, POINTS = 0.03, 400_000  # volumes this close are compared on the same random points
Run = dict[str, Any]


def released(folder: Path, name: str) -> Run | None:
    """None if the release refuses the problem, proves nothing, or does not end."""
    source, out = folder / RELEASE, folder / f"{name} {RELEASE}"
    if not source.exists():
        source.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    environment = os.environ | {"PYTHONPATH": f"{source / 'core'}{os.pathsep}{source / 'runner'}"}
    flags = *ONE_PERCENT, "--json", "--out", out
    try:
        seconds, done = timed("solve", FILES[name], *flags, env=environment, timeout=2 * SAME_TIME)
    except subprocess.TimeoutExpired:
        return None
    summary = json.loads(done.stdout or "{}") | {"wall": seconds, "file": out / "result.json"}
    return summary if summary.get("certified") else None


def excess(ours: Run, theirs: Run) -> float:
    """Of our enclosure's volume over theirs; for a Pareto front, the difference of the gaps."""
    if ours["gap"] is not None and theirs["gap"] is not None:
        return float(ours["gap"] - theirs["gap"])
    estimate = float(ours["volume"] / max(theirs["volume"], 1e-300) - 1)
    low, high = np.array(ours["bounds"]).T
    if abs(estimate) > CLOSE or ours["volume"] < CLOSE * np.prod(high - low):
        return estimate
    room = CLOSE * (high - low)
    points = np.random.default_rng(0).uniform(low - room, high + room, (POINTS, len(low)))
    counts = [polyimage.load_result(run["file"]).contains(points).sum() for run in (ours, theirs)]
    return float(counts[0] / counts[1] - 1)


def limit_like(run: Run) -> tuple[str, float]:
    return "--time-limit", round(max(run["wall"] - START_AND_PLOT, 0.3), 1)


def compared(ours: Run, theirs: Run) -> str:
    return f"{excess(ours, theirs):+.3%} ({ours['wall']:.1f} s; {theirs['wall']:.1f} s)"


def looseness(folder: Path) -> Rows:
    """Where the other is tighter, it also took longer. So each pair then gets the same time."""
    yield "problem", "1% over no options", "in our time", "over the release", "in its time"
    for name, path in FILES.items():
        if path.parent.name == "awkward":
            continue
        if not (asked := solve(folder, name, *ONE_PERCENT)).get("bounds"):
            continue
        row = [name, compared(asked, solve(folder, name)), "", "", ""]
        if row[1].startswith("+"):
            row[2] = compared(asked, solve(folder, name, *limit_like(asked)))
        if old := released(folder, name):
            row[3] = compared(asked, old)
        if old and row[3].startswith("+"):
            again = solve(folder, name, "--tolerance", "0.001%", *limit_like(old))
            row[4] = compared(again, old)
        yield tuple(row)
