"""Boxes bounded by affine forms, or forms of second order, and a linear program over them."""

from typing import Any

import numpy as np

from polyimage.checker.extremes.halving import Batch, in_batches
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.quadratic import suits
from polyimage.proof.ends import Setting
from polyimage.proof.packing import pack
from polyimage.proof.verdicts import ROOM
from polyimage.provers.boxes.branching import HUGE, blamed, curvatures
from polyimage.provers.boxes.relaxation import relaxed
from polyimage.provers.ends.options import OPTIONS
from polyimage.provers.ends.tree import Bounded
from polyimage.support.arrays import Array, Indices, Mask, inverse

RELATIVE_ROOM = 1e-12  # so that a top also holds where sums are rounded in another order


class ByForms:
    fewest = OPTIONS.fewest_by_forms

    def __init__(self, setting: Setting) -> None:
        self._model, self._degree = setting.model, 2 if suits(setting.model) else 1

    def root(self, box: Array) -> Array:
        return box

    def bound(self, boxes: Array, ends: Indices, targets: Array) -> Bounded:
        kind, parts, order = blamed(boxes.shape[2], self._degree), [], []
        for batch in in_batches(self._model, kind, boxes, ends):
            parts.append(self._bound(batch, boxes[batch.boxes], ends[batch.boxes]))
            order.append(batch.boxes)
        return Bounded.joined(parts)[inverse(np.concatenate(order))]

    def _bound(self, batch: Batch, boxes: Array, ends: Indices) -> Bounded:
        rows, (count, _, n) = batch.rows, boxes.shape
        goal, is_empty = rows.forms[-1], rows.are_missed()
        size = np.where(np.isfinite(goal.size), goal.size, 0)
        # An end that is exactly 0 stays so, or x^2 >= 0 could not be proved.
        top = goal.top[1] + np.where(goal.top[1] == 0, 0, RELATIVE_ROOM * (size + abs(goal.top[1])))
        hints = np.zeros((count, len(rows.forms)), dtype=np.float32)
        point: Any = None
        for _ in range(self._degree):
            weights, multipliers, bound, optimum = relaxed(rows, np.ones(count), n, point)
            is_refuted = optimum.is_empty & (bound < -ROOM)
            own = bound * goal.radius / multipliers[-1]
            own = np.where(multipliers[-1] > 0, own + RELATIVE_ROOM * (size + abs(own)), np.inf)
            own[is_refuted] = -np.inf
            is_better, point = own < top, optimum.point
            top[is_better], hints[is_better] = own[is_better], multipliers.T[is_better]
        top[is_empty] = -np.inf

        weights = np.fmin(abs(weights), HUGE)
        scores = np.zeros((n, count))
        for j in np.unique(ends // 2):
            if (blame := getattr(batch.forms[j], "blame", None)) is not None:
                scores[:, ends // 2 == j] = blame[:, batch.columns[ends // 2 == j]]
        for weight, form in zip(weights, rows.forms[:-1], strict=False):
            # A constraint that does not bind the program may still be broken at its optimum.
            weight = weight + OPTIONS.idle_row_weight * np.nan_to_num(goal.radius / form.radius) * (
                form.top[0] > 0
            )
            scores += 0 if form.blame is None else np.fmin(weight, HUGE) * form.blame
        if self._degree == 2:
            scores += curvatures(np.einsum("rk,rnk->nk", weights, abs(rows.linear)))
        middle, radius = middle_and_radius(self._model.rounded(boxes).transpose(1, 2, 0))
        inputs = middle + radius * point
        # Between two whole values, even a linear row is wrong.
        is_between = self._model.integers[:, None] & (abs(inputs - np.rint(inputs)) > 1e-6)
        scores += is_between * (weights[:, None] * abs(rows.linear[:, 1 : 1 + n])).sum(axis=0)
        no_floor, in_the_middle = np.full(count, -np.inf), np.full((count, n), np.nan)
        return Bounded(top, no_floor, boxes, hints, inputs.T, scores.T, in_the_middle)

    def to_data(self, hints: np.ndarray, is_leaf: Mask) -> dict[str, Any]:
        return {"degree": self._degree, "multipliers": pack(hints[is_leaf], "<f4")}
