"""The local solver: from many starts at once, come as near to a target as S allows.

S is {x in a box: g(x) ≥ 0, h(x) = 0}, and f gives the outputs. Each start has its own target,
low ≤ W (f(x) − aim) ≤ high. A point is a target with low = high = 0.

So every row r_i, be it a weighted output or a constraint, has a range to lie in, and its violation
is v_i = r_i − clip(r_i, lower_i, upper_i). A solve has two phases, with the same kind of step:

1. Descent. Levenberg-Marquardt minimises Σ (s_i v_i)², where s_i is 1 for an output and is a stiff
   penalty for a constraint.
2. Restoration. Gauss-Newton steps on the constraints alone remove what the penalty let through.

Callers give and get points as rows. Within the solver they are columns, so that each NumPy call
runs along the batch.
"""

from typing import NamedTuple, Protocol

import numpy as np

from polyimage.checker.budget import afford
from polyimage.points.normal_equations import NormalEquations
from polyimage.support.arrays import Array, Indices, Mask

BATCH_ENTRIES = 200_000  # keeps the work in cache
STIFFNESS = 10  # of a constraint, against the outputs
REACHED = 1e-4  # the distance from the target, in the units of W, at which the descent stops
STALLED = 3e-4  # the share of the cost that a step must gain
ACTIVE_SET_PASSES = 3
FEASIBLE = 1e-9  # the distance from S that counts as none
RESTORING_STEPS = 5  # where more are allowed, they go only to points that still gain
GAINING = 0.9  # the share of its error that such a point keeps in a step, at most
LONGEST_RESTORING_STEP = 0.5
STEEPEST = 1e5  # next to a pole, a steep slope must not make a large violation look near


class Rows(Protocol):
    """The outputs, then the inequalities, then the equalities. Points are columns.

    The Jacobian comes as its entries at (`rows`, `columns`). The outputs' entries come first, row
    by row, with one for every variable.
    """

    count: int
    dimension: int
    rows: Indices
    columns: Indices

    def values(self, points: Array) -> Array:
        """(count, points)."""

    def with_jacobian(self, points: Array) -> tuple[Array, Array]:
        """(count, points) and (entries, points)."""


class Targets(NamedTuple):
    """For each of k starts: low ≤ W (f(x) − aim) ≤ high. An end may be infinite."""

    aims: Array  # (k, m)
    weights: Array  # W: (k, m, m)
    low: Array | float = 0.0  # broadcast to (k, m)
    high: Array | float = 0.0

    @staticmethod
    def points(aims: Array, weight: float = 1.0) -> "Targets":
        count, size = aims.shape
        return Targets(aims, np.tile(weight * np.eye(size), (count, 1, 1)))

    @staticmethod
    def ranges(low: Array, high: Array, weight: Array | float = 1.0) -> "Targets":
        """low ≤ f(x) ≤ high, with one weight for each output."""
        weights = np.tile(weight * np.eye(low.shape[1]), (len(low), 1, 1))
        return Targets(np.zeros_like(low), weights, weight * low, weight * high)


class Reached(NamedTuple):
    points: Array  # (k, n)
    values: Array  # (k, rows): the outputs, then the constraints
    is_feasible: Mask  # in S, on the target or not


class _Ranges(NamedTuple):
    """Where each row should lie: (rows, k)."""

    lower: Array
    upper: Array

    def nearest(self, values: Array) -> Array:
        return np.minimum(np.maximum(values, self.lower), self.upper)

    def violations(self, values: Array) -> Array:
        return values - self.nearest(values)

    def exclude(self, values: Array) -> Mask:
        return (values < self.lower) | (values > self.upper)

    def only(self, is_kept: Mask) -> "_Ranges":
        return _Ranges(*_only(is_kept, self.lower, self.upper))


class LocalSolver:
    """`size` counts the outputs. The box runs from `low` to `high`, which may be infinite."""

    def __init__(
        self,
        rows: Rows,
        size: int,
        equality_count: int,
        low: Array | float = -1.0,
        high: Array | float = 1.0,
    ) -> None:
        self.rows, self.size = rows, size
        self.low = np.full(rows.dimension, low)[:, None]
        self.high = np.full(rows.dimension, high)[:, None]
        self.equations = NormalEquations(rows.rows, rows.columns, (rows.count, rows.dimension))
        self._inequalities = slice(size, rows.count - equality_count)
        self._equalities = slice(rows.count - equality_count, rows.count)

    def outputs(self, points: Array) -> Array:
        return self.rows.values(points.T)[: self.size].T

    def gradient_lengths(self, jacobian: Array) -> Array:
        """(rows, k)."""
        return np.sqrt(self.equations.by_row @ jacobian**2)

    def violations(self, values: Array) -> Array:
        """For (rows, k) values: by how much each constraint fails, as (constraints, k)."""
        violations = abs(values)
        violations[self._inequalities] *= values[self._inequalities] < 0
        return violations[self.size :]

    def solve(
        self, starts: Array, targets: Targets, margins: Array | float = 0.0, rounds: int = 16
    ) -> Reached:
        """Descend for at most `rounds` steps, and then restore.

        `margins` is (k, constraints): each inequality is asked to hold with so much to spare.
        """
        margins = np.broadcast_to(margins, (len(starts), self.rows.count - self.size))
        low = np.broadcast_to(targets.low, targets.aims.shape)
        high = np.broadcast_to(targets.high, targets.aims.shape)
        found = []
        for batch in self._batches(len(starts)):
            x = _columns(starts[batch]).clip(self.low, self.high)
            aims, weights = _columns(targets.aims[batch]), _columns(targets.weights[batch])
            with np.errstate(all="ignore"):
                if rounds:
                    ranges = self._ranges(margins[batch], low[batch], high[batch])
                    x = self._descend(x, aims, weights, ranges, rounds)
                ranges = self._ranges(margins[batch])
                found.append(self._restore(x, ranges, FEASIBLE, RESTORING_STEPS))
        return _joined(found)

    def restore(
        self,
        starts: Array,
        low: Array | float = -np.inf,
        high: Array | float = np.inf,
        tolerance: float = FEASIBLE,
        steps: int = RESTORING_STEPS,
    ) -> Reached:
        """The second phase alone, with low ≤ f(x) ≤ high treated as further constraints.

        Near a solution this converges quadratically, even along curved equalities, where the
        descent's penalty makes it crawl. `is_feasible` means within `tolerance` of S.
        """
        margins = np.zeros((len(starts), self.rows.count - self.size))
        low = np.broadcast_to(low, (len(starts), self.size))
        high = np.broadcast_to(high, (len(starts), self.size))
        found = []
        for batch in self._batches(len(starts)):
            x = _columns(starts[batch]).clip(self.low, self.high)
            ranges = self._ranges(margins[batch], low[batch], high[batch])
            with np.errstate(all="ignore"):
                found.append(self._restore(x, ranges, tolerance, steps))
        return _joined(found)

    def _batches(self, count: int) -> list[slice]:
        """At least one, so that no starts give empty arrays of the right shapes."""
        length = max(32, BATCH_ENTRIES // (len(self.rows.rows) + 4 * self.rows.dimension))
        return [slice(first, first + length) for first in range(0, max(count, 1), length)]

    def _ranges(
        self, margins: Array, low: Array | float = -np.inf, high: Array | float = np.inf
    ) -> _Ranges:
        lower, upper = np.empty((2, self.rows.count, len(margins)))
        lower[: self.size], upper[: self.size] = np.transpose(low), np.transpose(high)
        lower[self.size :], upper[self.size :] = margins.T, np.inf
        lower[self._equalities] = upper[self._equalities] = 0
        return _Ranges(lower, upper)

    def _weighted(self, x: Array, aims: Array, weights: Array) -> tuple[Array, Array]:
        """The rows and their Jacobian, with W (f(x) − aim) in place of f(x)."""
        values, jacobian = self.rows.with_jacobian(x)
        m, n = self.size, self.rows.dimension
        values[:m] = np.einsum("ijk,jk->ik", weights, values[:m] - aims)
        outputs = jacobian[: m * n].reshape(m, n, x.shape[1])
        outputs[:] = np.einsum("ijk,jnk->ink", weights, outputs)
        return values, jacobian

    def _descend(
        self, x: Array, aims: Array, weights: Array, ranges: _Ranges, rounds: int
    ) -> Array:
        """A step is taken only if it lowers the cost. Then the damping falls, or else it rises."""
        m = self.size
        final, running = x.copy(), np.arange(x.shape[1])
        values, jacobian = self._weighted(x, aims, weights)

        # The penalties and the damping are set against the outputs' slope at the start.
        lengths = self.gradient_lengths(jacobian)
        least_slope = 0.03 * abs(weights).max(axis=(0, 1)) if m else 1.0
        slope = np.fmax(np.sqrt((lengths[:m] ** 2).sum(axis=0)), least_slope)
        scale = STIFFNESS * slope / np.fmax(lengths, 1e-3)
        scale[:m] = 1
        damping, least_damping = 1e-4 * slope**2, 1e-14 * slope**2

        cost = np.nan_to_num(_cost(values, ranges, scale), nan=np.inf)
        for _ in range(rounds):
            afford()
            step = self._step(x, values, jacobian, ranges, scale, damping)
            trial = (x - step).clip(self.low, self.high)
            new_values, new_jacobian = self._weighted(trial, aims, weights)
            new_cost = _cost(new_values, ranges, scale)
            is_better = (new_cost < cost) & np.isfinite(new_jacobian.sum(axis=0))
            has_arrived = np.fmin(cost, new_cost) < REACHED**2
            has_stalled = abs(cost - new_cost) < STALLED * cost

            x = np.where(is_better, trial, x)
            values = np.where(is_better, new_values, values)
            jacobian = np.where(is_better, new_jacobian, jacobian)
            cost = np.where(is_better, new_cost, cost)
            damping = np.maximum(damping * np.where(is_better, 0.25, 8), least_damping)
            final[:, running] = x

            goes_on = ~(has_arrived | has_stalled)
            if not goes_on.any():
                break
            if goes_on.mean() < 0.8:  # to drop only a few costs more than it saves
                running, ranges = running[goes_on], ranges.only(goes_on)
                x, values, jacobian, cost = _only(goes_on, x, values, jacobian, cost)
                aims, weights, scale = _only(goes_on, aims, weights, scale)
                damping, least_damping = _only(goes_on, damping, least_damping)
        return final

    def _restore(self, x: Array, ranges: _Ranges, tolerance: float, steps: int) -> Reached:
        """Each row is divided by its gradient's length, which makes its violation a distance."""
        final_values, distance = np.empty((self.rows.count, x.shape[1])), np.zeros(x.shape[1])
        running, last_error = np.arange(x.shape[1]), np.full(x.shape[1], np.inf)
        # The finer the tolerance, the less damping: it would stall nearly dependent rows.
        damping = max(10 * tolerance, 1e-14)
        for taken in range(steps + 1):
            values, jacobian = self.rows.with_jacobian(x[:, running])
            scale = 1 / np.fmax(self.gradient_lengths(jacobian), 1e-9)
            final_values[:, running] = values
            distances = self.violations(values) * np.fmax(scale[self.size :], 1 / STEEPEST)
            distance[running] = distances.max(axis=0, initial=0)

            error = abs(ranges.violations(values) * scale).max(axis=0, initial=0)
            goes_on = error > tolerance / 10
            if taken >= RESTORING_STEPS:
                goes_on &= error < GAINING * last_error
            if taken == steps or not goes_on.any():
                break
            running, last_error, ranges = running[goes_on], error[goes_on], ranges.only(goes_on)
            values, jacobian, scale = _only(goes_on, values, jacobian, scale)
            step = self._step(x[:, running], values, jacobian, ranges, scale, damping)
            step /= np.maximum(1, abs(step).max(axis=0) / LONGEST_RESTORING_STEP)
            x[:, running] = (x[:, running] - step).clip(self.low, self.high)
        is_feasible = (distance <= tolerance) & np.isfinite(final_values).all(axis=0)
        return Reached(x.T, final_values.T, is_feasible)

    def _step(
        self,
        x: Array,
        values: Array,
        jacobian: Array,
        ranges: _Ranges,
        scale: Array,
        damping: Array | float,
    ) -> Array:
        """The d that minimises Σ s_i² (r_i − J_i d − end_i)² + damping |d|², to be taken from x.

        The sum is over the active rows, each with the end of its range that it must meet. If the
        step would take another row out of its range, that row becomes active. If it would leave
        the box, that variable is held at its bound. Then the step is worked out again.
        """
        equations, ends = self.equations, ranges.nearest(values)
        is_active = (values != ends) | (ranges.lower == ranges.upper)
        held_step, is_held = np.zeros_like(x), None
        for attempt in range(ACTIVE_SET_PASSES):
            active_scale = scale * is_active
            scaled = jacobian * active_scale[equations.rows]
            residual = (values - ends) * active_scale
            if attempt:
                residual -= equations.times(scaled, held_step)
            gradient = equations.transposed_times(scaled, residual)
            if is_held is None:
                is_held = ((x <= self.low) & (gradient > 0)) | ((x >= self.high) & (gradient < 0))
            scaled *= ~is_held[equations.columns]
            step = equations.solve(scaled, damping, gradient * ~is_held) + held_step

            within_box = step.clip(x - self.high, x - self.low)
            leaves_box = within_box != step
            predicted = values - equations.times(jacobian, step)
            leaves_range = ranges.exclude(predicted) & ~is_active
            if not (leaves_box.any() or leaves_range.any()):
                break
            is_active |= leaves_range
            ends = np.where(leaves_range, ranges.nearest(predicted), ends)
            is_held |= leaves_box & ~leaves_range.any(axis=0)
            held_step = within_box * is_held
        return np.where(np.isfinite(step), step, 0)


def _cost(values: Array, ranges: _Ranges, scale: Array) -> Array:
    return ((ranges.violations(values) * scale) ** 2).sum(axis=0)


def _columns(array: Array) -> Array:
    """With the batch as the last axis, in memory too."""
    return np.moveaxis(array, 0, -1).copy()


def _only(is_kept: Mask, *arrays: Array) -> list[Array]:
    """Those columns of each array. Plain indexing would transpose their memory."""
    return [array.compress(is_kept, axis=-1) for array in arrays]


def _joined(parts: list[Reached]) -> Reached:
    return Reached(*map(np.concatenate, zip(*parts, strict=True)))
