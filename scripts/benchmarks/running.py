"""Run the command as a user would, and time the whole process."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from known import case

Rows = Iterator[tuple[object, ...]]  # the first is the heading
COMMAND = [sys.executable, "-m", "polyimage_runner"]


def timed(*arguments: object) -> tuple[float, subprocess.CompletedProcess[str]]:
    started = time.perf_counter()
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)
    return time.perf_counter() - started, done


def solve(folder: Path, name: str, *flags: object, **keys: object) -> dict[str, Any]:
    """The summary, with the process's seconds as `wall`. `keys` are added to the problem file."""
    problem, path = case(name), folder / f"{name}.json"
    parts = {
        "variables": problem.variables,
        "constraints": problem.constraints,
        "map": dict(problem.map),
    }
    region = {"region": problem.region.to_data()} if problem.region else {}
    path.write_text(json.dumps(parts | region | keys))
    seconds, done = timed("solve", path, *flags, "--json", "--out", folder / "out")
    if done.returncode:
        raise RuntimeError(f"{name} {flags} fell short:\n{done.stdout[-500:]}{done.stderr[-2000:]}")
    return json.loads(done.stdout) | {"wall": seconds}
