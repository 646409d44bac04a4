"""Every prover, on images that are known in closed form."""

import math

import numpy as np
import pytest

import polyimage
from known import DISC, FILES, SQUARE, VOLUMES, assert_encloses, case, image_of, problem
from polyimage.checker.rounded.arrays import unpack
from polyimage.result import finish
from polyimage.support import executors


def ring(y):
    return np.minimum(np.hypot(*y.T) - 1, 2 - np.hypot(*y.T))


def half_disc(y):
    return np.minimum(1 - np.hypot(*y.T), y[:, 0])


# variables, constraints, outputs, further keys; the depth of a point in the image; its volume
SHAPES = {
    "polar": (
        "r t",
        ["1 <= r <= 2", "-4 <= t <= 4"],
        ["r*cos(t)", "r*sin(t)"],
        {},
        ring,
        3 * math.pi,
    ),
    "fold": ("x y", DISC, ["abs(x)", "y"], {}, half_disc, math.pi / 2),
    "sphere": ("x y z", ["x^2 + y^2 + z^2 == 1", "x >= 0"], ["x", "y"], {}, half_disc, math.pi / 2),
    "roots": (
        *("x y", ["0 <= x <= 1", "-1 <= y <= 1"], ["sqrt(x)", "y*sqrt(1 - x)"], {}),
        *(half_disc, math.pi / 2),
    ),
    "logarithm": (
        *("x y", ["1 <= x <= 3", "log(x)^2 + y^2 <= 1"], ["log(x)", "y"], {}),
        *(half_disc, math.pi / 2),
    ),
    "jump": (
        *("x y", SQUARE, ["if(x < 0, x - 1, x + 1)", "y"], {}),
        *(lambda y: np.minimum(0.5 - abs(abs(y[:, 0]) - 1.5), 1 - abs(y[:, 1])), 4),
    ),
    "integer": (
        *("x y k", [*DISC, "-1.5 <= k <= 0.5"], ["x + 3*k", "y"], {"integers": ["k"]}),
        *(
            lambda y: 1 - np.minimum(np.hypot(*y.T), np.hypot(*(y + np.array([3, 0])).T)),
            2 * math.pi,
        ),
    ),
}
RUNS = [
    *((name, "subdivision", 0.03) for name in SHAPES),
    *((name, "auto", 0.05) for name in ("fold", "polar")),
    ("fold", "lifted", 0.1),
    ("sphere", "measure", 0.1),
]


@pytest.mark.parametrize("seed", range(len(RUNS) + len(SHAPES)))
def test_the_image_lies_between_the_two_sets_in_any_units(seed, tmp_path):
    name, method, tolerance = RUNS[seed % len(RUNS)]
    (variables, constraints, (u, v), keys, depth, volume), rng = (
        SHAPES[name],
        np.random.default_rng(seed),
    )
    scales = 10.0 ** rng.integers(-6, 7, 2)
    matrix = (np.eye(2) + rng.uniform(-0.6, 0.6, (2, 2)).round(2)) * scales[:, None]
    shift = rng.uniform(-50, 50, 2).round(1) * scales
    outputs = [f"{a}*({u}) + {b}*({v}) + {c}" for (a, b), c in zip(matrix, shift, strict=True)]
    result = polyimage.approximate(
        problem(variables, constraints, outputs, **keys), method, tolerance=tolerance, workers=1
    )
    result.save(tmp_path / "r.json")
    result = polyimage.load_result(tmp_path / "r.json")

    plain = rng.uniform([-4.1, -2.1], [2.1, 2.1], (100_000, 2))
    points, depths = plain @ matrix.T + shift, depth(plain)
    assert result.contains(points[depths > 1e-9]).all()
    assert not result.reaches(points[depths < -1e-9]).any()
    assert result.reaches(points[depths > 0]).mean() > 1 - 1.5 * tolerance
    assert result.inner_volume <= volume * abs(np.linalg.det(matrix)) <= result.outer_volume
    assert result.inner_volume <= result.image_volume <= result.outer_volume
    assert result.proved_error <= tolerance
    low, high = np.array(result.bounds).T
    assert ((low <= points[depths > 0]) & (points[depths > 0] <= high)).all()


@pytest.mark.parametrize(
    "name",
    [
        "cobra600",
        "payoff",
        "rpr2_workspace",
        "range_trig",
        "relu_net",
        "rino25",
        "damped_turn",
        "bnh",
    ],
)
@pytest.mark.slow
def test_published_volumes_are_bracketed(name):
    result = polyimage.approximate(case(name), "subdivision", tolerance=0.05, workers=1)
    assert result.inner_volume <= VOLUMES[name] <= result.outer_volume
    assert result.proved_error <= 0.05


@pytest.mark.parametrize("variables", ["x y", "y x"])
def test_both_factors_of_a_product_are_halved(variables):
    """Else ever thinner slices of one crowd along the fold."""
    asked = problem(variables, DISC, ["x + x*y", "y - x^3"])
    result = polyimage.approximate(asked, "subdivision", tolerance=5e-4, workers=1)
    verdicts = unpack(result._document["partition"]["outer"]["verdicts"], "<u2")
    assert len(verdicts) < 40 * result.cells


def test_a_kink_does_not_spoil_a_straight_edge():
    asked = problem("x y", ["0 <= x <= 1", "0 <= y <= 1"], ["max(x, y/2) + x", "y"])
    result = polyimage.approximate(asked, "subdivision", tolerance=1e-4)
    assert result.inner_volume <= 1.75 <= result.outer_volume
    assert result.cells < 600  # a staircase would need over 12,000


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("abs(1 - sqrt(x^2 + y^2))", 0, 1),
        ("exp(-x^2 - y^2) + x^2 + y^2", 1, 2 + math.exp(-2)),
        ("cos(3*x*y) + 2*x*y", math.cos(3) - 2, 2 / 3 * math.asin(2 / 3) + 5**0.5 / 3),
    ],
)
def test_inputs_with_no_slope_in_the_middle_of_their_box_are_halved(text, low, high):
    asked = problem("x y", SQUARE, [text])
    [(a, b)] = polyimage.approximate(asked, "subdivision", tolerance=0.01, time_limit=20).bounds
    room = 0.02 * (high - low)
    assert low - room <= a <= low and high <= b <= high + room


def test_three_outputs_have_an_inner_set():
    ball = problem("x y z", ["x^2 + y^2 + z^2 <= 1"], ["x", "y + x^2", "z"])
    result = polyimage.approximate(ball, "subdivision", tolerance=0.3, workers=1)
    assert_encloses(result, -1, 1)
    assert (
        result.outer_volume / 1.3 <= result.inner_volume <= 4 * math.pi / 3 <= result.outer_volume
    )


@pytest.mark.slow
def test_a_long_iteration_does_not_blow_up():
    swing = polyimage.load_problem(FILES["pendulum"], {"steps": 300})
    result = polyimage.approximate(swing, "subdivision", tolerance=0.2, workers=1)
    corners = np.random.default_rng(0).choice([-0.00999, 0.00999], (50, 2)) + np.array([0.5, 0])
    assert result.contains(image_of(swing, corners)).all()
    assert result.inner_volume <= 4e-4 <= result.outer_volume <= 4.8e-4


@pytest.mark.parametrize(
    ("text", "low", "high", "image"),
    [
        ("tanh(x) - 0.42*x", 0.99, 1.01, None),
        ("log(1e155*x) - x", 0.99, 1.01, None),
        ("sin(x)", "1e15", "1e15 + 7", (-1, 1)),
        ("atan(1/x)", -1, 1, (-math.pi / 2, math.pi / 2)),
        ("atan2(x, -1)", -1, 1, (-math.pi, math.pi)),
        ("exp(x)", -800, 0, (0, 1)),
        ("asin(x)", -3, 3, (-math.pi / 2, math.pi / 2)),
        ("if(x > 0, sqrt(x), 1/(x - 1))", -1, 4, (-1, 2)),
    ],
)
@pytest.mark.slow
def test_ranges_across_poles_cuts_and_scales(text, low, high, image):
    asked = problem("x", [f"{low} <= x <= {high}"], [text])
    if image is None:
        values = image_of(asked, np.linspace(low, high, 20_001)[:, None])
        image = values.min(), values.max()
    [(a, b)] = polyimage.approximate(asked, "subdivision", tolerance=0.01, time_limit=2).bounds
    room = 0.03 * (image[1] - image[0])
    assert image[0] - room <= a <= image[0] and image[1] <= b <= image[1] + room


@pytest.mark.parametrize("text", ["log(x)", "1/x", "tan(2*x)"])
@pytest.mark.slow
def test_an_unbounded_output_is_refused(text):
    with pytest.raises(polyimage.ProblemError, match="bound"):
        polyimage.approximate(problem("x", ["0 <= x <= 1"], [text]))


def test_a_strict_inequality_holds_strictly_on_the_inner_set():
    result = polyimage.approximate(case("strict"), "subdivision", time_limit=2, workers=1)
    assert result.contains([[-0.5, 0.5], [0.5, 0.5]]).all()
    assert result.reaches([[-0.5, 0.5], [0.5, 0.5]]).tolist() == [False, True]
    assert "closure" not in " ".join(result.notes)


def test_an_integer_that_nothing_reads_must_still_have_a_value():
    empty = problem("x k", ["0 <= x <= 1", "2*cos(0) < k < 3"], ["x"], integers=["k"])
    assert polyimage.approximate(empty, "subdivision", time_limit=1).inner_volume == 0


def test_a_sum_of_integers_on_its_bound_is_attained():
    constraints = ["0 <= x <= 1/2", "0 <= j <= 1", "0 <= k <= 1", "j + k <= 1"]
    asked = problem("x j k", constraints, ["x + j + 2*k"], integers=["j", "k"])
    result = polyimage.approximate(asked, "subdivision", tolerance=0.02)
    assert 1.45 <= result.inner_volume <= 1.5 <= result.outer_volume <= 1.55


@pytest.mark.parametrize("options", [{"method": "subdivision"}, {"method": "lifted", "order": 2}])
def test_a_definition_that_only_the_start_needs_does_not_bind_later_steps(options):
    asked = polyimage.Problem(["x"], ["r <= 1"], {"x": "x - 2"}, let={"r": "sqrt(x)"}, steps=2)
    assert polyimage.approximate(asked, **options).contains([-4, -3.5, -3]).all()


@pytest.mark.parametrize(
    ("name", "low", "high"), [("range_trig", -7, 7), ("pendulum", [0.49, -0.01], [0.51, 0.01])]
)
@pytest.mark.slow
def test_the_paper_s_methods_take_functions_and_steps(name, low, high):
    asked = polyimage.load_problem(FILES[name], {"steps": 3} if name == "pendulum" else None)
    assert_encloses(polyimage.approximate(asked, "lifted", 2), low, high)


@pytest.mark.parametrize(
    ("constraint", "text", "low", "high"),
    [
        ("2*x + 2*y <= 2 - 2e-9", "log(1 - x - y)", math.log(1e-9), 0),
        ("y - x <= -1e-6", "1/(3*y - 3*x)", -1e6 / 3, -1 / 3),
    ],
)
def test_a_constraint_keeps_an_argument_from_its_pole(constraint, text, low, high):
    asked = problem("x y", ["0 <= x <= 1", "0 <= y <= 1", constraint], [text])
    result = polyimage.approximate(asked, "subdivision", tolerance=0.01, time_limit=1)
    [(a, b)] = result.bounds
    assert low - 0.1 * (high - low) <= a <= low and high <= b <= high + 0.1 * (high - low)
    assert result.inner_volume <= high - low


def test_a_smaller_tolerance_loses_nothing_that_is_proved():
    loose, tight = (
        polyimage.approximate(case("ball_image"), "subdivision", tolerance=each, workers=1)
        for each in (0.02, 0.002)
    )
    assert loose.inner_volume <= tight.inner_volume <= tight.outer_volume <= loose.outer_volume
    assert tight.cells < 6 * loose.cells  # planes converge at second order


@pytest.mark.slow
def test_workers_share_the_search_and_the_check_and_change_nothing(monkeypatch):
    sent, submit = set(), executors._Uncancelled.submit

    def counted(pool, function, *arguments):
        sent.add(function.__name__)
        return submit(pool, function, *arguments)

    monkeypatch.setattr(executors._Uncancelled, "submit", counted)
    monkeypatch.setattr(finish, "SHORT_CHECK", 0)
    one, two = (
        polyimage.approximate(case("puma560"), "subdivision", tolerance=0.5, workers=count)
        for count in (1, 2)
    )
    assert sent == {"perform", "call"}
    assert one.inner_volume <= VOLUMES["puma560"] <= one.outer_volume
    assert (one.inner_volume, one.outer_volume) == (two.inner_volume, two.outer_volume)


@pytest.mark.slow
def test_ties_in_a_symmetric_problem_do_not_spoil_the_proof():
    result = polyimage.approximate(case("numrange3"), "subdivision", tolerance=0.3, workers=1)
    assert result.certified, result.reason
    assert result.inner_volume <= VOLUMES["numrange3"] <= result.outer_volume
