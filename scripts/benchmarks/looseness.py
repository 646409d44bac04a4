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


def looseness(folder: Path) -> Rows:
    """Where the release is tighter, we run again: for its time, and to a far lower tolerance."""
    yield "problem", "1%, s", "over no options", "release, s", "over it", "again, s", "over it"
    for name, path in FILES.items():
        if path.parent.name == "awkward":
            continue
        if not (asked := solve(folder, name, *ONE_PERCENT)).get("bounds"):
            continue
        row = [name, f"{asked['wall']:.1f}", f"{excess(asked, solve(folder, name)):+.2%}"]
        if old := released(folder, name):
            row += [f"{old['wall']:.1f}", f"{(lead := excess(asked, old)):+.2%}"]
            if lead > 0:
                limit = round(max(old["wall"] - START_AND_PLOT, 0.3), 1)
                again = solve(folder, name, "--tolerance", "0.001%", "--time-limit", limit)
                row += [f"{again['wall']:.1f}", f"{excess(again, old):+.3%}"]
        yield *row, *[""] * (7 - len(row))
