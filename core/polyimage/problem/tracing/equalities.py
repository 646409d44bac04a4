"""See the two sides of each equality in the user's constraints, on floats.

On floats an equality is false at nearly every point, whatever its sides are. So the constraints
are also run on an array of floats that notes the difference of the sides whenever == is applied.
NumPy does all the arithmetic.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np


class Watched(np.ndarray):
    residual: np.ndarray | None = None  # left - right, if this array is the result of ==

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
        operands = _unwatched(inputs)
        result = watched(getattr(ufunc, method)(*operands, **_unwatched(keys)))
        if ufunc is np.equal and method == "__call__" and np.require(operands[0]).dtype != np.bool_:
            result.residual = np.subtract(*operands)
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, keys: Any) -> Any:
        return watched(function(*_unwatched(arguments), **_unwatched(keys)))

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return part if isinstance(part, np.ndarray) else watched(part)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))


def watched(value: Any) -> Any:
    """A NumPy scalar becomes an array with no axes, since only an array can have the hooks."""
    if isinstance(value, np.generic):
        return np.require(value).view(Watched)
    return value.view(Watched) if isinstance(value, np.ndarray) else value


def residuals_in(returned: Any) -> Iterator[float]:
    """One for each returned entry. It is NaN unless the entry comes straight from a real ==."""
    if isinstance(returned, list | tuple | Iterator):
        for part in returned:
            yield from residuals_in(part)
        return
    residual = returned.residual if isinstance(returned, Watched) else None
    if residual is None or np.iscomplexobj(residual):
        yield from [math.nan] * np.size(returned)
    else:
        yield from np.ravel(residual).tolist()


def _unwatched(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unwatched(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_unwatched, value))
    return value.view(np.ndarray) if isinstance(value, Watched) else value
