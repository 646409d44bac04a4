"""`simplify` and `fitted`, against images whose best shapes are known."""

import math
from functools import cache

import numpy as np
import pytest
import sympy

import polyimage
from known import DISC, SQUARE, VOLUMES, assert_encloses, case, problem

# The image of the unit disc under this matrix, moved to CENTRE.
MATRIX, CENTRE = np.array([[2.0, 1.0], [0.0, 1.0]]), np.array([30.0, -1.0])
AREA = 2 * math.pi
# The box around it, and the best one within it, from its half-widths and their correlation.
WIDTHS, CORRELATION = np.sqrt([5, 1]), 1 / math.sqrt(5)
BEST = {
    ("box", "outer"): 4 * WIDTHS.prod(),
    ("box", "inner"): 2 * WIDTHS.prod() * (1 - CORRELATION),
    ("polytope", "outer"): 2 * 8 * math.tan(math.pi / 8),
    ("polytope", "inner"): 2 * 4 * math.sin(math.pi / 4),
    ("ellipsoid", "outer"): AREA,
    ("ellipsoid", "inner"): AREA,
    ("polynomial", "outer"): AREA,
    ("polynomial", "inner"): AREA,
}


@cache
def ellipse():
    return polyimage.approximate(problem("x y", DISC, ["30 + 2*x + y", "y - 1"]), tolerance=0.002)


@cache
def shape_of(kind, which):
    return ellipse().simplify(kind, which=which, degree=2 if kind == "polynomial" else None)


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 2000)
    return CENTRE + radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ MATRIX.T


@pytest.mark.parametrize(("kind", "which"), BEST)
def test_each_shape_of_an_ellipse_is_nearly_the_best(kind, which):
    shape = shape_of(kind, which)
    assert shape.volume == pytest.approx(BEST[kind, which], rel=0.01)
    if which == "outer":
        assert shape.contains(circle(1 - 1e-12)).all()
    else:
        assert shape.contains(CENTRE)
        assert not shape.contains(circle(1 + 1e-12)).any()


@pytest.mark.parametrize("kind", ["box", "polytope", "ellipsoid", "polynomial"])
def test_its_text_and_sympy_are_the_same_set(kind):
    shape = shape_of(kind, "inner")
    points = CENTRE + np.random.default_rng(0).uniform(-2.5, 2.5, (300, 2))
    names = dict(zip(["f0", "f1"], points.T, strict=True))
    by_text = [eval(text.replace("^", "**"), dict(names)) for text in shape.inequalities]
    by_sympy = sympy.lambdify(sympy.symbols("f0 f1"), shape.to_sympy())
    assert np.array_equal(np.all(by_text, axis=0), shape.contains(points))
    assert [bool(by_sympy(*point)) for point in points] == shape.contains(points).tolist()
    assert max(map(len, shape.inequalities)) < 150


@pytest.mark.parametrize("kind", ["box", "polytope", "ellipsoid"])
def test_cvxpy_finds_its_extreme(kind):
    import cvxpy

    y = cvxpy.Variable(2)
    program = cvxpy.Problem(cvxpy.Maximize(y[1]), shape_of(kind, "outer").to_cvxpy(y))
    assert -1e-6 <= program.solve(solver="CLARABEL") <= 0.09


def test_the_largest_multiple_of_given_widths():
    shape = ellipse().simplify("box", which="inner", center=[30, -1], widths=[1, 1])
    # Its corner (1, -1) comes from the point (1, -1) of the plane.
    assert 0.99 <= shape.scale * math.sqrt(2) <= 1
    assert shape.upper == pytest.approx(CENTRE + shape.scale)


def test_an_inner_shape_avoids_a_hole():
    ring = polyimage.approximate(problem("x y", ["0.09 <= x^2 + y^2 <= 1"], ["x", "y"]))
    points = np.random.default_rng(0).uniform(-1.1, 1.1, (20_000, 2))
    radii = np.linalg.norm(points, axis=1)
    for kind, options, least in (("ellipsoid", {}, 0.5), ("polynomial", {"degree": 4}, 2.7)):
        shape = ring.simplify(kind, which="inner", **options)
        assert 0.3 <= radii[shape.contains(points)].min() < radii[shape.contains(points)].max() <= 1
        assert shape.volume > least


def test_a_flexibility_index_with_four_outputs():
    result = polyimage.approximate(case("hx_flex4"), work_limit=1)
    box = result.simplify("box", which="inner", center=[620, 388, 583, 313], widths=[10] * 4)
    assert 0.495 <= box.scale <= 0.5


def test_one_output_and_its_intervals():
    result = polyimage.approximate(problem("x", ["1 <= x^2 <= 4"], ["x^3 + 1"]))
    outer, inner = result.intervals["outer"], result.intervals["inner"]
    assert np.allclose([outer, inner], [[-7, 0], [2, 9]], atol=0.1)
    assert (np.subtract(outer, [[-7, 0], [2, 9]]) * [-1, 1] >= 0).all()
    assert (np.subtract(inner, [[-7, 0], [2, 9]]) * [-1, 1] <= 0).all()
    assert 6.8 < result.simplify("box", which="inner").volume <= 7
    assert not result.simplify("polynomial", degree=4).contains([1.0])


def test_three_outputs():
    ball = problem("x y z", ["x^2 + y^2 + z^2 <= 1"], ["x", "2*y", "z"])
    result = polyimage.approximate(ball, tolerance=0.05)
    inner, outer = (result.simplify("ellipsoid", which=w).volume for w in ("inner", "outer"))
    assert 0.7 * outer < inner <= 8 * math.pi / 3 <= outer


@pytest.mark.slow
def test_a_polynomial_of_high_degree_stays_tight_around_a_quadric():
    outputs = ["a + 100", "2*b + a", "c/100"]
    result = polyimage.approximate(
        problem("a b c", ["a^2 + b^2 + c^2 <= 1"], outputs), tolerance=0.05
    )
    assert result.simplify("polynomial", degree=6).volume < 1.1 * 0.02 * 4 * math.pi / 3


@pytest.mark.parametrize(
    ("region", "share"),
    [
        ({"box": {"lower": [0, 0], "upper": [2, 1]}}, math.pi / 8),
        ({"ball": {"center": [0, 0], "radius": 2}}, 0.25),
    ],
)
def test_the_share_of_a_region(region, share):
    low, high = polyimage.approximate(problem("x y", DISC, ["x", "y"], region=region)).region_share
    assert low <= share <= high <= 1.011 * low


def test_fitted_beats_the_papers_best_at_its_degree():
    result = polyimage.approximate(case("ball_image"), "fitted", 3)
    assert_encloses(result, [-1, -1], [1, 1])
    assert sympy.total_degree(result.to_sympy()) == 6
    assert result.outer_volume / VOLUMES["ball_image"] - 1 < 0.062 / 3


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("polynomial", {"degree": 5}, "must be even"),
        ("elipsoid", {}, "did you mean 'ellipsoid'"),
        ("box", {"faces": 5}, "faces is for the shape polytope"),
        ("polytope", {"faces": 2}, "faces must be from 3"),
        ("box", {"which": "inner", "center": [30, -1]}, "go together"),
        ("box", {"which": "inner", "center": [30], "widths": [1, 1]}, "center.*one number per"),
        ("box", {"which": "inner", "center": [0, 0], "widths": [1, 1]}, "center"),
    ],
)
def test_bad_arguments(kind, options, words):
    with pytest.raises(polyimage.ProblemError, match=words):
        ellipse().simplify(kind, **options)


def test_an_image_with_no_volume_has_no_inner_shape():
    curve = polyimage.approximate(problem("x y", SQUARE, ["x", "x^2"]), work_limit=0.5)
    assert curve.simplify("polytope").contains([[1, 1], [0, 0], [-1, 1]]).all()
    with pytest.raises(polyimage.ProblemError, match="no inner set"):
        curve.simplify("box", which="inner")
