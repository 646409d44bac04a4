"""Outward rounding, for the compiled code.

A NaN means "unknown". It fails every comparison, and `np.minimum` and `np.maximum` pass it on.
Python's own `min` and `max` may lose one, so no bound is made with them.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.tape import HIGH, LOW

F = TypeVar("F", bound=Callable[..., Any])
STEP = 2.0**-50  # 8u: three roundings of the value, and those of the widening itself
TINY = 1e-150  # far above all underflows, and its square is still a normal double
HUGE = 1e300  # a value that overflowed is at least this


def compiled(function: F) -> F:
    """With no `fastmath`, the compiler neither reorders nor fuses operations."""
    return cast(F, numba.njit(function, error_model="numpy"))


@compiled
def up(x: float) -> float:
    """An upper bound on whatever at most three roundings turned into x."""
    if x < -HUGE:
        return -HUGE / 2
    return x + (STEP * abs(x) + TINY)


@compiled
def down(x: float) -> float:
    return -up(-x)


@compiled
def hull(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Of four numbers that were each rounded once."""
    low = np.minimum(np.minimum(a, b), np.minimum(c, d))
    return down(low), up(np.maximum(np.maximum(a, b), np.maximum(c, d)))


@compiled
def middle_and_radius(low: float, high: float) -> tuple[float, float]:
    middle = (low + high) / 2
    return middle, up(np.maximum(high - middle, middle - low))


@compiled
def narrow(ranges: Array, node: int, low: float, high: float) -> bool:
    """Intersect its range with [low, high]. False if nothing is left."""
    if low > ranges[node, LOW]:
        ranges[node, LOW] = low
    if high < ranges[node, HIGH]:
        ranges[node, HIGH] = high
    return bool(ranges[node, LOW] <= ranges[node, HIGH])
