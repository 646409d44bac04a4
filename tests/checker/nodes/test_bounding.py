"""Bounds on one box, against known optima and against points of S."""

import math
from contextlib import suppress

import numpy as np
import pytest
from flint import fmpq

import polyimage
from known import DISC, problem
from polyimage.checker.rounded.nodes.loading import bound_by_nodes
from polyimage.checker.rounded.nodes.records import Asked
from polyimage.points.principal_axes import upright
from polyimage.proof.frame import Frame, around_witnesses
from polyimage.proof.space import lay_out
from random_problems import random_case


@np.errstate(all="ignore")
def top(typed, target):
    """On the whole of S, with B = [-1, 1], so that the goal is the output itself."""
    space = lay_out(typed._to_data())
    model = Frame.of(space, upright(1), ((fmpq(-1), fmpq(1)),)).reacher.model
    one = np.ones((1, 1))
    asked = Asked(space.box[None], 0 * one, one, one, np.array([target]), is_inside=False)
    return bound_by_nodes(model, asked).top[0]


@pytest.mark.parametrize(
    ("constraints", "output", "greatest"),
    [
        (DISC, "x + y", math.sqrt(2)),
        (["0 <= x <= 2", "0 <= y <= 2"], "x*y - x - y", 0),
        (["1 <= x <= 9", "0 <= y <= 9", "y == log(x)"], "y - x/2", math.log(2) - 1),
        (["0 <= x <= 3", "0 <= y <= 9", "exp(y) <= 2"], "sin(x) - x/2 + y", 0.34243 + math.log(2)),
        (["-2 <= x <= 2", "-2 <= y <= 2"], "-max(x, y) - abs(x - 1) + y", 0),
    ],
)
def test_one_box_closes_a_problem_whose_relaxation_is_exact(constraints, output, greatest):
    typed = problem("x y", constraints, [output])
    assert greatest - 1e-5 <= top(typed, greatest + 0.03) <= greatest + 0.03
    assert top(typed, greatest - 0.001) >= greatest - 1e-5


def test_constraints_that_only_fail_together_leave_no_point():
    constraints = ["0 <= x <= 1", "0 <= y <= 1", "0 <= z <= 1"]
    constraints += ["x + y >= 1", "y + z >= 1", "x + z >= 1", "x + y + z <= 1.49"]
    assert top(problem("x y z", constraints, ["x*y"]), -5) == -math.inf


def test_a_branch_that_is_not_taken_rules_nothing_out():
    typed = problem("x", ["-4 <= x <= 1"], ["if(x >= 0.5, sqrt(x) + log(x), -x)"])
    assert top(typed, 3) >= 4


def test_a_side_that_is_fixed_decides_a_choice_as_it_does_for_affine_forms():
    space = lay_out(problem("x", ["0 <= x <= 1"], ["if(x >= 0, 0, 5)"])._to_data())
    model = Frame.of(space, upright(1), ((fmpq(-1), fmpq(1)),)).reacher.model
    box, one = np.array([[[0.0, 0.0], [1.0, 0.0]]]), np.ones((1, 1))
    assert bound_by_nodes(model, Asked(box, 0 * one, one, one, one[0], False)).top[0] >= 5
    with pytest.raises(polyimage.ProofError, match="wrong shape"):
        bound_by_nodes(model, Asked(box, 0 * one, one, np.ones((1, 2)), one[0], False))


@pytest.mark.parametrize("seed", range(40))
@np.errstate(all="ignore")
def test_no_bound_cuts_off_a_point_of_the_set(seed):
    rng, frame = np.random.default_rng(seed), None
    with suppress(polyimage.ProblemError):
        space = lay_out(random_case(seed).problem._to_data())
        frame = around_witnesses(space) if space.is_bounded and space.box is not None else None
    if frame is None or not len(frame.seeds):
        pytest.skip("no point of S is known")
    reacher, model = frame.reacher, frame.reacher.model
    points = frame.seeds[rng.integers(len(frame.seeds), size=300)]
    inputs, images = reacher.to_inputs(points), frame.images(points)
    sizes = 10 ** rng.uniform(-3, 0, (300, 1, 1)) * rng.uniform(0.1, 1, (300, 2, len(inputs.T)))
    boxes = np.stack([-inputs, inputs], axis=1) + sizes * reacher.rows.radius
    boxes[:, :, model.whole] = frame.space.box[:, model.whole]
    half = 2.0 ** rng.integers(-6, 1, images.shape)
    centre = images + half * rng.uniform(-0.9, 0.9, images.shape)
    normal = rng.uniform(-1, 1, images.shape)
    attained = (normal * (images - centre) / half).sum(axis=1)
    targets = attained + rng.choice([-1, -0.01, 0.01], 300)
    tops = bound_by_nodes(model, Asked(boxes, centre, half, normal, targets, True)).top
    assert (tops >= attained - 1e-4).all()
