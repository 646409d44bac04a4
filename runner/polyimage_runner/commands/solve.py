"""`polyimage solve`: one problem in this process, with neither Ray nor MLflow."""

import atexit
import gc
import json
import os
import shutil
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polyimage
from polyimage.internal import Settings, headline, printing, require_solver
from polyimage_runner.errors import UsageError
from polyimage_runner.store.result_files import FRONT, IMAGE, RESULT, write_result_files
from polyimage_runner.support import options, wording

LONGEST_POLYNOMIAL_SHOWN = 400
OPTIMUM_DIGITS = 7


def run(arguments: Namespace) -> int:
    settings = options.read_settings(
        method=arguments.method,
        order=arguments.order,
        solver=arguments.solver,
        tolerance=arguments.tolerance,
        time_limit=arguments.time_limit,
        work_limit=arguments.work_limit,
        sparsity=arguments.sparsity,
        symmetry=not arguments.no_symmetry,
    )
    workers = options.read_count("--workers", arguments.workers)
    problem = polyimage.load_problem(arguments.file, options.read_assignments(arguments.set))
    return _solve(problem, settings, workers, arguments.out, as_json=arguments.json)


def _solve(
    problem: "polyimage.Problem",
    settings: Settings,
    workers: int | None,
    out: Path | None,
    *,
    as_json: bool,
) -> int:
    # Collections during the imports and at exit took a quarter of a small solve's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    require_solver(settings.solver)
    out = out or Path("out", wording.slug(problem.name))
    _require_writable(out)
    # Standard output is for the answer alone, whatever a library prints on the way.
    with redirect_stdout(sys.stderr), _progress_line() as progress:
        result = polyimage.approximate(
            problem, **asdict(settings), workers=workers, progress=progress
        )
        out.mkdir(parents=True, exist_ok=True)
        missing = write_result_files(result, out)
    summary = result.summary()
    summary["notes"] = [*summary["notes"], *missing]
    if as_json:
        print(json.dumps(summary))
    else:
        polynomial = result.polynomial if result.certified and result.cells == 1 else None
        files = [out / name for name in (RESULT, IMAGE, FRONT) if (out / name).exists()]
        print(wording.printable(_describe(result, summary, polynomial, files)))
    for note in summary["notes"]:
        print(f"note: {wording.printable(note)}", file=sys.stderr)
    return 0 if result.status in ("done", "empty") and not missing else 1


def _require_writable(folder: Path) -> None:
    """Refuse now, not after minutes of solving, and leave no empty folder if the solve fails."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise UsageError(f"cannot write into {folder}: {nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise UsageError(f"cannot write into {folder}: no permission for {nearest}.")


@contextmanager
def _progress_line() -> Iterator[Callable[[str], None]]:
    """Show progress on standard error: in place on a terminal, else line by line."""
    if not sys.stderr.isatty():
        quiet_until = time.monotonic() + 2  # a short solve needs no progress in a log

        def log(text: str) -> None:
            if time.monotonic() > quiet_until:
                print(wording.printable(text), file=sys.stderr, flush=True)

        yield log
        return

    def show(text: str) -> None:
        line = wording.printable(text)[: shutil.get_terminal_size().columns - 1]
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")


def _optimum(result: "polyimage.Result") -> str | None:
    """With one goal: the proved bound on the best value, and the best value found."""
    goals = result.problem.goals or ()
    front = result.front if result.certified and len(goals) == 1 else None
    if front is None or not len(front.bound) or not len(front.attained):
        return None
    low, high = sorted((front.bound[0, 0], front.attained[0, 0]))
    # Each end keeps its own digits, however far away the other is.
    ends = (
        printing.outward(low, low, OPTIMUM_DIGITS)[0],
        printing.outward(high, high, OPTIMUM_DIGITS)[1],
    )
    sources = ("proved", "proved" if front.is_proved[0] else "found")
    first, second = sources if goals[0] == "min" else sources[::-1]
    return f"{ends[0]} ({first}) <= {goals[0]} {front.outputs[0]} <= {ends[1]} ({second})"


def _describe(
    result: "polyimage.Result", summary: dict[str, Any], polynomial: str | None, files: list[Path]
) -> str:
    problem = result.problem
    verdict = headline(summary, problem.goals is not None)
    within = "" if problem.region is None else ", within the region"
    sizes, cliques = summary["sizes"], summary["cliques"]
    volume = wording.number(summary["volume"])
    if summary["volume_uncertainty"]:
        volume += f" ± {wording.number(summary['volume_uncertainty'], 2)}"
    method, error = summary["method"], summary["proved_error"]
    if summary["order"] is not None:
        method += f", order {summary['order']}, solver {summary['solver']}"
        if summary["prover"] == "subdivision":
            method = f"subdivision; the one polynomial is from {method}"
    volumes = printing.outward(summary["inner_volume"] or 0, summary["outer_volume"] or 0)
    ranges = zip(problem.outputs, summary["bounds"] or (), strict=False)
    bounds = ", ".join(
        "{1} <= {0} <= {2}".format(y, *printing.outward(*ends)) for y, ends in ranges
    )

    shares = [f"{name} {share:.0%}" for name, share in summary["provers"].items()]

    def estimated(text: str) -> str:
        return text if text == wording.MISSING else f"{text} (estimated)"

    rows = {
        "reason": summary["reason"],
        "method": method,
        "cells": summary["cells"] > 1 and str(summary["cells"]),
        "proved error": error is not None and f"at most {printing.percent_above(error)}",
        "proved volume": summary["bounds"] and "{} to {}".format(*volumes) + within,
        "proved bounds": bounds and bounds + within,
        "optimum": _optimum(result),
        "volume": estimated(volume),
        "image volume": estimated(wording.number(summary["image_volume"])),
        "volume error": estimated(wording.percent(summary["volume_error"])),
        "tolerance": wording.percent(summary["tolerance"]),
        "Pareto gap": estimated(wording.percent(summary["gap"])),
        "objective": wording.number(summary["objective"], 7),
        "margin": wording.number(summary["margin"], 2),
        "size": sizes["unknowns"] > 0
        and f"{sizes['unknowns']} unknowns, {sizes['constraints']} constraints, "
        f"{wording.count(len(sizes['psd_blocks']), 'PSD block')} up to {sizes['largest_block']}",
        "cliques": len(cliques) > 1
        and f"{len(cliques)}, of up to {max(map(len, cliques))} variables",
        "work": ", ".join([f"{summary['work']:.10g}", *shares]),
        "seconds": ", ".join(
            f"{phase} {wording.seconds(spent)}" for phase, spent in summary["seconds"].items()
        ),
        "enclosure": polynomial
        and len(polynomial) <= LONGEST_POLYNOMIAL_SHOWN
        and f"{polynomial} >= 0",
        "files": ", ".join(map(str, files)),
    }
    lines = [f"  {key:<15}{text}" for key, text in rows.items() if text and text != wording.MISSING]
    return "\n".join([f"{summary['name']}: {verdict}", *lines])
