"""Functions at doubles, from Taylor coefficients and remainders that Arb gives near each point."""

from functools import lru_cache
from typing import Any

import numpy as np
from flint import arb, arb_series

from polyimage.checker.budget import afford
from polyimage.checker.functions import TERMS, apply, precisely

# Beyond these a function is taken as at the end, with the rest of its range as doubt.
FURTHEST = {"exp": 690.0, "sinh": 690.0, "tanh": 20.0, "atan": 2.0**60}


@lru_cache(maxsize=2**16)
def _row(function: str, centre: float, step: float) -> list[float]:
    """The coefficients in d = (x - centre)/step; and one that bounds the rest, for |d| <= 1/2."""
    afford()
    with precisely():
        near, wide = (
            apply(function, arb_series([x, step])).coeffs()
            for x in (arb(centre), arb(centre, step / 2))
        )
        near = [*near, *[arb(0)] * TERMS][:TERMS]
        last = abs([*wide, *[arb(0)] * TERMS][TERMS]).upper()
        rows = [float(c.mid()) for c in near]
        errors = [float(abs(c - row).upper()) for c, row in zip(near, rows, strict=True)]
        return [
            *rows,
            errors[0],
            sum(errors[1:]) + float(last) / 2 ** (TERMS - 1),
            sum(map(abs, rows[1:])),
        ]


def at_points(function: str, points: Any) -> tuple[Any, Any]:
    """The values, and bounds on their errors. Where the limit is infinite, the error is NaN."""
    limit = FURTHEST.get(function, 1e300)
    x = np.nan_to_num(points).clip(1e-300 if function == "log" else -limit, limit)
    step = np.full(x.shape, 1 / 16)
    if function in ("log", "atan"):  # these change on the scale of x itself
        step = np.ldexp(1.0, np.frexp(x if function == "log" else np.maximum(abs(x), 1))[1] - 6)
    centre = np.rint(x / step) * step
    centres, place = np.unique(centre + 1j * step, return_inverse=True)
    table = (
        np.array([_row(function, at.real, at.imag) for at in centres.tolist()])
        .reshape(-1, TERMS + 3)
        .T
    )
    table, d = table[:, place.reshape(x.shape)], (x - centre) / step
    values = table[TERMS - 1]
    for coefficient in table[TERMS - 2 :: -1]:
        values = values * d + coefficient
    rounding = 2.0**-51 * (abs(table[0]) + TERMS * abs(d) * table[-1])
    doubt = 1.01 * (table[-3] + abs(d) * table[-2] + rounding) + 1e-300 * (x != 0)
    is_bounded = function in ("tanh", "atan") or (function == "exp") & (points < 0)
    return values, doubt + np.where(
        x == points, 0, np.where(is_bounded, 1e-299 + 2e-17 * abs(values), np.nan)
    )
