"""A traced function is the same function: NumPy itself is the truth."""

import math

import numpy as np
import pytest

import polyimage
from known import case, image_of, violation

BOUNDS = {"a": (0.2, 0.9), "b": (-0.8, 0.7)}
POINTS = np.random.default_rng(0).uniform(*np.array(list(BOUNDS.values())).T, (30, 2))


def turn(t):
    return np.array([[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]])


def looped(x):
    for _ in range(300):
        x = x + 0.01 * np.array([x[1], -np.sin(x[0])])
    return x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: [x[0] ** 2 - 3 / x[0], 2 ** x[1], x[0] ** (1 / 3), -(x[1] ** 2), x[0] ** x[1]],
        lambda x: [np.tan(x[0]), np.arcsin(x[1]), np.arccos(x[1]), np.arctan2(x[1], -x[0])],
        lambda x: np.concatenate([np.exp(x), np.sinh(x), np.cosh(x), np.tanh(x), np.log(x[:1])]),
        lambda x: turn(x[0]) @ turn(x[1]).T @ np.array([1, 2]),
        lambda x: np.linalg.solve(turn(x[0]) + np.eye(2), x) / np.linalg.norm(x),
        lambda x: [(z := np.exp(1j * x[0]) / (x[1] + 2j) ** 2).real, z.imag, abs(z), np.angle(z)],
        lambda x: (np.array([[1, 1j], [2j, x[0]]]) @ (x + 1j)).imag,
        lambda x: np.where((x > 0.3) & (x[0] <= 0.8), x, -x) + np.maximum(x, 0).sum(),
        lambda x: [np.clip(x[1], -0.2, 0.3), np.max(x), np.sign(x[1]), np.hypot(*x), x @ x],
        looped,
    ],
)
def test_the_problem_computes_what_the_function_does(f):
    problem = polyimage.Problem.from_function(f, BOUNDS)
    assert image_of(problem, POINTS) == pytest.approx(np.array([f(x) for x in POINTS]))


def test_names_and_constraints_are_kept(tmp_path):
    problem = polyimage.Problem.from_function(
        lambda x: {"sum": x.sum()}, BOUNDS, constraints=lambda x: [x @ x <= 0.5, x[1] >= -0.5]
    )
    holds = [x @ x <= 0.5 and x[1] >= -0.5 for x in POINTS]
    assert (violation(problem, POINTS) <= 0).tolist() == holds
    problem.save(tmp_path / "p.yaml")
    assert polyimage.load_problem(tmp_path / "p.yaml").outputs == ("sum",)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: [x[0] if x[0] > 0.5 else 0], "np.where"),
        (lambda x: [max(x[0], x[1])], "np.where"),
        (lambda x: [math.sin(x[0])], "NumPy's functions in place of math's"),
        (lambda x: np.floor(x), "np.floor cannot be traced"),
        (lambda x: [1j * x[0]], "needs a real value"),
    ],
)
def test_code_that_cannot_be_traced_is_told_what_to_use(f, message):
    array = np.array
    with pytest.raises(polyimage.ProblemError, match=message):
        polyimage.Problem.from_function(f, BOUNDS)
    assert np.array is array


@pytest.mark.slow
def test_an_arm_as_a_product_of_matrices_has_the_image_of_its_file():
    def link(q, d, a, twist):
        c, s, ct, st = np.cos(q), np.sin(q), round(np.cos(twist)), round(np.sin(twist))
        rows = [[c, -s * ct, s * st, a * c], [s, c * ct, -c * st, a * s], [0, st, ct, d]]
        return np.array([*rows, [0, 0, 0, 1]])

    def wrist(q):
        pose = link(q[0], 0.67183, 0, np.pi / 2) @ link(q[1], 0, 0.4318, 0)
        pose = pose @ link(q[2], 0.15005, 0.0203, -np.pi / 2) @ link(0, 0.4318, 0, np.pi / 2)
        return pose[:3, 3]

    limits = np.radians([160, 110, 135])
    traced = polyimage.Problem.from_function(
        wrist, {f"q{i}": (-q, q) for i, q in enumerate(limits)}
    )
    angles = np.random.default_rng(0).uniform(-limits, limits, (2000, 3))
    truth = image_of(case("puma560"), angles)
    assert image_of(traced, angles) == pytest.approx(truth, abs=1e-12)
    result = polyimage.approximate(traced, "subdivision", time_limit=3, workers=1)
    assert result.contains(truth).all()
    assert result.inner_volume <= 2.4024 <= result.outer_volume
