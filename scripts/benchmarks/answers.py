"""Extremes, requirements and shapes."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from coupled import EXTREMES
from optimisers import PEERS, parts_of
from paving import one_core
from running import REPEATS, Rows, percent, solve

import polyimage
from known import DISC, VOLUMES, case, problem
from shapes.test_shapes import BEST

TOLERANCE = 0.001
SLOW = 2  # seconds: a longer run is not repeated
METHODS = ("exists", "measure", "lifted")


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = call()
    return time.perf_counter() - started, answer


def _peer_range(peer: Callable[..., float], name: str) -> tuple[float, float]:
    """It is told the true range, and so the gap that each end may keep."""
    parts, (least, greatest) = parts_of(case(name)), EXTREMES[name]
    gap = TOLERANCE * (greatest - least) / 2
    return peer(parts, 1, gap), -peer(parts, -1, gap)


def _our_range(name: str) -> tuple[float, float]:
    found = polyimage.bounds(case(name), tolerance=TOLERANCE, workers=1)
    assert found.status == "done", name
    return found.extremes["y"]["min"][0], found.extremes["y"]["max"][1]


def extremes(folder: Path) -> Rows:
    yield "problem", "ours", *PEERS, "ours over the faster"
    contenders, ratios = [_our_range, *(partial(_peer_range, peer) for peer in PEERS.values())], []
    with one_core():
        for contender in contenders:  # so that all is loaded
            contender("hs071")
        for name, (least, greatest) in EXTREMES.items():
            times: list[list[float]] = [[] for _ in contenders]
            for _ in range(REPEATS):
                for own, contender in zip(times, contenders, strict=True):
                    if max(own, default=0) < SLOW:
                        seconds, (low, high) = _timed(partial(contender, name))
                        room = 1e-4 * (greatest - least)
                        assert low <= least + room and greatest - room <= high, name
                        own.append(seconds)
            ours, *theirs = map(statistics.median, times)
            ratios.append(ours / min(theirs))
            yield name, *(f"{seconds:.3f}" for seconds in (ours, *theirs)), f"{ratios[-1]:.2f}"
    yield "geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.2f}"


def requirements(folder: Path) -> Rows:
    """At 0.2% of the range from each extreme."""
    yield "side", "problems", "with the right verdict at both ends", "slowest, s"
    for side, verdict in ((1, "proved"), (-1, "refuted")):
        right, slowest = 0, 0.0
        for name, (least, greatest) in EXTREMES.items():
            room = side * 0.002 * (greatest - least)
            texts = f"y >= {least - room}", f"y <= {greatest + room}"
            runs = [_timed(partial(polyimage.check, case(name), text)) for text in texts]
            right += all(found.verdict == verdict for _, found in runs)
            slowest = max(slowest, *(seconds for seconds, _ in runs))
        yield "outside" if side > 0 else "inside", len(EXTREMES), right, f"{slowest:.1f}"


def single_questions(folder: Path) -> Rows:
    yield "question", "answer", "seconds"
    found = solve(folder, "diode_fit", "--tolerance", "1%", command="bounds")
    ((name, own),) = found["extremes"].items()
    yield f"diode_fit: the least {name}, to 1%", own["min"], f"{found['wall']:.1f}"
    found = solve(folder, "flyspeck_dih", "--require", "y >= 0", command="check")
    yield "flyspeck_dih: `y >= 0`", found["verdict"], f"{found['wall']:.1f}"
    found = solve(folder, "lotka5", "--every-step", "--tolerance", "1%", command="bounds")
    yield "lotka5: bounds at all 30 steps, to 1%", found["status"], f"{found['wall']:.1f}"

    def flexibility() -> float:
        result, centre = polyimage.approximate(case("hx_flex4")), [620, 388, 583, 313]
        return result.simplify("box", which="inner", center=centre, widths=[10] * 4).scale

    seconds, scale = _timed(flexibility)
    yield "hx_flex4: the flexibility index, which is 0.5", f"at least {scale}", f"{seconds:.1f}"
    shower, window = case("shower"), {"box": {"lower": [10, 70], "upper": [20, 100]}}
    shower = polyimage.Problem(shower.variables, shower.constraints, shower.map, region=window)
    seconds, result = _timed(partial(polyimage.approximate, shower, tolerance=0.01))
    share = "{:.5f} to {:.5f}".format(*result.region_share)
    yield "shower: the share of its specification, which is 0.59702", share, f"{seconds:.1f}"


def shapes(folder: Path) -> Rows:
    yield (
        "degree 6",
        "the paper's best: true error",
        "`fitted`",
        "seconds",
        "inner polynomial holds",
    )
    for name in ("ball_image", "projection", "pareto", "min_map"):
        own = case(name)
        own = polyimage.Problem(own.variables, own.constraints, own.map, region=own.region)
        best = min(polyimage.approximate(own, method, 3).volume for method in METHODS)
        fitted = solve(folder, name, "--method", "fitted", "--order", 3)
        inner = polyimage.approximate(own).simplify("polynomial", which="inner", degree=6)
        errors = (percent(volume / VOLUMES[name] - 1) for volume in (best, fitted["volume"]))
        yield name, *errors, f"{fitted['wall']:.1f}", percent(inner.volume / VOLUMES[name])
    ellipse = polyimage.approximate(
        problem("x y", DISC, ["30 + 2*x + y", "y - 1"]), tolerance=0.001
    )
    misses = [
        abs(math.log(ellipse.simplify(kind, which=which).volume / volume))
        for (kind, which), volume in BEST.items()
    ]
    yield f"an ellipse: every shape is within {percent(max(misses))} of the best", "", "", "", ""
