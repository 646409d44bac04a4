"""Inner boxes and polytopes with no inner set: local solves size them, and selections prove them.

`checker/rounded/selections.py` says what a selection is. A linear program chooses each one's free
part and its multipliers, so a linear model needs few cells or one.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import linprog

from polyimage.checker.claim import Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.exclusion import UnitPolynomials, substituted
from polyimage.checker.rounded.partition import children_of
from polyimage.checker.rounded.pieces import Pieces, axis_directions
from polyimage.checker.rounded.selections import Selections, condition_count, residual_count
from polyimage.checker.shape import inequalities_of, outputs_in_units
from polyimage.errors import ProblemError
from polyimage.points.volume import try_to_reach
from polyimage.proof.frame import Frame, padded
from polyimage.proof.packing import pack
from polyimage.proof.units import Units
from polyimage.shapes.drafts import Faces
from polyimage.shapes.gauges import directions
from polyimage.shapes.image import Image
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.decimals import from_float
from polyimage.support.tables import Table

Data = dict[str, Any]
BISECTIONS = 12
ACCURACY = 1e-6  # of B's half side: a target is reached if it is missed by no more
RAYS = 512  # beside those through a shape's corners
SHARES = (0.998, 0.99, 0.96, 0.9, 0.8, 0.6, 0.4, 0.2, 0.05, 0.01)  # of the size found, in turn
MOST_CELLS = 600  # that one such try may spend a program on
FREEDOM = 3.0  # of a selection along what leaves the outputs alone, against its other slopes
THICKER = 2.0  # than the residuals of a selection with no thickness
MARGIN = 1e-4  # on the constraints, for the points that the programs start from


@dataclass
class _Cells(Table):
    centre: Array
    half: Array
    start: Array  # a point of S that maps near it


class _Faces(NamedTuple):
    """The set where values + slopes · w >= 0."""

    values: Array
    slopes: Array

    @staticmethod
    def of(polys: UnitPolynomials, size: int) -> "_Faces":
        expansion = polys.on(np.zeros((1, size)), np.ones((1, size)))
        return _Faces(expansion.value[:, 0], expansion.slopes[:, 0])

    def furthest(self, direction: Array) -> Any:
        return linprog(-direction, -self.slopes, self.values, bounds=(None, None))


class Selecting:
    def __init__(self, image: Image) -> None:
        self._image, frame = image, image.frame()
        # The shape lies in f(S), whatever the region.
        self._space = replace(frame.space, problem={**frame.space.problem, "region": None})
        self._frame = Frame.of(self._space, frame.axes, frame.region, frame.seeds)

    def middle(self) -> Array:
        """A point well within the image."""
        frame, images = self._frame, self._frame.images(self._frame.seeds)
        if not len(images) or not frame.has_volume():
            raise ProblemError("the image seems to have no volume, so no shape fits within it")
        mean = images.mean(axis=0)
        nearest = images[np.argsort(np.linalg.norm(images - mean, axis=1))[:8]]
        targets = np.vstack([mean, (nearest + mean) / 2, nearest])
        return np.asarray(targets[self._are_reached(targets).argmax()])

    def _are_reached(self, targets: Array) -> Mask:
        accuracy = np.full_like(targets, ACCURACY)
        return try_to_reach(
            self._frame.reacher, targets, accuracy, [], self._frame.seeds
        ).is_reached

    def _solved(
        self, frame: Frame, starts: Array, targets: Array, margin: float = 0.0
    ) -> tuple[Array, Mask]:
        weights = np.tile(np.eye(targets.shape[1]) / (100 * ACCURACY), (len(targets), 1, 1))
        found = frame.reacher.reach(starts, targets, weights, margin, rounds=24)
        is_hit = (abs(found.values[:, : targets.shape[1]] - targets) <= ACCURACY).all(axis=1)
        return found.points, is_hit & found.is_feasible

    def _preimage(self, point: Array) -> Array:
        frame = self._frame
        nearest = np.argsort(np.linalg.norm(frame.images(frame.seeds) - point, axis=1))[:64]
        points, is_hit = self._solved(
            frame, frame.seeds[nearest], np.tile(point, (len(nearest), 1))
        )
        if not is_hit.any():
            raise ProblemError("no point of S was found that maps to the center")
        return np.asarray(points[is_hit][abs(points[is_hit]).max(axis=1).argmin()])

    def exits(self, start: Array, steps: Array) -> Array:
        """From this point of the image: how many of each step local solves can follow."""
        high = np.where(steps == 0, np.inf, (np.sign(steps) - start) / steps).min(axis=1)
        low, inside = 0 * high, np.tile(self._preimage(start), (len(steps), 1))
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            points, is_hit = self._solved(self._frame, inside, start + middle[:, None] * steps)
            inside[is_hit] = points[is_hit]
            low, high = np.where(is_hit, middle, low), np.where(is_hit, high, middle)
        return np.asarray(high)

    def proved(self, draft: Faces, centre: Array) -> tuple[Data, Data]:
        """The draft at the largest of some sizes that selections prove, and that proof."""
        size, gauges = self._image.size, draft.gauges()
        unit = _Faces.of(self._image.in_units([-gauge + 1 for gauge in gauges]), size)
        aims = np.vstack([directions(RAYS, size), np.eye(size), -np.eye(size)])
        steps = np.unique(np.round([unit.furthest(aim).x - centre for aim in aims], 12), axis=0)
        steps = np.vstack([steps, aims / (-aims @ unit.slopes.T).max(axis=1, keepdims=True)])
        level, start = float(self.exits(centre, steps).min()), self._preimage(centre)
        for share in SHARES:
            shape = draft.to_data([share * level] * len(gauges), -1)
            if proof := self._proof_of(inequalities_of(shape, size), centre, start):
                return shape, proof
        raise ProblemError("no such shape could be proved to lie within the image")

    def _proof_of(self, polys: list[Poly], centre: Array, start: Array) -> Data | None:
        image, size = self._image, self._image.size
        sides = axis_directions(size)
        faces = _Faces.of(image.in_units(polys), size)
        tops = np.array([-faces.furthest(side).fun for side in sides]).reshape(size, 2)
        region: Ranges = padded(image.bracket.region, tops)
        outputs = outputs_in_units(image.bracket.claim, region)
        shape = UnitPolynomials([substituted(poly, outputs) for poly in polys], size)
        frame = Frame.of(self._space, self._frame.axes, region)
        point = Units(frame.axes, region).moved_from(image.bracket.region, centre)
        if (cells := self._covered(frame, shape, point, start)) is None:
            return None
        faces = _Faces.of(shape, size)
        implied = [-faces.furthest(side).ineqlin.marginals for side in sides]
        return {
            "point": [str(from_float(at)) for at in point],
            "implied": [[str(from_float(max(own, 0))) for own in row] for row in implied],
            "cells": {
                "box": [list(map(str, ends)) for ends in region],
                **self._space.to_data(),
                **cells,
            },
        }

    def _covered(
        self, frame: Frame, shape: UnitPolynomials, middle: Array, start: Array
    ) -> Data | None:
        """Level by level, each cell that meets the shape gets a selection or is halved."""
        size, faces = len(middle), _Faces.of(shape, len(middle))
        cells = _Cells(np.zeros((1, size)), np.ones((1, size)), start[None])
        splits: list[Indices] = []
        numbers, tables, weights, spent = [], [], [], 0
        while len(cells):
            pieces = Pieces.whole(cells.centre, cells.half)
            rows = np.flatnonzero(
                (shape.on(cells.centre, cells.half).highest(pieces) >= 0).all(axis=0)
            )
            if (spent := spent + len(rows)) > MOST_CELLS:
                return None
            masks, own = np.zeros(len(cells), dtype=np.int64), cells[rows]
            if len(rows):
                own.start = self._anchors(frame, own, faces, middle)
                table, multipliers = _selections(frame, own, faces)
                selections = Selections(frame.reacher.model, own.centre, own.half, table)
                is_valid = selections.are_valid(shape, multipliers)
                numbers.append(sum(map(len, splits)) + rows[is_valid])
                tables.append(table[is_valid])
                weights.append(multipliers[is_valid])
                masks[rows] = ~is_valid * 2 ** own.half.argmax(axis=1)
                cells.start[rows] = frame.reacher.from_inputs(table[:, 0])
            splits.append(masks)
            parent, centre, half = children_of(cells.centre, cells.half, masks)
            cells = _Cells(centre, half, cells.start[parent])
        return {
            "splits": pack(np.concatenate(splits), "u1"),
            "cells": pack(np.concatenate(numbers), "<u4"),
            "selections": pack(np.concatenate(tables), "<f8"),
            "multipliers": pack(np.concatenate(weights), "<f4"),
        }

    def _anchors(self, frame: Frame, cells: _Cells, faces: _Faces, middle: Array) -> Array:
        """Points of S that map to the cells' centres, or as near as the shape comes to those."""
        steps = cells.centre - middle
        gauges = (-steps @ faces.slopes.T / (faces.values + faces.slopes @ middle)).max(axis=1)
        targets = middle + steps / np.maximum(gauges, 1)[:, None]
        return self._solved(frame, np.nan_to_num(cells.start), targets, MARGIN)[0]


def _selections(frame: Frame, cells: _Cells, faces: _Faces) -> tuple[Array, Array]:
    """The table of `Selections` and the multipliers, from the model made linear at each start."""
    reacher, model = frame.reacher, frame.reacher.model
    rows, size, n = reacher.rows, model.size, len(model.inputs)
    values, entries = rows.with_jacobian(cells.start.T)
    jacobians = np.nan_to_num(reacher.equations.dense(entries)).transpose(2, 0, 1)
    residuals = np.r_[0:size, model.equalities.start : model.equalities.stop]
    bounds, is_free = model.bounds[:, model.inputs], ~model.whole
    # Each condition's value is this many times its value in the solver's units.
    scales = np.concatenate([rows.radius, rows.radius, 1 / rows.scales[model.inequalities, 0]])
    table = np.zeros((len(cells), 1 + size + residual_count(model), n))
    multipliers = np.zeros((len(cells), condition_count(model), len(faces.values)))
    inverses = np.linalg.pinv(jacobians[:, residuals] * is_free)
    for i, (jacobian, own, x) in enumerate(
        zip(jacobians, np.nan_to_num(values.T), cells.start, strict=True)
    ):
        aims = np.zeros((len(residuals), 1 + size))
        aims[:size] = np.column_stack([cells.centre[i], np.diag(cells.half[i])])
        aims[:, 0] -= own[residuals]
        moves, free = (
            inverses[i] @ aims,
            null_space(np.vstack([jacobian[residuals], np.eye(n)[~is_free]])),
        )
        rooms = (bounds + np.array([[1], [-1]]) * reacher.to_inputs(x)) / rows.radius
        slopes = np.vstack([np.eye(n), -np.eye(n), jacobian[model.inequalities]])
        conditions = slopes @ moves
        conditions[:, 0] += np.concatenate([rooms.ravel(), own[model.inequalities]])
        given = np.column_stack(
            [faces.values + faces.slopes @ cells.centre[i], faces.slopes * cells.half[i]]
        )
        used = np.flatnonzero(np.isfinite(conditions[:, 0]))
        limit = FREEDOM * abs(moves[:, 1:]).sum(axis=1).max()
        choice, multipliers[i, used] = _widest_margin(
            conditions[used], slopes[used] @ free, given, limit
        )
        table[i, : 1 + size] = (moves + free @ choice).T * rows.radius * is_free
    table[:, 0] += reacher.to_inputs(cells.start)
    table[:, 0] = np.where(model.integers, np.rint(table[:, 0]), table[:, 0])
    flat = Selections(model, cells.centre, cells.half, table).residuals
    misses = np.array([form.size + 1e3 * form.error * (form.size < 1e-9) for form in flat]).T
    misses = np.nan_to_num(misses, posinf=0).max(axis=1, keepdims=True) * 0.1 + np.nan_to_num(
        misses, posinf=0
    )
    thickness = inverses.mT * (THICKER * misses * rows.scales[residuals, 0])[..., None]
    table[:, 1 + size :] = thickness * rows.radius * is_free
    return table, (multipliers * scales[:, None]).astype(np.float32).astype(float)


def _widest_margin(
    conditions: Array, effects: Array, given: Array, limit: float
) -> tuple[Array, Array]:
    """A choice C within the limit, and multipliers λ >= 0, that maximise the least margin.

    Rows are linear functions on [-1, 1]^m, with the constant first. Condition g has the margin
    h_0 - Σ|h_j|, where h = conditions[g] + effects[g]·C - λ[g]·given.
    """
    (count, length), free, faces = conditions.shape, effects.shape[1], len(given)
    choice = sparse.kron(effects, sparse.eye(length), format="csr")
    weights = sparse.kron(sparse.eye(count), -given.T, format="csr")
    h, is_slope = (
        sparse.hstack([choice, weights], format="csr"),
        np.arange(count * length) % length > 0,
    )
    sizes, sums = (
        sparse.eye(int(is_slope.sum())),
        sparse.kron(sparse.eye(count), np.ones((1, length - 1))),
    )
    matrix = sparse.bmat(
        [
            [h[is_slope], -sizes, None],
            [-h[is_slope], -sizes, None],
            [-h[~is_slope], sums, np.ones((count, 1))],
        ]
    )
    slopes = conditions[:, 1:].ravel()
    costs = np.zeros(matrix.shape[1])
    costs[-1], costs[free * length : free * length + count * faces] = -1, 1e-9
    ranges = (
        [(-limit, limit)] * (free * length)
        + [(0, None)] * (count * faces + len(slopes))
        + [(None, 1)]
    )
    found = linprog(
        costs, matrix, np.concatenate([-slopes, slopes, conditions[:, 0]]), bounds=ranges
    )
    x = found.x if found.success else 0 * costs
    chosen, multipliers, _ = np.split(x, np.cumsum([free * length, count * faces]))
    return chosen.reshape(free, length), multipliers.reshape(count, faces).clip(0)
