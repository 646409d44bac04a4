"""How a whole `solve` command scales: with the steps of a chain, the workers and the cells."""

from pathlib import Path

import numpy as np
from running import REPEATS, Rows, percent, solve

from known import case, image_of

SUBDIVIDED = "--method", "subdivision", "--tolerance"


def iterations(folder: Path) -> Rows:
    yield "problem", "seconds", "result"
    for name in ("rossler30", "vdp70"):
        summary, problem = solve(folder, name), case(name)
        ends = np.array([text.split("<=")[::2] for text in problem.constraints], dtype=float)
        unit = np.random.default_rng(0).uniform(-0.3, 1.3, (100_000, len(ends))).clip(0, 1)
        ranges = np.ptp(image_of(problem, ends[:, 0] + np.ptp(ends, axis=1) * unit), axis=0)
        excess = (np.ptp(summary["bounds"], axis=1) / ranges).max() - 1
        found = f"bounds within {percent(excess)}, volume at most {summary['outer_volume']:.3g}"
        yield name, f"{summary['wall']:.1f}", found
    for steps in (100, 1000):
        summary = solve(folder, "pendulum", "--set", f"steps={steps}", "--tolerance", "5%")
        found = f"proved error {percent(summary['proved_error'])}"
        yield f"pendulum, {steps} steps, to 5%", f"{summary['wall']:.1f}", found
    summary = solve(folder, "shaken_henon")
    found = f"proved error {percent(summary['proved_error'])}"
    yield "shaken_henon, stage by stage", f"{summary['wall']:.1f}", found


def workers(folder: Path) -> Rows:
    """One and two take turns."""
    yield "puma560, asked", "proved", "one worker", "two", "speed-up", "the search alone, summed"
    for tolerance in ("3%", "1%"):
        flags = *SUBDIVIDED, tolerance, "--work-limit", 600, "--workers"
        runs = [solve(folder, "puma560", *flags, count) for count in (1, 2) * REPEATS]
        if len({run["outer_volume"] for run in runs}) > 1:
            raise RuntimeError("the runs did not do the same work")
        # If the same search takes longer on two, the cores are slowing each other.
        times = [(run["wall"], run["seconds"]["solve"]) for run in runs]
        (one, alone), (two, shared) = np.median(np.reshape(times, (REPEATS, 2, 2)), axis=0)
        figures = f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{alone:.1f}; {shared:.1f}"
        yield tolerance, percent(runs[0]["proved_error"]), *figures


def memory(folder: Path) -> Rows:
    """In one process, so that its peak counts everything."""
    yield "problem", "cells", "peak MB", "times the cells", "times the memory"
    pairs = (
        ("puma560", "90%", "4%"),
        ("ball_image", "1%", "0.005%"),
        ("ball_image", "0.1%", "0.001%"),
    )
    for name, *tolerances in pairs:
        flags = "--workers", 1, "--work-limit", 200
        few, many = (solve(folder, name, *SUBDIVIDED, each, *flags) for each in tolerances)
        yield (
            f"{name}, {' and '.join(tolerances)}",
            f"{few['cells']}; {many['cells']}",
            f"{few['peak_memory'] / 1e6:.0f}; {many['peak_memory'] / 1e6:.0f}",
            *(f"{many[key] / few[key]:.1f}" for key in ("cells", "peak_memory")),
        )
