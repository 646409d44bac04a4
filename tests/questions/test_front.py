"""Pareto fronts."""

import csv
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import polyimage
from known import (
    DISC,
    assert_refused,
    case,
    document_of,
    image_of,
    image_points,
    problem,
    violation,
)

PARETO_BOX = [0, 0], [5, 3]


@cache
def front():
    typed = case("pareto")
    parts = {"variables": typed.variables, "constraints": typed.constraints, "map": typed.map}
    return polyimage.approximate(polyimage.Problem(**parts, goals=["min", "min"]), workers=1)


def test_the_front_is_bracketed_and_disconnected():
    result = front()
    points, bound, attained = (
        image_points(result.problem, *PARETO_BOX),
        result.front.bound,
        result.front.attained,
    )
    assert result.certified
    assert (bound[None] <= points[:, None]).all(axis=2).any(axis=1).all()
    shortfall = (
        ((attained[None] - bound[:, None]) / np.ptp(attained, axis=0)).max(axis=2).min(axis=1)
    )
    assert shortfall.max() <= 0.005
    assert result.front.gap == pytest.approx(shortfall.max(), rel=0.05)
    assert abs(np.diff(attained[:, 1])).max() > 0.5
    assert violation(result.problem, result.front.decisions).max() < 1e-6
    assert image_of(result.problem, result.front.decisions) == pytest.approx(attained)


def test_the_front_is_written_as_csv(tmp_path):
    front().front.save_csv(tmp_path / "front.csv")
    with (tmp_path / "front.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["kind", "f1", "f2", "x1", "x2", "gap"]
    assert [float(r["f1"]) for r in rows if r["kind"] == "bound"] == front().front.bound[
        :, 0
    ].tolist()


def test_a_worse_corner_or_another_goal_is_refused(tmp_path):
    document = document_of(front(), tmp_path)
    document["corners"][5][0] = str(Fraction(document["corners"][5][0]) + Fraction(1, 1000))
    assert_refused(document, tmp_path)
    document = document_of(front(), tmp_path)
    document["problem"]["goals"][0] = "max"
    assert_refused(document, tmp_path)


def test_mixed_goals_bracket_a_quarter_circle():
    result = polyimage.approximate(
        problem("x y", DISC, ["x", "y"], goals=["max", "min"]), "measure", 3
    )
    angles = np.linspace(0, np.pi / 2, 300)
    arc, bound = np.column_stack([np.cos(angles), np.sin(angles)]), result.front.bound * [1, -1]
    assert (bound[None] >= arc[:, None]).all(axis=2).any(axis=1).all()
    assert np.linalg.norm(result.front.attained, axis=1) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_a_gap_is_a_share_of_the_front_s_own_extent():
    asked = case("welded_beam_inlined")
    front = polyimage.approximate(asked, tolerance=0.05, time_limit=120, workers=1).front
    assert front.gap <= 0.05
    assert 1.3 < front.bound[:, 0].min() <= 1.724852 <= front.attained[:, 0].min() < 1.8
    assert front.is_proved.mean() > 0.5
