"""Run the command as a user would, and time the whole process."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from known import FILES, VOLUMES, case

Rows = Iterator[tuple[object, ...]]  # the first is the heading
REPEATS = 3  # for a ratio: the two take turns, and each one's median counts
COMMAND = [sys.executable, "-m", "polyimage_runner"]


def timed(*arguments: object, **how: Any) -> tuple[float, subprocess.CompletedProcess[str]]:
    started = time.perf_counter()
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **how)
    return time.perf_counter() - started, done


def file_of(folder: Path, name: str) -> Path:
    """One of our cases, or a file that is in the folder already."""
    path = FILES.get(name) or folder / (name if "." in name else f"{name}.yaml")
    if not path.exists():
        case(name).save(path)
    return path


def solve(folder: Path, name: str, *flags: object, command: str = "solve") -> dict[str, Any]:
    """The summary, with the process's seconds as `wall`, and the result's path as `file`."""
    path = file_of(folder, name)
    out = folder / " ".join([command, name, *map(str, flags)])
    seconds, done = timed(command, path, *flags, "--json", "--out", out)
    if "Traceback" in done.stderr:
        raise RuntimeError(f"{name} {flags} crashed:\n{done.stderr[-2000:]}")
    summary = {"status": "refused"} if done.returncode == 2 else json.loads(done.stdout)
    return summary | {"wall": seconds, "file": out / "result.json"}


def true_volume(name: str) -> float | None:
    return VOLUMES.get("discs10" if name.startswith("discs") else name)


def error_of(name: str, summary: dict[str, Any]) -> str:
    """Against the true volume. Where that is unknown, the run's own estimate, marked with *."""
    if summary["gap"] is not None:
        return f"gap {summary['gap']:.2%}"
    if volume := true_volume(name):
        return percent(summary["volume"] / volume - 1)
    return (
        "no volume" if summary["volume_error"] is None else f"{percent(summary['volume_error'])} *"
    )


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.3g}%" if share < 9 else f"{share:,.0%}"
