"""`bounds`, against closed forms, published optima and simulation."""

import json
import math

import numpy as np
import pytest

import polyimage
from known import DISC, ROOT, case, image_of, problem, violation
from random_problems import outcome_of_questions

PUBLISHED = json.loads((ROOT / "tests/cases/extremes.json").read_text())
TURN = {
    "variables": ["x", "y", "w"],
    "constraints": ["0.9 <= x <= 1.1", "-0.1 <= y <= 0.1", "-0.02 <= w <= 0.02"],
    "map": {"x": "0.8*x - 0.5*y + w", "y": "0.5*x + 0.8*y - 0.1*x^2"},
    "disturbances": ["w"],
    "steps": 5,
}


def assert_brackets(own, least, greatest, tolerance=0.001, slack=0.0):
    assert own["min"][0] - slack <= least <= own["min"][1] + slack
    assert own["max"][0] - slack <= greatest <= own["max"][1] + slack
    assert np.diff(own["min"]) + np.diff(own["max"]) <= tolerance * (greatest - least + 2 * slack)


def simulated(inputs):
    """The states of TURN after each step."""
    x, y, states = inputs["x"], inputs["y"], []
    for w in inputs["w"]:
        x, y = 0.8 * x - 0.5 * y + w, 0.5 * x + 0.8 * y - 0.1 * x**2
        states.append({"x": x, "y": y})
    return states


@pytest.mark.parametrize(
    ("variables", "constraints", "output", "least", "greatest", "more"),
    [
        ("x y", DISC, "x + 2*y", -math.sqrt(5), math.sqrt(5), {}),
        ("x y", ["x^2 + y^2 == 1"], "x*y", -0.5, 0.5, {}),
        ("x", ["0 <= x <= 1"], "x", 0, 1, {}),
        ("x y", ["0 <= x <= 1", "0 <= y <= x"], "x - 2*y", -1, 1, {}),
        ("x", ["0 <= x <= 4"], "x*exp(-x)", 0, 1 / math.e, {}),
        ("x", ["-1 <= x <= 2"], "abs(x) + if(x < 1, 0, 3)", 0, 5, {}),
        ("n x", ["0 <= n <= 5", "0 <= x <= 1"], "(n - 2.4)^2 + x", 0.16, 7.76, {"integers": ["n"]}),
    ],
)
def test_closed_forms(variables, constraints, output, least, greatest, more):
    model = problem(variables, constraints, [output], **more)
    found = polyimage.bounds(model)
    assert found.status == "done"
    own = found.extremes["f0"]
    assert_brackets(own, least, greatest, slack=1e-14)
    for end, attained in (("argmin", own["min"][1]), ("argmax", own["max"][0])):
        point = [[own[end][name] for name in model.variables]]
        assert violation(model, point) < 1e-9
        assert image_of(model, point)[0, 0] == pytest.approx(attained, abs=1e-8)


def test_variables_that_only_sums_of_squares_bound():
    # At the ends x = y, so 2x^4 + x^2 = 1 and x^2 = 1/2.
    found = polyimage.bounds(problem("x y", ["x^4 + y^4 + x*y <= 1"], ["x + y"]))
    assert_brackets(found.extremes["f0"], -math.sqrt(2), math.sqrt(2))


@pytest.mark.parametrize("name", ["hs071", "ex2_1_9", "hartman6", "rosenbrock50"])
def test_published_extremes(name):
    least, greatest = PUBLISHED[name]
    own = polyimage.bounds(case(name)).extremes["y"]
    assert_brackets(own, least, greatest, slack=1e-6 * (greatest - least))


def test_an_absolute_width():
    own = polyimage.bounds(problem("x", ["0 <= x <= 3"], ["sin(x) + x/5"]), within=1e-7).extremes
    best = math.acos(-0.2)
    assert own["f0"]["max"][0] <= math.sin(best) + best / 5 <= own["f0"]["max"][1]
    assert np.diff(own["f0"]["max"]) <= 1e-7


def test_a_width_near_the_precision_of_the_points():
    found = polyimage.bounds(problem("x y", DISC, ["2*x + y"]), within=1e-8)
    low, high = found.extremes["f0"]["max"]
    assert found.status == "done"
    assert low <= math.sqrt(5) <= high <= low + 1e-8


def test_a_function_of_a_sum_is_cut_along_that_sum():
    names = [f"x{i}" for i in range(8)]
    box, total = [f"-1 <= {x} <= 1" for x in names], " + ".join(names)
    model = problem(" ".join(names), box, ["s^2*exp(-s^2)"], let={"s": total})
    found = polyimage.bounds(model, work_limit=1)
    assert found.certified
    assert_brackets(found.extremes["f0"], 0, 1 / math.e, slack=1e-14)


def test_a_goal_leaves_the_other_end_open():
    found = polyimage.bounds(problem("x", ["0 < x <= 3"], ["x + 1/x"], goals=["min"]))
    own = found.extremes["f0"]
    assert found.status == "done"
    assert own["min"][0] <= 2 <= own["min"][1] <= own["min"][0] * 1.001
    assert own["max"][1] is None


def test_many_outputs():
    outputs = [f"x*cos({k}) + y*sin({k})" for k in range(14)]
    for own in polyimage.bounds(problem("x y", DISC, outputs), tolerance=0.01).extremes.values():
        assert_brackets(own, -1, 1, 0.01)


def test_a_sum_of_many_parts_with_many_peaks():
    parts = [f"x{i}*sin(3*x{i} + {i})" for i in range(30)]
    names = [f"x{i}" for i in range(30)]
    model = problem(" ".join(names), [f"-2 <= {x} <= 2" for x in names], [" + ".join(parts)])
    x = np.linspace(-2, 2, 20_001)[:, None]
    values = x * np.sin(3 * x + np.arange(30))
    ends = values.min(axis=0).sum(), values.max(axis=0).sum()
    assert_brackets(polyimage.bounds(model).extremes["f0"], *ends, slack=1e-5)


@pytest.mark.parametrize(
    ("constraints", "more"),
    [
        ([*DISC, "x + y >= 1.5"], {}),
        (["1 <= x <= 0", "0 <= y <= 1"], {}),
        (["0 <= x <= 1", "1 <= y <= 0"], {}),
        (["0.2 <= x <= 0.8", "0 <= y <= 1"], {"integers": ["x"]}),
    ],
)
def test_an_empty_set(constraints, more):
    model = problem("x y", constraints, ["x"], **more)
    found = polyimage.bounds(model)
    assert (found.status, found.extremes) == ("empty", None)
    assert polyimage.check(model, "f0 >= 7").notes == ("S is empty.",)


@pytest.mark.parametrize("more", [{}, {"integers": ["x"]}])
def test_bounds_that_only_touch_leave_a_point(more):
    found = polyimage.bounds(problem("x", ["1 <= 3*x", "x <= 1", "x >= 1"], ["x"], **more))
    assert found.extremes["f0"]["min"][0] <= 1 <= found.extremes["f0"]["max"][1]


def test_too_little_work_gives_a_looser_truth():
    found = polyimage.bounds(case("kepler2"), tolerance=1e-9, work_limit=0.3)
    least, greatest = PUBLISHED["kepler2"]
    assert found.status == "tolerance_not_met"
    assert_brackets(found.extremes["y"], least, greatest, math.inf, 1e-4)


def test_every_step_with_a_disturbance():
    found = polyimage.bounds(polyimage.Problem(**TURN), tolerance=0.01, every_step=True)
    assert (found.status, len(found.steps), found.extremes) == ("done", 5, found.steps[-1])
    signs = np.random.default_rng(0).choice([-1, 1], (7, 500))
    runs = simulated({"x": 1 + 0.1 * signs[0], "y": 0.1 * signs[1], "w": 0.02 * signs[2:]})
    for states, extremes in zip(runs, found.steps, strict=True):
        for name, own in extremes.items():
            assert own["min"][0] <= states[name].min() <= states[name].max() <= own["max"][1]
            assert simulated(own["argmax"])[-1][name] == pytest.approx(own["max"][0], abs=1e-9)


def test_project_beside_steps(tmp_path):
    model = polyimage.Problem(**TURN, project=["y"])
    model.save(tmp_path / "turn.yaml")
    model = polyimage.load_problem(tmp_path / "turn.yaml")
    whole = polyimage.bounds(polyimage.Problem(**TURN)).extremes["y"]
    assert model.outputs == ("y",)
    assert_brackets(
        polyimage.bounds(model).extremes["y"], whole["min"][1], whole["max"][0], 1, 1e-6
    )
    ((low, high),) = polyimage.approximate(model, tolerance=0.02).bounds
    assert 0.98 * (high - low) <= whole["max"][0] - whole["min"][1]
    assert low <= whole["min"][1] < whole["max"][0] <= high


def test_the_same_proof_with_one_worker_and_two(tmp_path):
    proofs = []
    for workers in (1, 2):
        polyimage.bounds(case("caprasse"), workers=workers).save(tmp_path / "result.json")
        proofs.append(json.loads((tmp_path / "result.json").read_text())["proofs"])
    assert proofs[0] == proofs[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"every_step": True}, "no 'steps'"), ({"within": -1}, "within must be positive")],
)
def test_bad_arguments(options, words):
    with pytest.raises(polyimage.ProblemError, match=words):
        polyimage.bounds(case("hs071"), **options)


@pytest.mark.parametrize("seed", range(12))
def test_random_problems(seed):
    ending, detail = outcome_of_questions(seed, work_limit=0.5)
    assert not ending.isupper(), detail
