"""How tight a whole `solve` command gets, how soon, and what its proof costs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from running import REPEATS, Rows, error_of, percent, solve, timed, true_volume

from known import case, image_of

HEADING = "problem", "asked", "seconds", "proved error", "true error", "`verify`, s", "MB"
SUBDIVIDED = "--method", "subdivision", "--tolerance"
QUICK = (
    "ball_image projection pareto min_map bnh henon cobra600 codac_shell rpr2_workspace payoff "
    "truss2d drake_roa"
)


def rows(folder: Path, names: str, *flags: object) -> Iterator[tuple[object, ...]]:
    for name in names.split():
        summary = solve(folder, name, *flags)
        seconds, check = timed("verify", summary["file"])
        volume = true_volume(name)
        # The reference volumes are good to about four digits.
        is_bracketed = not volume or (
            summary["inner_volume"] * 0.9999 <= volume <= summary["outer_volume"] * 1.0001
        )
        if check.returncode or not is_bracketed:
            raise RuntimeError(f"{name} {flags}: refused by verify, or beside the true volume")
        asked = " ".join(map(str, flags)).replace("--tolerance ", "")
        yield (
            name,
            asked.replace("--time-limit ", "limit ").replace("--method ", "").replace("--", ""),
            f"{summary['wall']:.1f}",
            percent(summary["proved_error"]),
            error_of(name, summary),
            f"{seconds:.1f}",
            f"{summary['file'].stat().st_size / 1e6:.1f}",
        )


def algebraic(folder: Path) -> Rows:
    yield HEADING
    yield from rows(folder, QUICK, "--tolerance", "1%")
    yield from rows(folder, "ball_image pareto bnh", "--tolerance", "0.01%")
    yield from rows(folder, "discs100 zdt1 osy", "--tolerance", "3%", "--time-limit", 110)
    yield from rows(folder, "cstr_rewritten", "--tolerance", "1%", "--time-limit", 25)
    yield from rows(folder, "welded_beam_inlined small_gap", "--tolerance", "1%")


def natural(folder: Path) -> Rows:
    """Problems with names, functions, integers and steps."""
    yield HEADING
    yield from rows(folder, "range_trig relu_net spring_rk4 rino25 power3", "--tolerance", "1%")
    yield from rows(folder, "damped_turn welded_beam speed_reducer schaffer2", "--tolerance", "1%")
    yield from rows(folder, "cstr", "--tolerance", "3%", "--time-limit", 55)
    yield from rows(folder, "sir30", "--tolerance", "10%", "--time-limit", 55)
    yield from rows(folder, "pole_spread_bounded", "--tolerance", "25%", "--time-limit", 55)
    yield from rows(folder, "range_trig puma560 rino25", "--method", "lifted", "--order", 2)


def hard(folder: Path) -> Rows:
    """Three outputs, many coupled variables, and a long sum."""
    yield HEADING
    yield from rows(folder, "puma560 re34_crash", "--tolerance", "1%", "--time-limit", 55)
    yield from rows(folder, "puma560 re34_crash", "--tolerance", "10%")
    yield from rows(folder, "numrange3", "--tolerance", "1%")
    yield from rows(folder, "discs1000", "--tolerance", "1%", "--time-limit", 55)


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
    summary = solve(folder, "pole_spread")
    yield "pole_spread, with no bounds", f"{summary['wall']:.1f}", summary["status"]


def workers(folder: Path) -> Rows:
    """One and two take turns. With no time limit, the proof could stop by the clock."""
    yield "puma560, asked", "proved", "one worker", "two", "speed-up", "the search alone, summed"
    for tolerance in ("3%", "1%"):
        flags = *SUBDIVIDED, tolerance, "--time-limit", 600, "--workers"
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
        flags = "--workers", 1, "--time-limit", 200
        few, many = (solve(folder, name, *SUBDIVIDED, each, *flags) for each in tolerances)
        yield (
            f"{name}, {' and '.join(tolerances)}",
            f"{few['cells']}; {many['cells']}",
            f"{few['peak_memory'] / 1e6:.0f}; {many['peak_memory'] / 1e6:.0f}",
            *(f"{many[key] / few[key]:.1f}" for key in ("cells", "peak_memory")),
        )
