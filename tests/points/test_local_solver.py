"""The local solver, against closed forms."""

import numpy as np
import pytest

from polyimage.checker.exact.polynomial import Poly
from polyimage.points.evaluation import Evaluator
from polyimage.points.local_solver import LocalSolver, Targets
from polyimage.work import Meter, metered

X, Y = Poly.variable(0), Poly.variable(1)
DISC = Poly.of(1) - X * X - Y * Y
STARTS = np.random.default_rng(0).uniform(-0.7, 0.7, (40, 2))


def solver(inequalities=(), equalities=(), outputs=(X, Y), **box):
    rows = Evaluator([*outputs, *inequalities, *equalities], (0, 1), len(outputs))
    return LocalSolver(rows, len(outputs), len(equalities), **box)


def each(*row):
    return np.tile(row, (len(STARTS), 1)).astype(float)


def test_a_target_inside_the_image_is_reached():
    found = solver([DISC], outputs=(X + Y, X - Y)).solve(STARTS, Targets.points(each(1, 0), 1e5))
    assert found.is_feasible.all()
    assert found.points == pytest.approx(each(0.5, 0.5), abs=1e-8)


def test_a_target_outside_gives_the_nearest_point():
    found = solver([DISC]).solve(STARTS, Targets.points(each(0.66, 0.88)), rounds=40)
    assert found.is_feasible.all()
    assert found.points == pytest.approx(each(0.6, 0.8), abs=5e-3)


def test_weights_say_what_is_near():
    # On x + y = 0, the least of (x - 1)² + 4 (y - 1)² is at x = -0.6.
    targets = Targets(each(1, 1), np.tile(np.diag([1.0, 2.0]), (len(STARTS), 1, 1)))
    found = solver(equalities=[X + Y]).solve(STARTS, targets)
    assert found.points == pytest.approx(each(-0.6, 0.6), abs=5e-3)  # the penalty is finite


def test_a_range_moves_only_what_lies_outside_it():
    targets = Targets.ranges(each(0.1, -np.inf), each(0.3, np.inf), 1e5)
    found = solver().solve(STARTS, targets)
    assert found.points == pytest.approx(STARTS.clip([0.1, -1], [0.3, 1]), abs=1e-8)


def test_the_box_and_the_margins_are_kept():
    found = solver([X * -1], high=0.5).solve(STARTS, Targets.points(each(2, 2)), margins=0.25)
    assert found.points == pytest.approx(each(-0.25, 0.5), abs=1e-9)


def test_restoring_meets_a_variety_to_rounding_with_no_box():
    circle = solver(equalities=[DISC + Poly.of(3)], outputs=(), low=-np.inf, high=np.inf)
    found = circle.restore(STARTS, tolerance=1e-13, steps=20)
    assert found.is_feasible.all()
    assert np.linalg.norm(found.points, axis=1) == pytest.approx(2, abs=1e-13)


def test_restoring_meets_a_range_along_a_curve():
    found = solver(equalities=[DISC]).restore(abs(STARTS), [0.6, 0], [0.6, 1], 1e-13, steps=20)
    assert found.points == pytest.approx(each(0.6, 0.8), abs=1e-12)


def test_no_point_of_an_empty_set_is_feasible():
    found = solver([DISC, X - Poly.of(2)]).solve(STARTS, Targets.points(STARTS))
    assert not found.is_feasible.any()


def test_no_starts_give_no_points():
    assert solver([DISC]).solve(STARTS[:0], Targets.points(STARTS[:0])).values.shape == (0, 3)


def test_a_solve_and_its_work_repeat_exactly():
    runs = []
    for _ in range(2):
        with metered(Meter()) as meter:
            found = solver([DISC]).solve(STARTS, Targets.points(3 * STARTS))
        runs.append((found.points.tobytes(), meter.ticks))
    assert runs[0] == runs[1] and meter.ticks > 0
