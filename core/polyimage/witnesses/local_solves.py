"""Batched local solves: move points until constraints hold and outputs lie in given ranges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from polyimage.checker.exact.polynomial import Poly
from polyimage.support.arrays import Array, Mask
from polyimage.witnesses.evaluation import Evaluator

TOLERANCE = 1e-9
MOST_DENSE_VARIABLES = 14  # beyond it, conjugate gradients beat a factorisation
BATCH_ENTRIES = 300_000  # keeps the work in cache
LONGEST_STEP = 0.7
PATIENCE = 3  # iterations without progress before a point is given up


class System:
    """Levenberg-Marquardt on the violated constraints. Points are rows, in the unit box."""

    def __init__(
        self,
        variables: Sequence[int],
        inequalities: Sequence[Poly],
        equalities: Sequence[Poly],
        outputs: Sequence[Poly] = (),
        is_boxed: bool = True,
    ) -> None:
        self.variables = tuple(variables) or (2**31,)
        self.dimension, self.output_count = len(self.variables), len(outputs)
        self.limit = 1.0 if is_boxed else np.inf
        self._evaluator = Evaluator([*outputs, *equalities, *inequalities], self.variables)
        self._ceilings = np.array([0.0] * len(equalities) + [np.inf] * len(inequalities))[:, None]
        rows, columns = self._evaluator.rows, self._evaluator.columns
        ones, entries = np.ones(len(rows)), np.arange(len(rows))
        self._by_row = sparse.csr_array((ones, (rows, entries)), (self._evaluator.count, len(rows)))
        self._by_column = sparse.csr_array((ones, (columns, entries)), (self.dimension, len(rows)))

    def outputs(self, points: Array) -> Array:
        return self._evaluator.values(points.T)[: self.output_count].T

    def solve(
        self,
        starts: Array,
        low: Array | float = -np.inf,
        high: Array | float = np.inf,
        *,
        tolerance: float = TOLERANCE,
        iterations: int = 40,
    ) -> tuple[Array, Mask]:
        """The points reached, and which of them satisfy everything. Ranges are per point."""
        shape = (len(starts), self.output_count)
        lows, highs = np.broadcast_to(low, shape), np.broadcast_to(high, shape)
        points, solved = np.empty_like(starts), np.zeros(len(starts), dtype=bool)
        batch = max(32, BATCH_ENTRIES // (len(self._evaluator.rows) + 4 * self.dimension))
        for first in range(0, len(starts), batch):
            part = slice(first, first + batch)
            ranges = lows[part].T, highs[part].T
            found, solved[part] = self._descend(starts[part].T, *ranges, tolerance, iterations)
            points[part] = found.T
        return np.clip(points, -self.limit, self.limit), solved

    def _descend(
        self, start: Array, low: Array, high: Array, tolerance: float, iterations: int
    ) -> tuple[Array, Mask]:
        count, m = start.shape[1], self.output_count
        x, final = start.copy(), start.copy()
        solved, alive = np.zeros(count, dtype=bool), np.arange(count)
        best, idle = np.full(count, np.inf), np.zeros(count, dtype=int)
        for remaining in range(iterations, -1, -1):
            values, jacobian = self._evaluator.with_jacobian(x)
            excess = np.vstack(
                [
                    values[:m] - np.clip(values[:m], low, high),
                    values[m:] - np.clip(values[m:], 0, self._ceilings),
                ]
            )
            # Dividing by the gradient's length measures each violation as a distance.
            weights = 1 / np.sqrt(self._by_row @ jacobian**2 + 1e-8)
            weights[:m] = np.minimum(weights[:m], 30)
            excess *= weights
            outside = x - np.clip(x, -self.limit, self.limit)
            error = np.sqrt((excess**2).sum(axis=0) + (outside**2).sum(axis=0))
            idle = np.where(error < 0.9 * best, 0, idle + 1)
            best = np.minimum(best, error)
            is_done = error <= tolerance
            stays = ~is_done & (idle < PATIENCE) & (remaining > 0)
            final[:, alive[~stays]] = x[:, ~stays]
            solved[alive[is_done]] = True
            if not stays.any():
                break
            weights *= excess != 0
            weights[:m] = np.where(low == high, np.maximum(weights[:m], 1e-30), weights[:m])
            jacobian *= weights[self._evaluator.rows]
            if not stays.all():
                alive, best, idle, error = alive[stays], best[stays], idle[stays], error[stays]
                x, low, high, outside = (
                    x[:, stays],
                    low[:, stays],
                    high[:, stays],
                    outside[:, stays],
                )
                jacobian, excess = jacobian[:, stays], excess[:, stays]
            gradient = self._by_column @ (jacobian * excess[self._evaluator.rows]) + outside
            damping = (outside != 0) + 0.03 * error**1.5 * 4.0**idle + 1e-11
            step = self._normal_solve(jacobian, damping, gradient)
            x = x - step / np.maximum(1, abs(step).max(axis=0) / LONGEST_STEP)
        return final, solved

    def _normal_solve(self, jacobian: Array, diagonal: Array, gradient: Array) -> Array:
        """Solve (JᵀJ + diagonal) step = gradient, for each point."""
        rows, columns = self._evaluator.rows, self._evaluator.columns
        if self.dimension <= MOST_DENSE_VARIABLES:
            dense = np.zeros((self._evaluator.count, *gradient.shape))
            dense[rows, columns] = jacobian
            return _eliminate(np.einsum("rip,rjp->ijp", dense, dense), diagonal, gradient)
        step, residual, direction = np.zeros_like(gradient), gradient.copy(), gradient.copy()
        size = (residual**2).sum(axis=0)
        goal = 1e-6 * size
        for _ in range(20):
            image = self._by_row @ (jacobian * direction[columns])
            image = self._by_column @ (jacobian * image[rows]) + diagonal * direction
            length = size / np.maximum((direction * image).sum(axis=0), 1e-300)
            step += length * direction
            residual -= length * image
            previous, size = size, (residual**2).sum(axis=0)
            if (size <= goal).all():
                break
            direction = residual + size / np.maximum(previous, 1e-300) * direction
        return step


def _eliminate(matrix: Array, diagonal: Array, right: Array) -> Array:
    """Gaussian elimination across the last axis: for tiny matrices it beats a LAPACK call each."""
    size, right = len(right), right.copy()
    matrix[np.arange(size), np.arange(size)] += diagonal
    for k in range(size - 1):
        factors = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= factors[:, None] * matrix[k, k + 1 :]
        right[k + 1 :] -= factors * right[k]
    for k in reversed(range(size)):
        right[k] = (right[k] - (matrix[k, k + 1 :] * right[k + 1 :]).sum(axis=0)) / matrix[k, k]
    return right
