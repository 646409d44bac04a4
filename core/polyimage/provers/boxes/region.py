"""The region B: fitted to witnesses, and proved by halving boxes. If that fails, the cause."""

import math
from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.pieces import axis_directions
from polyimage.errors import ProblemError
from polyimage.problem.model import Problem
from polyimage.problem.region import OUTSIDE_REGION
from polyimage.problem.syntax.domain import possible_poles
from polyimage.problem.syntax.script import Script
from polyimage.proof.frame import PADDING, Frame, around_witnesses, padded
from polyimage.proof.space import Space, lay_out
from polyimage.proof.stages import is_narrow_chain
from polyimage.proof.state import Obstacle
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.poles import find_pole
from polyimage.provers.boxes.search import Effort, bound_beyond
from polyimage.provers.boxes.summing import bound_sum
from polyimage.support.arrays import Array
from polyimage.support.stopwatch import timing
from polyimage.work import allowance

HUGE_BOUND = 1e6  # in half sides of B: the last search for it does not settle for more
LARGEST = 1e100  # of a bound in unit coordinates: beyond it, an output counts as unbounded


class Region(NamedTuple):
    witnessed: Frame | None  # it fits the witnesses, but is not proved
    proved: Frame | None
    obstacle: Obstacle | None = None
    notes: tuple[str, ...] = ()


@timing("build")
def find_region(problem: Problem) -> Region:
    space = lay_out(problem._to_data())
    if not space.is_bounded:
        return Region(None, None, open_variable(problem, space))
    witnessed, frame = around_witnesses(space), None
    suits_stages = is_narrow_chain(problem) and not problem.goals
    with allowance(OPTIONS.chain_work if suits_stages else math.inf):
        frame = proved(witnessed)
    if frame is None:
        return Region(witnessed, None, _unbounded_output(problem))
    norm = 2 if frame.is_round else np.inf
    reaches_out = (np.linalg.norm(frame.images(frame.seeds), norm, axis=1) > 1 + 1e-6).any()
    return Region(
        witnessed, frame, notes=(OUTSIDE_REGION,) if problem.region and reaches_out else ()
    )


def suits_nodes(space: Space, model: Model) -> bool:
    entries = sum(len(step.operands) for step in model.steps) + len(model.inputs)
    return space.is_searchable and max(len(model.steps), entries / 4) <= OPTIONS.most_nodes


def proved(frame: Frame, slack: float = OPTIONS.region_slack) -> Frame | None:
    """A frame whose B holds the image, or None if an output is not shown bounded."""
    space, size, by_nodes = frame.space, len(frame.region), frame.by_nodes
    if space.problem["region"] is not None or space.box is None:
        return frame
    normals = axis_directions(size)  # of B's sides
    heights, half = frame.images(frame.seeds) @ normals.T, np.ones((2 * size, size))
    slacks, found, beyond, summed = np.full(2 * size, slack), frame.seeds[:0], None, None
    if frame.sums and (len(heights) or frame.sums.is_alone):
        best = (
            frame.seeds[heights.argmax(0)]
            if len(heights)
            else np.zeros((2 * size, space.box.shape[1]))
        )
        tops, summed, _, _ = bound_sum(
            frame.sums, 0 * half, half, normals, slacks, frame.reacher.to_inputs(best)
        )
    else:
        best = np.full((2 * size, space.box.shape[1]), np.nan)
        aims = Aims.ahead(half, normals, heights.max(axis=0, initial=-np.inf), slacks, best)
        # A huge bound will do for now if the nodes can mend it afterwards.
        passable = (
            LARGEST
            if suits_nodes(frame.space, frame.reacher.model) and not by_nodes
            else HUGE_BOUND
        )
        effort = Effort(OPTIONS.boxes_for_a_side, OPTIONS.region_work, passable, by_nodes)
        tops, beyond = bound_beyond(frame.reacher, aims, space.box, effort)
        # The search's best points only nearly keep the constraints.
        found = frame.moved_into_set(aims.best[:, 1][~np.isnan(aims.best[:, 1, 0])])
    if not (tops < LARGEST).all():
        return None
    region = padded(frame.region, _with_room(frame, tops.reshape(size, 2)))
    better = Frame.of(space, frame.axes, region, np.vstack([frame.seeds, found]))
    better.by_nodes = by_nodes
    if summed is not None:  # the parts' unit coordinates change with B's sides
        pairs = zip(frame.region, region, strict=True)
        summed.tops *= np.repeat([float((b - a) / (d - c)) for (a, b), (c, d) in pairs], 2)[:, None]
    if by_nodes and beyond is not None:
        return _proved_again(better, normals)
    better.beyond, better.summed = beyond, summed
    return better


def _proved_again(frame: Frame, normals: Array) -> Frame | None:
    """Bounds by nodes are checked bit for bit, so they must be found in the new B's own units."""
    assert frame.space.box is not None
    count, best = len(normals), np.full((len(normals), frame.space.box.shape[1]), np.nan)
    aims = Aims.ahead(
        np.ones_like(normals), normals, np.full(count, 1 - PADDING), np.zeros(count), best
    )
    effort = Effort(OPTIONS.boxes_for_a_side, 3 * OPTIONS.region_work, by_nodes=True)
    tops, frame.beyond = bound_beyond(frame.reacher, aims, frame.space.box, effort)
    return frame if (tops < 1).all() else None


def _with_room(frame: Frame, tops: Array) -> Array:
    """From (outputs, 2) bounds: wider ones, that leave no side of B too thin to work in."""
    if (tops.sum(axis=1) < 0).any():  # S is empty, and any B will do that the bounds fit into
        tops = np.maximum(tops, 1)
    is_constant = (frame.images(frame.seeds) == 0).all(axis=0) | (tops.sum(axis=1) < 1e-3)
    tops = np.where(is_constant[:, None], np.maximum(tops, 1), tops)
    # The checker works in the new B's coordinates, where the rounding falls differently.
    return tops + OPTIONS.rounding_room * frame.rounding[:, None]


def open_variable(problem: Problem, space: Space) -> Obstacle:
    name = next((problem.variables[v] for v in space.open_variables), "a disturbance")
    return Obstacle(
        f"cannot show that {name} is bounded on the set. Add a constraint such as "
        f"'-10 <= {name} <= 10', with limits that suit your problem",
        is_about_a_variable=True,
    )


def _unbounded_output(problem: Problem) -> Obstacle:
    if pole := find_pole(problem._to_data()):
        if pole.is_unbounded:  # no other prover need try
            raise ProblemError(str(pole))
        return Obstacle(str(pole))
    if problem.steps:
        return Obstacle(
            f"cannot show that the outputs stay bounded over {problem.steps} steps. Try fewer "
            "steps, or a smaller set to start from"
        )
    rules = possible_poles(Script(problem._to_data()))
    cause = f"{rules[0]}, and may come close to 0" if rules else "they may pass 1e100"
    return Obstacle(
        f"cannot show that the outputs are bounded: {cause}. Tighten the constraints, or give "
        "a region to look only at a part of the image"
    )
