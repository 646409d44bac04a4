"""Planes from outside: halve boxes of the inputs until none reaches much past what is attained.

On each box a linear program bounds ±normal · e over the linearised constraints and the cell's
sides. Its optimum is tried as a point: if that nearly holds, it raises what counts as attained.
Otherwise the rows that were most wrong there say which input to halve.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.verdicts import CUT, DROP, KEEP, Pairs, Rows, halves
from polyimage.subdivision.blame import HUGE, blamed, curvatures, tangents
from polyimage.subdivision.packing import pack
from polyimage.subdivision.reaching import Reacher
from polyimage.subdivision.simplex import maximise
from polyimage.support.arrays import Array, Indices, Mask, inverse
from polyimage.support.tables import Table

ROOM = 1e-8  # added to each offset, so that the proof also holds on another processor
ROUNDS_PER_INPUT, MOST_ROUNDS = 24, 160
WRONG_ROW = 0.3  # the weight of the curvature of a row that a point violates
THINNEST = 1e-13  # of a box's side, against its distance from 0


@dataclass
class Verdicts(Table):
    """By region, and within one in the order that the checker reads them."""

    region: Indices
    verdict: Indices
    at: Array  # of a cut
    multipliers: np.ndarray  # (k, rows), of a drop

    @staticmethod
    def plain(reacher: Reacher, verdicts: Sequence[tuple[int, float]] = ()) -> "Verdicts":
        """For region 0, from codes and cuts that need no multipliers."""
        codes, at = np.array(verdicts).reshape(-1, 2).T
        multipliers = np.zeros((len(at), reacher.rows.count + 1), dtype=np.float32)
        return Verdicts(np.zeros(len(at), dtype=np.int64), codes.astype(np.int64), at, multipliers)

    def renamed(self, rename: Callable[[Any], Any]) -> "Verdicts":
        return replace(self, region=rename(self.region))

    def to_data(self, regions: int, degree: int) -> dict[str, Any]:
        order = np.argsort(self.region, kind="stable")
        verdicts = self.verdict[order]
        return {
            "degree": degree,
            "counts": pack(np.bincount(self.region, minlength=regions), "<u4"),
            "verdicts": pack(verdicts, "<u2"),
            "cuts": pack(self.at[order[verdicts >= CUT]], "<f8"),
            "multipliers": pack(self.multipliers[order[verdicts == DROP]], "<f4"),
        }


@dataclass
class Aims(Table):
    """What is asked for each cell. Side 0 bounds -normal · e, and side 1 normal · e."""

    centre: Array
    half: Array
    normal: Array
    attained: Array  # (k, 2); infinite for a side that is not wanted
    slack: Array  # by how much a bound may exceed that
    best: Array  # (k, 2, n): a point that attains it

    @staticmethod
    def ahead(half: Array, normal: Array, attained: Array, slack: Array, best: Array) -> "Aims":
        """For side 1 alone, of cells around 0."""
        both = np.column_stack([np.full(len(half), np.inf), attained])
        return Aims(0 * half, half, normal, both, slack, np.stack([best, best], axis=1))


@dataclass
class _Bounds(Table):
    """What one evaluation says of each box."""

    is_empty: Mask
    refutation: np.ndarray  # (k, rows)
    tops: Array  # (k, 2)
    multipliers: np.ndarray  # (k, 2, rows)
    attained: Array  # (k, 2)
    points: Array  # (k, 2, n)
    blame: Array  # (k, n)


@dataclass
class Outcome:
    tops: Array  # (cells, 2): infinite where there is no plane, and -inf in an empty cell
    verdicts: Verdicts  # that lead to the boxes kept
    kept: Pairs
    sides: Verdicts  # region 2·cell + side: they drop each of those

    @staticmethod
    def keeping(reacher: Reacher, count: int, pairs: Pairs) -> "Outcome":
        """No plane for any of so many cells."""
        verdicts = replace(Verdicts.plain(reacher, [(KEEP, 0.0)] * len(pairs[0])), region=pairs[0])
        return Outcome(np.full((count, 2), np.inf), verdicts, pairs, Verdicts.plain(reacher))

    def joined(self, other: "Outcome") -> "Outcome":
        """The two must be about different cells."""
        owner, boxes = map(np.concatenate, zip(self.kept, other.kept, strict=True))
        order = np.argsort(owner, kind="stable")
        verdicts = Verdicts.joined([self.verdicts, other.verdicts])
        sides = Verdicts.joined([self.sides, other.sides])
        return Outcome(self.tops, verdicts, (owner[order], boxes[order]), sides)


def bound_beyond(reacher: Reacher, aims: Aims, box: Array, crowd: int) -> tuple[Array, Verdicts]:
    """Bounds on side 1 over all of a box, in the cells or not; and verdicts that drop it all."""
    pairs = np.arange(len(aims)), np.tile(box, (len(aims), 1, 1))
    outcome = bound_cells(reacher, aims, pairs, crowd, is_inside=False)
    verdicts, tops = outcome.verdicts, outcome.tops[:, 1]
    is_bounded = (verdicts.verdict == KEEP) & (tops[verdicts.region] < np.inf)
    verdicts.verdict[is_bounded], verdicts.multipliers[is_bounded] = DROP, outcome.sides.multipliers
    return tops, verdicts


def bound_cells(
    reacher: Reacher, aims: Aims, pairs: Pairs, crowd: int, is_inside: bool = True
) -> Outcome:
    """Raises `aims.attained` and `aims.best` in place. A cell halves at most `crowd` boxes."""
    model, (owner, boxes) = reacher.model, pairs
    reach = abs(aims.normal).sum(axis=1)[:, None] if is_inside else np.full((len(aims), 1), np.inf)
    floor = np.tile(-reach, 2)  # a bound that had to be accepted serves for the other boxes too
    log, kept, n = [], [], boxes.shape[2]
    for left in range(min(ROUNDS_PER_INPUT * n + 24, MOST_ROUNDS), -1, -1):
        afford()
        targets = np.maximum(aims.attained + aims.slack[:, None], floor)
        targets[(targets >= reach) & (aims.attained > -reach)] = np.inf
        parts = model.batches(boxes)
        found = _Bounds.joined(
            [_bound(reacher, aims[owner[s]], targets[owner[s]], boxes[s], is_inside) for s in parts]
        )[inverse(np.concatenate(parts))]
        _raise_attained(aims, owner, found)
        targets = np.maximum(targets, aims.attained + aims.slack[:, None])
        is_open = ~found.is_empty & (found.tops > targets[owner]).any(axis=1)

        middle, radius = middle_and_radius(model.rounded(boxes).transpose(1, 0, 2))
        blame = np.where(radius > THINNEST * abs(middle), found.blame, 0)
        axis = blame.argmax(axis=1)
        is_stuck = is_open & ~((blame.max(axis=1) > 0) & (left > 0))
        np.maximum.at(floor, owner[is_stuck], found.tops[is_stuck])
        _thin_out(
            floor,
            owner[is_open],
            np.where(found.tops > targets[owner], found.tops, -np.inf)[is_open],
            crowd,
        )
        cut = np.flatnonzero(is_open & (found.tops > np.maximum(floor, targets)[owner]).any(axis=1))
        verdict, at = np.where(found.is_empty, DROP, KEEP), np.zeros(len(owner))
        verdict[cut], at[cut] = (
            CUT + axis[cut],
            _short(middle[cut, axis[cut]], radius[cut, axis[cut]]),
        )
        at = np.where(model.whole[axis], np.floor(at) + 0.5, at) if model.whole.any() else at
        log.append(Verdicts(owner, verdict, at, found.refutation))
        keep = verdict == KEEP
        kept.append((owner[keep], boxes[keep], found.tops[keep], found.multipliers[keep]))
        owner, boxes = np.repeat(owner[cut], 2), halves(boxes[cut], axis[cut], at[cut])
        if not len(owner):
            break

    owner, boxes, own_tops, multipliers = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(owner, kind="stable")
    tops = np.full((len(aims), 2), -np.inf)
    np.maximum.at(tops, owner, own_tops)
    tops[tops >= reach] = np.inf
    row, side = np.nonzero(tops[owner] < np.inf)
    sides = Verdicts(
        2 * owner[row] + side, np.full(len(row), DROP), np.zeros(len(row)), multipliers[row, side]
    )
    return Outcome(
        tops, _by_region(Verdicts.joined(log)), (owner[order], boxes[order]), _by_region(sides)
    )


def _thin_out(floor: Array, owner: Indices, tops: Array, crowd: int) -> None:
    """In a crowded cell, give up on the lower half of the boxes: their bound becomes the floor."""
    for cell in np.flatnonzero(np.bincount(owner) > crowd):
        own = np.sort(tops[owner == cell], axis=0)
        floor[cell] = np.maximum(floor[cell], own[-crowd // 2])


def _by_region(verdicts: Verdicts) -> Verdicts:
    return verdicts[np.argsort(verdicts.region, kind="stable")]


def _short(middle: Array, radius: Array) -> Array:
    """Nearby numbers with few bits, which compress well."""
    unit = np.ldexp(1.0, np.frexp(radius)[1] - 4)
    return np.rint(middle / unit) * unit


def _raise_attained(aims: Aims, owner: Indices, found: _Bounds) -> None:
    before = aims.attained[owner]
    np.maximum.at(aims.attained, owner, found.attained)
    row, side = np.nonzero((found.attained > before) & (found.attained == aims.attained[owner]))
    aims.best[owner[row], side] = found.points[row, side]


def _bound(reacher: Reacher, aims: Aims, targets: Array, boxes: Array, is_inside: bool) -> _Bounds:
    model, (count, _, n) = reacher.model, boxes.shape
    rows = Rows(
        model,
        model.over(boxes, blamed(n, reacher.degree)),
        aims.centre,
        aims.half,
        aims.normal,
        is_inside,
    )
    found = _Bounds(
        rows.are_missed(),
        np.zeros((count, len(rows.low)), dtype=np.float32),
        np.where(targets < np.inf, _with_room(rows.top[-1].T), np.inf),
        np.zeros((count, 2, len(rows.low)), dtype=np.float32),
        np.full((count, 2), -np.inf),
        np.zeros((count, 2, n)),
        np.zeros((count, n)),
    )
    box, side = np.nonzero((found.tops > targets) & ~found.is_empty[:, None])
    if not len(box):
        return found
    own = _some(rows, box)
    point: Any = None
    for _ in range(reacher.degree):
        weights, point = _lower(found, box, side, own, point)
        open_ = np.flatnonzero((found.tops[box, side] > targets[box, side]) & ~found.is_empty[box])
        box, side, own = box[open_], side[open_], _some(own, open_)
        weights, point = weights[:, open_], point[:, open_]
        if not len(box):
            return found
    middle, radius = middle_and_radius(model.rounded(boxes[box]).transpose(1, 2, 0))
    points = reacher.from_inputs((middle + radius * point).T)
    attained, urgency = _try_points(
        reacher, aims[box], own, points, radius / reacher.rows.radius[:, None], 2.0 * side - 1
    )
    found.attained[box, side], found.points[box, side] = attained, points
    blame = np.zeros((n, len(box)))
    if reacher.degree == 2:
        wrong = np.einsum("rk,rnk->nk", np.fmin(urgency[:-1], HUGE), abs(own.linear[:-1]))
        blame += curvatures(abs(np.einsum("rk,rnk->nk", weights, own.linear)) + WRONG_ROW * wrong)
    urgency = np.fmin(urgency + abs(weights), HUGE)
    for weight, form in zip(urgency, rows.forms, strict=True):
        if form.blame is not None:
            blame += weight * form.blame[:, box]
    if model.integers.any():  # between two whole values, even a linear row is wrong
        inputs = reacher.to_inputs(points).T
        is_between = model.integers[:, None] & (abs(inputs - np.rint(inputs)) > 1e-6)
        blame += is_between * (urgency[:, None] * abs(own.linear[:, 1 : 1 + n])).sum(axis=0)
    np.add.at(found.blame, box, np.nan_to_num(blame.T))
    return found


def _lower(
    found: _Bounds, box: Indices, side: Indices, rows: Rows, near: Array | None
) -> tuple[Array, Array]:
    """Lower these tops by linear programs. Returns their multipliers and their optima.

    The rows are widened by all that is not linear, or else made linear at the points `near`.
    """
    n, sign = found.blame.shape[1], 2.0 * side - 1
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
    bound = rows.bound(multipliers.astype(float))
    is_empty = optimum.is_empty & (bound < -ROOM)
    found.is_empty[box[is_empty]] = True
    found.refutation[box[is_empty]] = multipliers.T[is_empty]
    multipliers[-1] = abs(multipliers[-1])  # the checker turns the normal instead
    tops = _with_room(bound * rows.radius[-1] / multipliers[-1])
    is_better = (tops < found.tops[box, side]) & (multipliers[-1] > 0)
    found.tops[box[is_better], side[is_better]] = tops[is_better]
    found.multipliers[box[is_better], side[is_better]] = multipliers.T[is_better]
    return weights, optimum.point


def _with_room(tops: Array) -> Array:
    return tops + ROOM * (1 + abs(tops))


def _some(rows: Rows, boxes: Indices) -> Rows:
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
