"""Chains enclosed stage by stage, against simulated runs and closed forms."""

import json
import math

import numpy as np
import pytest

import polyimage
from known import case
from polyimage.provers import registry
from polyimage.provers.boxes import prover as boxes
from polyimage.provers.stages.options import OPTIONS

RUNS = 20_000
START = ["-0.5 <= x <= 0.5", "-0.5 <= y <= 0.5"]
SHAKEN = [*START, "-0.05 <= w <= 0.05"]
HENON = {"x": "1 - 0.8*x^2 + y + w", "y": "0.3*x"}


def chain(variables, constraints, outputs, disturbances="w", steps=6, **keys):
    return polyimage.Problem(
        variables=list(variables),
        constraints=constraints,
        map=outputs,
        disturbances=list(disturbances),
        steps=steps,
        **keys,
    )


def solved_in_stages(problem, **options):
    """On small grids, and whether or not boxes of the whole chain would do better."""
    find_region, left_out = (
        boxes.find_region,
        ("SumsOfSquares", "Nodes", *options.pop("without", ())),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(OPTIONS, "largest_grid", cells := options.pop("cells", 2**17))
        patch.setattr(OPTIONS, "first_cells", min(OPTIONS.first_cells, cells))
        patch.setattr(OPTIONS, "most_first_pieces", cells)
        patch.setattr(boxes, "find_region", lambda asked: find_region(asked)._replace(proved=None))
        kept = [name for name in registry.PROVERS if not name.endswith(left_out)]
        patch.setattr(registry, "PROVERS", kept)
        options = {"tolerance": 0.3, "work_limit": 5, "workers": 1} | options
        return polyimage.approximate(problem, "subdivision", **options)


def within(rng, reach):
    """Mostly at the ends, where the image's edge comes from."""
    return reach * rng.uniform(-3, 3, RUNS).clip(-1, 1)


def in_disc(rng, radius):
    point = abs(within(rng, radius)) * (1 - 1e-12) * np.exp(1j * rng.uniform(0, 7, RUNS))
    return point.real, point.imag


def henon(x, y, u, v=0):
    return 1 - 0.8 * x**2 + y + u, 0.3 * x + v


def square(rng):
    return within(rng, 0.5), within(rng, 0.5)


# the problem, its start, and one step
CHAINS = {
    "plain": (chain("xyw", SHAKEN, HENON), square, lambda r, x, y: henon(x, y, within(r, 0.05))),
    "outputs in another order": (
        chain("wyx", SHAKEN, HENON),
        square,
        lambda r, x, y: henon(x, y, within(r, 0.05)),
    ),
    "discs": (
        chain(
            "xyuv",
            ["x^2 + y^2 <= 0.04", "u^2 + v^2 <= 0.0025"],
            {"x": "1 - 0.8*x^2 + y + u", "y": "0.3*x + v"},
            "uv",
        ),
        lambda r: in_disc(r, 0.2),
        lambda r, x, y: henon(x, y, *in_disc(r, 0.05)),
    ),
    "oblique, by a name": (
        chain("xyw", SHAKEN, {"x": "1 - s + y + w", "y": "0.3*x + w/2"}, let={"s": "0.8*x^2"}),
        square,
        lambda r, x, y: henon(x, y, w := within(r, 0.05), w / 2),
    ),
    "from a point": (
        chain("xyw", ["x == 0.25", "y == -0.25", SHAKEN[2]], HENON),
        lambda r: (np.full(RUNS, 0.25), np.full(RUNS, -0.25)),
        lambda r, x, y: henon(x, y, within(r, 0.05)),
    ),
    "a jump": (
        chain("xyw", SHAKEN, {"x": "if(x >= 0, x/2 - 0.3, x/2 + 0.4) + y + w", "y": "0.3*x"}),
        square,
        lambda r, x, y: (np.where(x >= 0, x / 2 - 0.3, x / 2 + 0.4) + y + within(r, 0.05), 0.3 * x),
    ),
    "a whole disturbance": (
        chain("xyw", [*START, "0 <= w <= 2"], {"x": "x/2 + w", "y": "0.9*y + x/9"}, integers=["w"]),
        square,
        lambda r, x, y: (x / 2 + r.integers(3, size=RUNS), 0.9 * y + x / 9),
    ),
    "a state that stays": (
        chain("xyw", SHAKEN, {"x": "cos(x) + y/5 + w"}),
        square,
        lambda r, x, y: (np.cos(x) + y / 5 + within(r, 0.05), y),
    ),
    "far from the origin": (
        chain(
            "xyw",
            ["1e6 <= x <= 1e6 + 1", *SHAKEN[1:]],
            {"x": "1e6 + sin(2*(x - 1e6)) + y + w", "y": "0.3*(x - 1e6)"},
        ),
        lambda r: (1e6 + 0.5 + within(r, 0.5), within(r, 0.5)),
        lambda r, x, y: (1e6 + np.sin(2 * (x - 1e6)) + y + within(r, 0.05), 0.3 * (x - 1e6)),
    ),
}


def simulated(start, step, steps):
    rng = np.random.default_rng(0)
    states = start(rng)
    for _ in range(steps):
        states = step(rng, *states)
    return np.column_stack(states)


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAINS)
def test_simulated_runs_end_in_the_enclosure(name, tmp_path):
    problem, start, step = CHAINS[name]
    solved_in_stages(problem, tolerance=0.7).save(path := tmp_path / "result.json")
    assert len(json.loads(path.read_text())["partition"]["outer"]["stages"]) == problem.steps
    result, ends = polyimage.load_result(path), simulated(start, step, 6)[:, : len(problem.map)]
    assert result.certified, result.reason
    assert result.contains(ends).all()
    assert (np.ptp(result.bounds, axis=1) < 1.6 * np.ptp(ends, axis=0)).all()


@pytest.mark.parametrize(
    ("region", "area"),
    [
        (None, 1.5**2),
        ({"box": {"lower": [0, 0], "upper": [2, 0.5]}}, 0.75 * 0.5),
        ({"ball": {"center": [0.75, 0], "radius": 0.5}}, math.pi / 8),
    ],
)
def test_a_known_area_is_bracketed(region, area):
    bounds = [*START, "-1/16 <= u <= 1/16", "-1/16 <= v <= 1/16"]
    problem = chain("xyuv", bounds, {"x": "y + u", "y": "v - x"}, "uv", 4, region=region)
    result = solved_in_stages(problem, tolerance=0.2)
    assert result.inner_volume <= area <= result.outer_volume <= 1.2 * area


def test_with_no_local_solves_the_planes_still_follow_the_grid():
    result = solved_in_stages(case("shaken_henon"), without=["Patches"])
    assert result.inner_volume == 0 and result.outer_volume < 0.14  # B has 1.4
    assert result.contains(simulated(*CHAINS["plain"][1:], 10)).all()


def test_a_step_may_have_more_inputs_than_an_array_has_axes():
    shocks = [f"w{i}" for i in range(70)]
    bounds = ["0 <= x <= 1", *(f"0 <= {w} <= 0.01" for w in shocks)]
    problem = chain(["x", *shocks], bounds, {"x": " + ".join(["x/2", *shocks])}, shocks, 2)
    ((low, high),) = solved_in_stages(problem, cells=300, tolerance=10).bounds
    assert -0.1 < low <= 0 and 1.3 <= high < 1.4


def test_runs_that_become_undefined_are_dropped():
    """From x in [0, 4] the first step gives [-1.1, 1.1], and the second [-1.1, √1.1 - 0.9]."""
    problem = chain("xw", ["0 <= x <= 4", "-0.1 <= w <= 0.1"], {"x": "sqrt(x) - 1 + w"}, steps=2)
    ((low, high),) = solved_in_stages(problem, tolerance=0.01).bounds
    assert -1.11 < low <= -1.1 and 1.1**0.5 - 0.9 <= high < 0.16


@pytest.mark.slow
def test_a_chain_that_boxes_cannot_follow_goes_to_stages():
    result = polyimage.approximate(case("shaken_henon"), tolerance=0.3, workers=1)
    assert result.proved_error <= 0.3
    assert result.contains(simulated(*CHAINS["plain"][1:], 10)).all()
