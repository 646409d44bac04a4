"""The checker's test for "negative on this box", in floats and cheap to repeat under bisection."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from polyimage.checker.exact.cover import Ranges, on_unit_box
from polyimage.checker.exact.polynomial import Poly, norm
from polyimage.support.arrays import Array

# Bisection never raises the coefficients' norm, which starts at 1, so rounding stays below this.
ROUNDING = 1e-13


@cache
def _halving(size: int, side: int) -> Array:
    """The coefficients of p((t + side)/2) from those of p(t)."""
    rows = [[math.comb(n, k) * side ** abs(n - k) / 2**n for n in range(size)] for k in range(size)]
    return np.array(rows)


@dataclass(frozen=True)
class Taylor:
    coefficients: Array  # of the monomials about the box's centre: one axis for each coordinate

    @staticmethod
    def on(poly: Poly, ranges: Ranges) -> Taylor:
        scaled = on_unit_box(poly, ranges)
        coefficients, size = np.zeros([max(int(d), 0) + 1 for d in scaled.degrees()]), norm(scaled)
        for powers, value in scaled.terms():
            coefficients[tuple(map(int, powers))] = float(value / size)
        return Taylor(coefficients)

    def range(self) -> tuple[float, float]:
        """The value at the centre, and a bound on the distance from it."""
        centre = float(self.coefficients.flat[0])
        return centre, float(np.abs(self.coefficients).sum()) - abs(centre) + ROUNDING

    def half(self, axis: int, side: int) -> Taylor:
        moved = self.coefficients.swapaxes(axis, -1)
        return Taylor((moved @ _halving(moved.shape[-1], side).T).swapaxes(axis, -1))
