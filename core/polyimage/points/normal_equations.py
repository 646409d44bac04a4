"""Damped least-squares steps for many points at once, with one pattern of non-zeros for all."""

from typing import Any

import numpy as np

from polyimage.support.arrays import Array, Indices
from polyimage.work import spend_on_arrays

MOST_DENSE_VARIABLES = 14  # beyond it, conjugate gradients beat a factorisation
MOST_DENSE_ENTRIES = 20_000  # of a constant matrix; below it, SciPy is not worth loading
MOST_GRADIENT_STEPS = 20


def table(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """A constant matrix, dense or sparse by its size. Repeated entries add up."""
    if shape[0] * shape[1] > MOST_DENSE_ENTRIES:
        from scipy import sparse

        return sparse.csr_array((values, (rows, columns)), shape=shape)
    dense = np.zeros(shape)
    np.add.at(dense, (np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)), values)
    return dense


class NormalEquations:
    """A Jacobian is (entries, points), with its entries at (`rows`, `columns`)."""

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.shape = rows, columns, shape
        ones, entries = np.ones(len(rows)), np.arange(len(rows))
        self.by_row = table(ones, rows, entries, (shape[0], len(rows)))
        self.by_column = table(ones, columns, entries, (shape[1], len(rows)))

    def times(self, jacobian: Array, step: Array) -> Array:
        return self.by_row @ (jacobian * step[self.columns])

    def transposed_times(self, jacobian: Array, residual: Array) -> Array:
        return self.by_column @ (jacobian * residual[self.rows])

    def dense(self, jacobian: Array) -> Array:
        """(rows, variables, points)."""
        matrix = np.zeros((*self.shape, jacobian.shape[1]))
        matrix[self.rows, self.columns] = jacobian
        return matrix

    def solve(self, jacobian: Array, diagonal: Array | float, gradient: Array) -> Array:
        """Solve (JᵀJ + diagonal) step = gradient, for each point."""
        rows, variables = self.shape
        # This counts the local solver's whole step, and not only this part of it.
        spend_on_arrays(50, (rows + len(self.rows) / 2) * gradient.shape[1] / 2)
        if variables <= MOST_DENSE_VARIABLES:
            spend_on_arrays(8 * variables, (rows + variables) * variables * gradient.shape[1] / 16)
            dense = self.dense(jacobian)
            return _eliminate(np.einsum("rip,rjp->ijp", dense, dense), diagonal, gradient)
        step, residual, direction = np.zeros_like(gradient), gradient.copy(), gradient.copy()
        size = (residual**2).sum(axis=0)
        goal = 1e-6 * size
        for _ in range(MOST_GRADIENT_STEPS):
            spend_on_arrays(20, len(self.rows) * gradient.shape[1] / 3)
            image = self.transposed_times(jacobian, self.times(jacobian, direction))
            image += diagonal * direction
            length = size / np.maximum((direction * image).sum(axis=0), 1e-300)
            step += length * direction
            residual -= length * image
            previous, size = size, (residual**2).sum(axis=0)
            if (size <= goal).all():
                break
            direction = residual + size / np.maximum(previous, 1e-300) * direction
        return step


def _eliminate(matrix: Array, diagonal: Array | float, right: Array) -> Array:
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
