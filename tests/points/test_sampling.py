"""The sampler, on the unit disc and the unit circle."""

import numpy as np
import pytest

from polyimage.checker.exact.polynomial import Poly
from polyimage.points.evaluation import Evaluator
from polyimage.points.local_solver import LocalSolver
from polyimage.points.sampling import (
    box_points,
    pushed_outward,
    sample,
    sampled_image,
    spread_inward,
)

X, Y = Poly.variable(0), Poly.variable(1)
DISC = Poly.of(1) - X * X - Y * Y


def solver(constraint, outputs=(X, Y), is_equality=False):
    rows = Evaluator([*outputs, constraint], (0, 1), len(outputs))
    return LocalSolver(rows, len(outputs), int(is_equality))


def radii(points):
    return np.linalg.norm(points, axis=1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_points_go_all_around_a_circle(rng):
    points = sample(solver(DISC, is_equality=True), box_points(rng, 200, 2), rng)
    assert radii(points) == pytest.approx(1, abs=1e-9)
    assert np.histogram(np.arctan2(*points.T), 8, (-np.pi, np.pi))[0].min() >= 10


def test_pushing_outward_reaches_every_side(rng):
    points = pushed_outward(solver(DISC), 0.1 * box_points(rng, 20, 2), 60, rng)
    assert radii(points).max() <= 1 + 1e-9
    assert np.ptp(points, axis=0) == pytest.approx(2, abs=1e-2)


def test_spreading_inward_fills_the_inside(rng):
    disc = solver(DISC, outputs=())
    first = sample(disc, box_points(rng, 400, 2), rng)
    points = spread_inward(disc, first, 400, rng)
    assert len(points) == 400 and radii(points).max() <= 1 + 1e-9
    assert (radii(first) < 0.999).mean() < 0.5 < (radii(points) < 0.999).mean()


@pytest.mark.parametrize("is_equality", [False, True])
def test_the_extremes_of_each_output_are_found(is_equality, rng):
    images = sampled_image(solver(DISC, (X * Y, X * X * Y), is_equality), 100, rng)
    largest = np.array([1 / 2, 2 / 27**0.5])
    assert images.max(axis=0) == pytest.approx(largest, abs=2e-4)
    assert images.min(axis=0) == pytest.approx(-largest, abs=2e-4)


def test_an_empty_set_has_no_image(rng):
    assert sampled_image(solver(DISC - Poly.of(2)), 50, rng).shape == (0, 2)
