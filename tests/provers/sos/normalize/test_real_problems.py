"""Problems as their owners type them."""

import math

import numpy as np
import pytest

import polyimage
from known import DISC, ROOT, SQUARE, VOLUMES, assert_encloses, case, image_of, problem, solved

BOXES = {
    "bnh": ([0, 0], [5, 3]),
    "codac_shell": (-3, 3),
    "drake_roa": (-0.7, 0.7),
    "henon": (-2, 2),
    "lampinen_curve": (-10, 10),
    "portfolio": (0, 10000),
    "re34_crash": (1, 3),
    "truss2d": ([0, 0, 1], [0.01, 0.01, 3]),
    "zdt1": (0, 1),
}


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.slow
def test_published_problems(name):
    result = solved(name, "lifted", 2)
    assert_encloses(result, *BOXES[name])
    if VOLUMES[name] is not None:
        assert result.image_volume == pytest.approx(VOLUMES[name], rel=0.01)
        assert (result.volume_error is None) == (VOLUMES[name] == 0)


def test_bounds_that_only_equalities_imply():
    result = solved("das_dennis", "lifted", 2)
    x3, x4, x5 = np.random.default_rng(0).uniform(-3, 3, (3, 20_000))
    x1 = (2 + 0.2 * x3 - 0.1 * x4 - x5 - 0.5 * x5**2) / 5
    points = np.column_stack([x1, (2 - x1 + x3 + 0.5 * x4 - x5) / 2, x3, x4, x5])
    assert result.certified and result.volume_error < 0.05
    assert result.contains(image_of(result.problem, points[(points**2).sum(axis=1) < 10])).all()


def test_a_tiny_box_far_from_the_origin():
    result = solved("cubic_tiny_box", "measure", 3)
    assert result.certified
    assert result.image_volume == pytest.approx(VOLUMES["cubic_tiny_box"], rel=0.01, abs=0)


# name: variables, constraints, outputs, half the side of a box around S, the image's volume
TYPED = {
    "constants": ("x y", DISC, ["sqrt(3)*x + y", "y/sqrt(2)"], 1, math.pi * math.sqrt(1.5)),
    "powers": ("x y", ["0 <= x <= 4", "1 <= y <= 4"], ["x^(3/2)", "y^(-1/2)"], 4, 4),
    "domain of a root": ("x y", SQUARE, ["sqrt(1 - x^2 - y^2)", "x"], 1, math.pi / 2),
    "inversion": (
        "x y",
        ["1 <= x^2 + y^2 <= 4"],
        ["x/(x^2 + y^2)", "y/(x^2 + y^2)"],
        2,
        0.75 * math.pi,
    ),
    "two-signed denominator": ("x y", ["1 <= x^2 <= 4", "0 <= y <= 1"], ["1/x", "y"], 2, 1),
    "diamond": ("x y", ["abs(x) + abs(y) <= 1"], ["x", "y"], 1, 2),
    "polytope": (
        "x y",
        ["x + y <= 1", "x - y <= 1", "y - x <= 1", "-x - y <= 1"],
        ["x", "y"],
        1,
        2,
    ),
    "nested": ("x y", SQUARE, ["max(abs(x), min(y, 0.5))", "y"], 1, 1.625),
    "tilted ellipse": ("x y", ["x^2 + 1.8*x*y + y^2 <= 1"], ["x", "y"], 3, math.pi / 0.19**0.5),
    "unused": ("x y w v", [*DISC, "w >= 0"], ["x", "y"], 1, math.pi),
    "two intervals": ("x", ["x^4 - 5*x^2 + 4 <= 0"], ["x"], 3, 2),
    "three outputs": ("x y z", ["x^2 + y^2 + z^2 <= 1"], ["x", "y + x^2", "z"], 1, 4 / 3 * math.pi),
    "a constant output": ("x y", DISC, ["x", "5"], 1, 0),
    "a curve": ("x", ["-1 <= x <= 1"], ["x", "x^3"], 1, 0),
    "five outputs": ("x y", DISC, ["x", "y", "x*y", "x^2", "y^2"], 1, 0),
}


@pytest.mark.parametrize("name", TYPED)
def test_typed_problems(name):
    *typed, side, volume = TYPED[name]
    result = polyimage.approximate(problem(*typed), "lifted", 2)
    assert_encloses(result, -side, side)
    assert result.image_volume == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize(
    "extra",
    [
        ["z == 1"],
        ["1 <= z <= 1"],
        ["z + x <= 1 + x", "2*z >= 2"],
        ["z + x == 1 + x", "3*z == 3", "z^2 == z"],
        ["z^2 == 1", "z >= 0"],
        ["0.333*z == 0.333", "z*(x^2 + 1) >= 0"],
    ],
)
def test_ways_to_fix_a_variable_give_the_same_answer(extra):
    plain = polyimage.approximate(problem("x y", DISC, ["x", "y + x^2"]), "measure", 2)
    result = polyimage.approximate(problem("x y z", DISC + extra, ["x*z", "y + x^2"]), "measure", 2)
    assert result.certified
    assert result.volume == pytest.approx(plain.volume, rel=0.01)


def test_opposite_inequalities_are_an_equality():
    sides = [["z <= x*y", "2*z >= 2*x*y"], ["z == x*y"]]
    first, second = (
        polyimage.approximate(problem("x y z", DISC + side, ["x + z", "y"]), "lifted", 3)
        for side in sides
    )
    assert first.objective == pytest.approx(second.objective, abs=1e-5)


def test_a_single_point():
    result = polyimage.approximate(problem("x y", ["x^2 + y^2 <= 0"], ["x + 1", "y"]), "measure", 1)
    assert result.certified
    assert result.contains([[1, 0], [1.001, 0]]).tolist() == [True, False]


def test_a_thin_tilted_image_gets_a_tilted_region():
    result = polyimage.approximate(problem("x y", SQUARE, ["x", "x + 1e-6*y"]), "measure", 2)
    assert_encloses(result, -1, 1)
    assert result.volume == pytest.approx(4e-6, rel=0.1)


def test_the_default_region_hugs_the_image():
    (line,) = solved("portfolio", "lifted", 2).region
    low, high = map(float, line.split(" <= risk <= "))
    assert (low, high) == pytest.approx((5082e9 / 3341, 4.5e9), rel=1e-3)


def test_a_small_far_island_is_found():
    both = ["(x^2 + y^2 - 1)*((x - 3)^2 + (y - 3)^2 - 0.02) <= 0"]
    result = polyimage.approximate(problem("x y", both, ["x", "y"]), "measure", 3)
    assert result.image_volume == pytest.approx(1.02 * math.pi, rel=0.005)
    assert result.witness([3.05, 3]) == pytest.approx([3.05, 3])


@pytest.mark.parametrize(
    "constraints",
    [
        ["x >= 1", "x <= 0"],
        [*DISC, "x + y >= 1.5"],
        [*DISC, "(x + y)^2 - (x - y)^2 >= 2.001", "x - 2*y + x^3 <= 5"],
        ["x + y == 1", "x + y == 2"],
        ["x - y >= 1", "y - x >= 1"],
        [*SQUARE, "sqrt(x - 2) >= 0"],
    ],
)
def test_an_empty_set_is_proved_empty(constraints, tmp_path):
    result = polyimage.approximate(problem("x y", constraints, ["x", "y"]))
    assert (result.status, result.certified, result.volume) == ("empty", True, 0)
    assert not result.contains([[0, 0]])[0]
    result.save(tmp_path / "r.json")
    assert "S is empty" in polyimage.verify(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("constraints", "outputs", "message"),
    [
        (["x^2 <= 1", "y >= x"], ["x", "y"], r"that y is bounded.*'y <= 9'"),
        (["x^2 <= 1"], ["x + y"], r"that y is bounded.*'-10 <= y <= 10'"),
        (SQUARE, ["1/x", "y"], r"pole at x = 0.*>= 0.001'"),
    ],
)
@pytest.mark.slow
def test_an_unbounded_set_names_the_variable_and_the_bound(constraints, outputs, message):
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.approximate(problem("x y", constraints, outputs))


@pytest.mark.parametrize("order", [40, 10**6])
def test_a_program_too_large_is_refused_with_the_order_that_fits(order):
    with pytest.raises(polyimage.TooLargeError, match=r"GB.*highest order that fits is \d+"):
        polyimage.approximate(case("ball_image"), "exists", order)


def test_auto_keeps_the_tightest_and_says_what_it_chose():
    result = polyimage.approximate(case("bnh"))
    assert_encloses(result, *BOXES["bnh"])
    assert f"Chose method {result.method} at order {result.order}." in result.notes
    assert result.volume <= 1.005 * solved("bnh", result.method, result.order).volume


@pytest.mark.parametrize(
    "path", sorted((ROOT / "docs/gallery").glob("*.yaml")), ids=lambda p: p.stem
)
@pytest.mark.slow
def test_the_gallery_runs(path):
    result = polyimage.approximate(polyimage.load_problem(path), tolerance=0.05)
    assert result.certified
    assert 0 <= (result.front.gap if result.front else result.proved_error) <= 0.05
