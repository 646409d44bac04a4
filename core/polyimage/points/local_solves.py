"""Batched local solves: move points until constraints hold and outputs lie in given ranges."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from polyimage.checker.budget import afford
from polyimage.points.normal_equations import NormalEquations
from polyimage.support.arrays import Array, Indices, Mask

TOLERANCE = 1e-9
BATCH_ENTRIES = 300_000  # keeps the work in cache
LARGEST_VIOLATION = 1e-6  # next to a pole, a steep slope makes any violation look near
LONGEST_STEP = 0.7
PATIENCE = 3  # iterations without progress before a point is given up


class Rows(Protocol):
    """Points are columns. The Jacobian comes as its non-zero entries, at (`rows`, `columns`)."""

    count: int
    dimension: int
    rows: Indices
    columns: Indices

    def values(self, points: Array) -> Array:
        """(count, points)."""

    def with_jacobian(self, points: Array) -> tuple[Array, Array]:
        """(count, points) and (entries, points)."""


class System:
    """Levenberg-Marquardt on the violated constraints. Points are rows, in the unit box."""

    def __init__(
        self, evaluator: Rows, output_count: int, equality_count: int, is_boxed: bool = True
    ) -> None:
        """The evaluator's rows are the outputs, the inequalities, and then the equalities."""
        self._evaluator, self.output_count = evaluator, output_count
        self.dimension, self.limit = evaluator.dimension, 1.0 if is_boxed else np.inf
        self._ceilings = np.full((evaluator.count - output_count, 1), np.inf)
        self._ceilings[len(self._ceilings) - equality_count :] = 0
        shape = evaluator.count, evaluator.dimension
        self._equations = NormalEquations(evaluator.rows, evaluator.columns, shape)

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
            ranges = lows[part].T.copy(), highs[part].T.copy()
            with np.errstate(all="ignore"):
                found, solved[part] = self._descend(starts[part].T, *ranges, tolerance, iterations)
            points[part] = found.T
        return np.clip(np.nan_to_num(points), -self.limit, self.limit), solved

    def _descend(
        self, start: Array, low: Array, high: Array, tolerance: float, iterations: int
    ) -> tuple[Array, Mask]:
        count, m = start.shape[1], self.output_count
        x, final = start.copy(), start.copy()
        solved, alive = np.zeros(count, dtype=bool), np.arange(count)
        best, idle = np.full(count, np.inf), np.zeros(count, dtype=int)
        for remaining in range(iterations, -1, -1):
            afford()
            values, jacobian = self._evaluator.with_jacobian(x)
            excess = np.vstack(
                [
                    values[:m] - np.clip(values[:m], low, high),
                    values[m:] - np.clip(values[m:], 0, self._ceilings),
                ]
            )
            is_near = (abs(excess[m:]) <= max(LARGEST_VIOLATION, tolerance)).all(axis=0)
            # Dividing by the gradient's length measures each violation as a distance.
            weights = 1 / np.sqrt(self._equations.by_row @ jacobian**2 + 1e-8)
            weights[:m] = np.minimum(weights[:m], 30)
            excess *= weights
            outside = x - np.clip(x, -self.limit, self.limit)
            error = np.sqrt((excess**2).sum(axis=0) + (outside**2).sum(axis=0))
            idle = np.where(error < 0.9 * best, 0, idle + 1)
            best = np.minimum(best, error)
            is_done = (error <= tolerance) & is_near
            stays = ~is_done & (idle < PATIENCE) & (remaining > 0)
            final[:, alive[~stays]] = x.compress(~stays, axis=1)
            solved[alive[is_done]] = True
            if not stays.any():
                break
            weights *= excess != 0
            weights[:m] = np.where(low == high, np.maximum(weights[:m], 1e-30), weights[:m])
            jacobian *= weights[self._evaluator.rows]
            if not stays.all():
                alive, best, idle, error = alive[stays], best[stays], idle[stays], error[stays]
                x, low, high, outside, jacobian, excess = (  # indexing would transpose their memory
                    each.compress(stays, axis=1)
                    for each in (x, low, high, outside, jacobian, excess)
                )
            gradient = self._equations.transposed_times(jacobian, excess) + outside
            damping = (outside != 0) + 0.03 * error**1.5 * 4.0**idle + 1e-11
            step = self._equations.solve(jacobian, damping, gradient)
            x = x - step / np.maximum(1, abs(step).max(axis=0) / LONGEST_STEP)
        return final, solved
