"""Local solves that come as near to a target as S allows.

Levenberg-Marquardt minimises |W (w(x) - aim)|², with a stiff penalty on each constraint that is
short of its margin. A few steps on the constraints alone then remove what the penalty let through.
Points are in the unit coordinates of `Gradients`. Within this file they are columns.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.quadratic import suits
from polyimage.points.gradients import Gradients
from polyimage.points.normal_equations import NormalEquations
from polyimage.support.arrays import Array, Mask

STIFFNESS = 10  # of a constraint, against the outputs
BATCH_ENTRIES = 200_000  # keeps the work in cache
REACHED = 1e-8  # the squared distance, in the units of W
STALLED = 3e-4  # the share of the cost that a step must gain
FEASIBLE, NEARLY = 1e-9, 1e-6
STEEPEST = 1e5  # next to a pole, a steep slope must not make a large violation look near
FIXED_ROOM = 1e-6  # given to an input that the box all but fixes, so that its equality has a slope
INSET = 1e-11  # from the bounds on the inputs, which a patch must keep strictly


class Reached(NamedTuple):
    points: Array  # (k, n)
    values: Array  # (k, rows): w, then the constraints
    is_feasible: Mask


class Reacher:
    def __init__(self, model: Model, box: Array) -> None:
        middle, radius = middle_and_radius(box)
        room = FIXED_ROOM * np.maximum(abs(middle), 1) * (radius <= INSET * abs(middle))
        rows, box = Gradients(model, middle, radius + room), box + room
        self.model, self.rows, self.size = model, rows, model.size
        self.degree = 2 if suits(model) else 1  # of the forms that bound boxes
        self.equations = NormalEquations(rows.rows, rows.columns, (rows.count, rows.dimension))
        inset = INSET * box.sum(axis=0) + 1e-13 * abs(box).max(axis=0)
        self.low = ((inset - box[0] - rows.centre) / rows.radius)[:, None]
        self.high = ((box[1] - inset - rows.centre) / rows.radius)[:, None]
        self._is_equality = (np.arange(self.size, rows.count) >= model.equalities.start)[:, None]

    def to_inputs(self, points: Array) -> Array:
        return self.rows.centre + self.rows.radius * points

    def from_inputs(self, inputs: Array) -> Array:
        return (inputs - self.rows.centre) / self.rows.radius

    def nearly_holds(self, values: Array) -> Mask:
        """For (rows, k) values: are all the constraints kept, as well as local solves keep them?"""
        return np.asarray((abs(values * self._is_active(values))[self.size :] < NEARLY).all(axis=0))

    def reach(
        self,
        starts: Array,
        aims: Array,
        weights: Array,
        margins: Array | float = 0.0,
        rounds: int = 16,
    ) -> Reached:
        """`weights` is W: (k, m, m). `margins` is (k, constraints), in the rows' own units."""
        margins = np.broadcast_to(margins, (len(starts), self.rows.count - self.size))
        batch = max(32, BATCH_ENTRIES // (len(self.rows.rows) + 4 * self.rows.dimension))
        parts = []
        for i in range(0, max(len(starts), 1), batch):
            columns = (
                np.moveaxis(a[i : i + batch], 0, -1) for a in (starts, aims, weights, margins)
            )
            x, own_aims, own_weights, own_margins = (a.copy() for a in columns)
            parts.append(self._solve(x, own_aims, own_weights, own_margins, rounds))
        return Reached(*map(np.concatenate, zip(*parts, strict=True)))

    def _solve(self, x: Array, aims: Array, weights: Array, margins: Array, rounds: int) -> Reached:
        margins = margins * ~self._is_equality
        x = self._descend(x.clip(self.low, self.high), aims, weights, margins, rounds)
        x, values, distance = self._restore(x, margins)
        return Reached(x.T, values.T, (distance <= FEASIBLE) & np.isfinite(values).all(axis=0))

    def _weighted(
        self, x: Array, aims: Array, weights: Array, margins: Array
    ) -> tuple[Array, Array]:
        values, jacobian = self.rows.with_jacobian(x)
        m, n = self.size, self.rows.dimension
        values[:m] = np.einsum("ijk,jk->ik", weights, values[:m] - aims)
        values[m:] -= margins
        outputs = jacobian[: m * n].reshape(m, n, -1)
        outputs[:] = np.einsum("ijk,jnk->ink", weights, outputs)
        return values, jacobian

    def _descend(self, x: Array, aims: Array, weights: Array, margins: Array, rounds: int) -> Array:
        m, equations = self.size, self.equations
        final, alive = x.copy(), np.arange(x.shape[1])
        values, jacobian = self._weighted(x, aims, weights, margins)
        lengths = np.sqrt(equations.by_row @ jacobian**2)
        size = np.fmax(
            np.sqrt((lengths[:m] ** 2).sum(axis=0)), 0.03 * abs(weights).max(axis=(0, 1))
        )
        stiffness = STIFFNESS * size / np.fmax(lengths, 1e-3)
        stiffness[:m] = 1
        damping, floor = 1e-4 * size**2, 1e-14 * size**2
        cost = np.nan_to_num(self._cost(values, stiffness), nan=np.inf)
        for _ in range(rounds):
            afford()
            trial = (x - self._step(x, values, jacobian, stiffness, damping)).clip(
                self.low, self.high
            )
            new_values, new_jacobian = self._weighted(trial, aims, weights, margins)
            new_cost = self._cost(new_values, stiffness)
            is_better = (new_cost < cost) & np.isfinite(new_jacobian.sum(axis=0))
            goes_on = ~(np.fmin(cost, new_cost) < REACHED) & ~(
                abs(cost - new_cost) < STALLED * cost
            )
            x, values, jacobian, cost = (
                np.where(is_better, new, old)
                for new, old in (
                    (trial, x),
                    (new_values, values),
                    (new_jacobian, jacobian),
                    (new_cost, cost),
                )
            )
            damping = np.maximum(damping * np.where(is_better, 0.25, 8), floor)
            final[:, alive] = x
            if not goes_on.any():
                break
            if goes_on.mean() < 0.8:
                kept = partial(np.compress, goes_on, axis=-1)
                x, aims, weights, margins, alive = map(kept, (x, aims, weights, margins, alive))
                values, jacobian, cost = map(kept, (values, jacobian, cost))
                stiffness, damping, floor = map(kept, (stiffness, damping, floor))
        return final

    def _is_active(self, values: Array) -> Mask:
        active = np.ones(values.shape, dtype=bool)
        active[self.size :] = (values[self.size :] < 0) | self._is_equality
        return active

    def _cost(self, values: Array, stiffness: Array) -> Array:
        return ((values * stiffness * self._is_active(values)) ** 2).sum(axis=0)

    def _step(
        self, x: Array, values: Array, jacobian: Array, stiffness: Array, damping: Array
    ) -> Array:
        """What a step would run into joins in, and the step is worked out again."""
        equations, active = self.equations, self._is_active(values)
        fixed, is_held = np.zeros_like(x), None
        for attempt in range(3):
            scale = stiffness * active
            scaled, residual = jacobian * scale[equations.rows], values * scale
            if attempt:
                residual -= equations.times(scaled, fixed)
            gradient = equations.transposed_times(scaled, residual)
            if is_held is None:
                is_held = ((x <= self.low) & (gradient > 0)) | ((x >= self.high) & (gradient < 0))
            scaled *= ~is_held[equations.columns]
            step = equations.solve(scaled, damping, gradient * ~is_held) + fixed
            within = step.clip(x - self.high, x - self.low)
            is_stopped = within != step
            is_hit = self._is_active(values - equations.times(jacobian, step)) & ~active
            if not (is_stopped.any() or is_hit.any()):
                break
            active |= is_hit
            is_held |= is_stopped & ~is_hit.any(axis=0)
            fixed = within * is_held
        return np.where(np.isfinite(step), step, 0)

    def _restore(self, x: Array, margins: Array) -> tuple[Array, Array, Array]:
        """Also returns the rows' values, and how far each point is from S."""
        m, equations = self.size, self.equations
        values, distance = np.empty((self.rows.count, x.shape[1])), np.zeros(x.shape[1])
        alive = np.arange(x.shape[1])
        for left in range(5, -1, -1):
            own, jacobian = self.rows.with_jacobian(x[:, alive])
            scale = 1 / np.fmax(np.sqrt(equations.by_row @ jacobian**2), 1e-9)
            scale[:m], values[:, alive] = 0, own
            distance[alive] = abs(own * np.fmax(scale, 1 / STEEPEST) * self._is_active(own))[
                m:
            ].max(axis=0, initial=0)
            own[m:] -= margins[:, alive]
            goes_on = abs(own * scale * self._is_active(own)).max(axis=0) > FEASIBLE / 10
            if not left or not goes_on.any():
                break
            alive, own, jacobian, scale = (
                np.compress(goes_on, a, axis=-1) for a in (alive, own, jacobian, scale)
            )
            step = self._step(x[:, alive], own, jacobian, scale, np.full(len(alive), 1e-8))
            step /= np.maximum(1, 2 * abs(step).max(axis=0))
            x[:, alive] = (x[:, alive] - step).clip(self.low, self.high)
        return x, values, distance
