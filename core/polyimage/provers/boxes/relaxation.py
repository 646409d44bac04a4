"""What one evaluation says of each box of the inputs.

A linear program bounds ±normal · e over the linearised constraints and the cell's sides. Its
optimum is tried as a point: if that nearly holds, it raises what counts as attained. Otherwise the
rows that were most wrong there say which input to halve.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.nodes.loading import bound_by_nodes
from polyimage.checker.rounded.nodes.records import Answers, Asked
from polyimage.checker.rounded.rounding import EPSILON
from polyimage.checker.rounded.verdicts import Rows
from polyimage.points.reaching import Reacher
from polyimage.proof.verdicts import ROOM, no_targets
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.branching import HUGE, blamed, curvatures, tangents
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.simplex import Optimum, maximise
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table
from polyimage.work import spend_on_arrays

TARGET_ROOM = 1e-6  # so that a target is still met once it is stored in single precision


@dataclass
class Bounds(Table):
    """What one evaluation says of each box."""

    is_empty: Mask
    refutation: np.ndarray  # (k, rows)
    refutation_target: np.ndarray  # as in `Verdicts`
    tops: Array  # (k, 2)
    targets: np.ndarray  # (k, 2), as in `Verdicts`
    multipliers: np.ndarray  # (k, 2, rows)
    attained: Array  # (k, 2)
    points: Array  # (k, 2, n)
    blame: Array  # (k, n)
    cut_at: Array  # (k, n): for each input; NaN for the middle of the box


def bound_boxes(
    reacher: Reacher, aims: Aims, targets: Array, boxes: Array, is_inside: bool, by_nodes: bool
) -> Bounds:
    model, (count, _, n) = reacher.model, boxes.shape
    degree = reacher.degree_of_forms(by_nodes)
    rows = Rows.in_cells(
        model,
        model.over(boxes, blamed(n, degree)),
        aims.centre,
        aims.half,
        aims.normal,
        is_inside,
    )
    found = Bounds(
        rows.are_missed(),
        np.zeros((count, len(rows.low)), dtype=np.float32),
        no_targets(count),
        np.where(targets < np.inf, _with_room(rows.top[-1].T), np.inf),
        no_targets(count, 2),
        np.zeros((count, 2, len(rows.low)), dtype=np.float32),
        np.full((count, 2), -np.inf),
        np.zeros((count, 2, n)),
        np.zeros((count, n)),
        np.full((count, n), np.nan),
    )
    box, side = np.nonzero((found.tops > targets) & ~found.is_empty[:, None])
    if not len(box):
        return found
    own = some_of(rows, box)
    point: Any = None
    for _ in range(degree):
        weights, point = _lower(found, box, side, own, point)
        open_ = np.flatnonzero((found.tops[box, side] > targets[box, side]) & ~found.is_empty[box])
        box, side, own = box[open_], side[open_], some_of(own, open_)
        weights, point = weights[:, open_], point[:, open_]
        if not len(box):
            return found
    middle, radius = middle_and_radius(model.rounded(boxes[box]).transpose(1, 2, 0))
    inputs, advised = (middle + radius * point).T, np.zeros(0, dtype=np.int64)
    if by_nodes:
        answers = _lower_by_nodes(model, found, box, side, aims, targets, boxes, is_inside)
        is_open = found.tops[box, side] > targets[box, side]
        advised = np.flatnonzero(is_open & (answers.scores.sum(axis=1) > 0))
        low, high = -boxes[box[advised], 0], boxes[box[advised], 1]
        inputs[advised] = answers.point[advised].clip(low, high)
    points = reacher.from_inputs(inputs)
    attained, urgency = _try_points(
        reacher, aims[box], own, points, radius / reacher.rows.radius[:, None], 2.0 * side - 1
    )
    found.attained[box, side], found.points[box, side] = attained, points
    blame = np.zeros((n, len(box)))
    if degree == 2:
        wrong = np.einsum("rk,rnk->nk", np.fmin(urgency[:-1], HUGE), abs(own.linear[:-1]))
        blame += curvatures(
            abs(np.einsum("rk,rnk->nk", weights, own.linear)) + OPTIONS.wrong_row_weight * wrong
        )
    urgency = np.fmin(urgency + abs(weights), HUGE)
    for weight, form in zip(urgency, rows.forms, strict=True):
        if form.blame is not None:
            blame += weight * form.blame[:, box]
    if len(advised):
        blame[:, advised] = answers.scores[advised].T
        narrowed = (answers.box[advised, 1] - answers.box[advised, 0]) / 2
        found.cut_at[box[advised]] = narrowed + OPTIONS.toward_optimum * (
            inputs[advised] - narrowed
        )
    if model.integers.any():  # between two whole values, even a linear row is wrong
        inputs = reacher.to_inputs(points).T
        is_between = model.integers[:, None] & (abs(inputs - np.rint(inputs)) > 1e-6)
        blame += is_between * (urgency[:, None] * abs(own.linear[:, 1 : 1 + n])).sum(axis=0)
    np.add.at(found.blame, box, np.nan_to_num(blame.T))
    return found


def _lower(
    found: Bounds, box: Indices, side: Indices, rows: Rows, near: Array | None
) -> tuple[Array, Array]:
    """Lower these tops by linear programs. Returns their multipliers and their optima."""
    weights, multipliers, bound, optimum = relaxed(rows, 2.0 * side - 1, found.blame.shape[1], near)
    is_empty = optimum.is_empty & (bound < -ROOM)
    found.is_empty[box[is_empty]] = True
    found.refutation[box[is_empty]] = multipliers.T[is_empty]
    multipliers[-1] = abs(multipliers[-1])  # the checker turns the normal instead
    tops = _with_room(bound * rows.radius[-1] / multipliers[-1])
    is_better = (tops < found.tops[box, side]) & (multipliers[-1] > 0)
    found.tops[box[is_better], side[is_better]] = tops[is_better]
    found.multipliers[box[is_better], side[is_better]] = multipliers.T[is_better]
    return weights, optimum.point


class Relaxed(NamedTuple):
    weights: Array  # (rows, k): the program's multipliers
    multipliers: np.ndarray  # the same, as the checker reads them
    bound: Array  # what `Rows.bound` makes of those, if the goal's range is 0
    optimum: Optimum


def relaxed(rows: Rows, sign: Array, n: int, near: Array | None) -> Relaxed:
    """Maximise sign · goal over n inputs by linear programs.

    The rows are widened by all that is not linear, or else made linear at the points `near`.
    """
    spend_on_arrays(60, rows.linear.size / 6)
    if near is None:
        centre, slopes = rows.linear[:-1, 0], rows.linear[:, 1 : 1 + n]
        error = rows.error[:-1] + abs(rows.linear[:-1, 1 + n :]).sum(axis=1)
    else:
        centre, slopes = tangents(rows.linear, near)
        centre, error = centre[:-1], rows.error[:-1]
    optimum = maximise(
        sign * slopes[-1],
        slopes[:-1],
        np.fmax(rows.low[:-1] - centre - error, -np.inf),
        np.fmin(rows.high[:-1] - centre + error, np.inf),
    )
    weights = np.vstack([optimum.multipliers, sign * ~optimum.is_empty])
    rows.low[-1] = rows.high[-1] = 0
    multipliers = _stored(weights, rows)
    # A row that hardly varies gets a huge weight, and then the checker's sum rounds differently.
    terms = np.where(multipliers != 0, abs(multipliers * rows.linear[:, 0]) / rows.radius, 0)
    bound = rows.bound(multipliers.astype(float)) + 8 * EPSILON * terms.sum(axis=0)
    return Relaxed(weights, multipliers, bound, optimum)


def _lower_by_nodes(
    model: Model,
    found: Bounds,
    box: Indices,
    side: Indices,
    aims: Aims,
    targets: Array,
    boxes: Array,
    is_inside: bool,
) -> Answers:
    """Lower these tops by a range for every node.

    The checker will ask exactly the same, so what is asked is rounded as it will be stored.
    """
    own, wanted = aims[box], targets[box, side]
    normal = own.normal * (2.0 * side - 1)[:, None]
    target = (wanted - TARGET_ROOM * (1 + abs(wanted))).clip(max=1e38).astype(np.float32)
    asked = Asked(boxes[box], own.centre, own.half, normal, target.astype(float), is_inside)
    answers = bound_by_nodes(model, asked)
    tops = answers.top
    is_empty = tops == -np.inf
    found.is_empty[box[is_empty]] = True
    found.refutation[box[is_empty], : model.size] = normal[is_empty]
    found.refutation_target[box[is_empty]] = target[is_empty]
    is_better = _with_room(tops) < found.tops[box, side]
    better = box[is_better], side[is_better]
    found.tops[better], found.targets[better] = _with_room(tops[is_better]), target[is_better]
    found.multipliers[better] = 0
    return answers


def _with_room(tops: Array) -> Array:
    return tops + ROOM * (1 + abs(tops))


def some_of(rows: Rows, boxes: Indices) -> Rows:
    some = copy(rows)
    for name in ("linear", "error", "radius", "low", "high"):
        setattr(some, name, np.take(getattr(rows, name), boxes, axis=-1))
    return some


def _stored(weights: Array, rows: Rows) -> np.ndarray:
    """As the checker reads them: over each row's radius, and with 16 bits, which compress well."""
    multipliers = weights * rows.radius
    has_end = np.isfinite(np.where(weights > 0, rows.low, rows.high))
    multipliers = np.where(has_end & np.isfinite(multipliers), multipliers, 0)
    single = (multipliers / (abs(multipliers).max(axis=0) + 1e-300)).astype(np.float32)
    return ((single.view(np.uint32) + 0x80) & 0xFFFFFF00).view(np.float32)


def _try_points(
    reacher: Reacher, aims: Aims, rows: Rows, points: Array, radius: Array, sign: Array
) -> tuple[Array, Array]:
    """What each point attains, if it nearly holds; and how much each row's error matters there."""
    m = reacher.size
    values = reacher.rows.values(points.T) / reacher.rows.scales
    excess = np.maximum(rows.low[:-1] - values, values - rows.high[:-1]).clip(0)
    # A violation counts by how far the cell's coordinates would move if it were mended.
    slopes = (abs(rows.linear[:-1, 1 : 1 + len(radius)]) / (radius + 1e-300)).sum(axis=1)
    worth = np.empty_like(excess)
    worth[:m] = 1 / aims.half.T
    worth[m:] = (worth[:m] * np.maximum(slopes[:m], 0.3)).max(axis=0) / slopes[m:]
    distances = np.where(excess == 0, 0, excess * worth)
    distance = distances.sum(axis=0)
    value = sign * ((values[:m].T - aims.centre) / aims.half * aims.normal).sum(axis=1) - distance
    attained = np.where((distance <= aims.slack / 2) & np.isfinite(value), value, -np.inf)
    is_wrong = ~(distances <= aims.slack / (2 * len(distances)))
    return attained, np.vstack([np.where(is_wrong, worth, 0), np.ones(len(sign))])
