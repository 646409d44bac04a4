"""np.linalg on stand-ins, by formulas that need no pivoting."""

from functools import cache
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.arrays import TracedArray, objects, with_hooks

LARGEST_DETERMINANT = 7  # it is expanded by minors


def det(a: Any) -> Any:
    matrix = objects(a)
    if matrix.ndim != 2 or not len(matrix) == len(matrix.T) <= LARGEST_DETERMINANT:
        raise InputError(
            f"np.linalg is traced for square matrices of up to {LARGEST_DETERMINANT} rows"
        )

    @cache
    def minor(columns: tuple[int, ...]) -> Any:
        """Of these columns, and as many of the last rows."""
        if not columns:
            return 1
        row = matrix[len(matrix) - len(columns)]
        return sum(
            (-1) ** i * row[column] * minor(columns[:i] + columns[i + 1 :])
            for i, column in enumerate(columns)
        )

    return minor(tuple(range(len(matrix))))


def inv(a: Any) -> Any:
    matrix, determinant = objects(a), det(a)
    inverse = np.empty_like(matrix)
    for i, j in np.ndindex(matrix.shape):
        submatrix = np.delete(np.delete(matrix, i, axis=0), j, axis=1)
        inverse[j, i] = (-1) ** (i + j) * det(submatrix) / determinant
    return with_hooks(inverse)


def solve(a: Any, b: Any) -> Any:
    return inv(a) @ b


def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    array = objects(x).view(TracedArray)
    is_vector = array.ndim == 1 if axis is None else np.size(axis) == 1
    if ord is None or ord == "fro" or (ord == 2 and is_vector):
        return np.sqrt(np.sum(array.real**2 + array.imag**2, axis=axis, keepdims=keepdims))
    reductions: dict[float, Any] = {1: np.sum, np.inf: np.max, -np.inf: np.min}
    if is_vector and ord in reductions:
        return reductions[ord](abs(array), axis=axis, keepdims=keepdims)
    if is_vector and ord != 0:
        return np.sum(abs(array) ** ord, axis=axis, keepdims=keepdims) ** (1 / ord)
    raise InputError("np.linalg.norm is traced for p-norms of vectors, and the Frobenius norm")
