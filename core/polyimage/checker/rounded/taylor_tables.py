"""Functions at doubles, from Taylor coefficients and remainders that Arb gives near each point."""

from functools import lru_cache
from itertools import repeat

import numpy as np
from flint import arb, arb_series

from polyimage.checker.budget import afford
from polyimage.checker.functions import TERMS, apply, precisely, taylor_coefficients
from polyimage.checker.rounded.arrays import Array, Indices
from polyimage.checker.rounded.rounding import sum_error
from polyimage.work import unmetered

# Beyond these a function is taken as at the end, with the rest of its range as doubt.
FURTHEST = {"exp": 690.0, "sinh": 690.0, "tanh": 20.0, "atan": 2.0**60}


@lru_cache(maxsize=2**16)
def _row(function: str, centre: float, step: float) -> bytes:
    """Doubles: the coefficients in d = (x - centre)/step, then a and b. For |d| <= 1/2, Horner's
    rule on them is within a + b·|d| of the function."""
    with unmetered():
        afford()
    with precisely():
        near, wide = (
            taylor_coefficients(apply(function, arb_series([x, step])))
            for x in (arb(centre), arb(centre, step / 2))
        )
        near, last = near[:TERMS], abs(wide[TERMS]).upper()
        rows = [float(c.mid()) for c in near]
        errors = [float(abs(c - row).upper()) for c, row in zip(near, rows, strict=True)]
    # Horner's rule rounds the constant once, and any other term at most 2·TERMS times. Every term
    # but the constant is at most |d| times its coefficient. The 1% covers the rounding of a and b.
    a = errors[0] + sum_error(abs(rows[0]), 2)
    truncation = float(last) / 2 ** (TERMS - 1)
    b = sum(errors[1:]) + truncation + sum_error(sum(map(abs, rows[1:]), 0.0), 2 * TERMS)
    return np.array([*rows, 1.01 * a, 1.01 * b]).tobytes()


def _step(function: str, x: Array) -> Array | float:
    if function in ("log", "atan"):  # these change on the scale of x itself
        return np.ldexp(1.0, np.frexp(x if function == "log" else np.maximum(abs(x), 1))[1] - 6)
    return 1 / 16


def _distinct(centre: Array) -> tuple[Array, Indices]:
    """As `np.unique` with its inverse, but without sorting if they are a few sixteenths."""
    least, grid = centre.min(initial=1e6), 16 * centre
    if not (least > -1e6 and centre.max(initial=0) < least + 256 and (grid == np.rint(grid)).all()):
        centres = np.unique(centre)
        return centres, np.searchsorted(centres, centre)
    place = (grid - 16 * least).astype(np.int64)
    is_used = np.bincount(place.ravel()) > 0
    return least + np.flatnonzero(is_used) / 16, (is_used.cumsum() - 1)[place]


def at_points(function: str, points: Array) -> tuple[Array, Array]:
    """The values, and bounds on their errors. Where the limit is infinite, the error is NaN."""
    limit = FURTHEST.get(function, 1e300)
    x = np.fmin(np.fmax(points, 1e-300 if function == "log" else -limit), limit)
    step = _step(function, x)
    centre = np.rint(x / step) * step
    centres, place = _distinct(centre)
    steps = _step(function, centres) + 0 * centres  # a centre's is no shorter than its points'
    rows = b"".join(map(_row, repeat(function), centres.tolist(), steps.tolist()))
    table = np.frombuffer(rows).reshape(-1, TERMS + 2).T.copy()
    d, values = (x - centre) / steps[place], table[TERMS - 1][place]
    for coefficient in table[TERMS - 2 :: -1]:
        values *= d
        values += coefficient[place]
    doubt = table[-2][place] + abs(d) * table[-1][place] + 1e-300 * (x != 0)
    if (x == points).all():
        return values, doubt
    # Beyond its limit, a function with an asymptote stays this close to its value there.
    is_bounded = abs(points) > 0 if function in ("tanh", "atan") else False
    is_bounded |= (function == "exp") & (points < 0)
    beyond = np.where(is_bounded, 1e-299 + 2e-17 * abs(values), np.nan)
    return values, doubt + np.where(x == points, 0, beyond)
