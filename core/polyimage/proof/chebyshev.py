"""An exact polynomial, evaluated in floating point on a box where that is well conditioned."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import fmpq

from polyimage.checker.exact.cover import on_unit_box
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.rounding import EPSILON
from polyimage.support.arrays import Array, Mask, chebyshev_table
from polyimage.work import spend_on_arrays

BATCH = 8192


class ChebyshevSeries:
    """In coordinates t in [-1, 1]^m, scaled by a positive factor so that floats can hold it."""

    def __init__(self, terms: Mapping[tuple[int, ...], fmpq], dimension: int) -> None:
        """From monomial coefficients."""
        self._terms, self._dimension = dict(terms), dimension
        series = dict(terms) or {(0,) * dimension: fmpq(0)}
        for axis in range(dimension):
            series = _to_chebyshev(series, axis)
        spend_on_arrays(50 + 10 * dimension * len(series), 0)
        self._powers = np.array(list(series), dtype=np.int64)
        self._coefficients = np.array([float(value) for value in series.values()])
        self._first = np.arange(self._powers[:, 0].max() + 1)[:, None]
        self._rest, column = np.unique(self._powers[:, 1:], axis=0, return_inverse=True)
        self._table = np.zeros((len(self._first), len(self._rest)))
        self._table[self._powers[:, 0], column.ravel()] = self._coefficients

    @staticmethod
    def on(poly: Poly, ranges: Mapping[int, tuple[fmpq, fmpq]]) -> ChebyshevSeries:
        scaled = on_unit_box(poly, ranges)
        size = max(map(abs, scaled.coeffs()), default=fmpq(1))
        scaled /= size if size > 10**100 else 1
        return ChebyshevSeries({tuple(map(int, m)): c for m, c in scaled.terms()}, len(ranges))

    def __call__(self, points: Array) -> Array:
        spend_on_arrays(10, len(points) * (len(self._first) + len(self._rest)))
        values = np.empty(len(points))
        for start in range(0, len(points), BATCH):
            part = points[start : start + BATCH]
            first = self._table.T @ chebyshev_table(part[:, :1], self._first).T
            rest = chebyshev_table(part[:, 1:], self._rest).T
            values[start : start + BATCH] = np.einsum("ij,ij->j", first, rest)
        return values

    def may_be_nonnegative(self, points: Array, radii: Array) -> Mask:
        """False only if it is negative at every t of the box within `radii` of the point.

        Markov's inequality bounds each |T_k'| by k², and each |T_k''| by k⁴.
        """
        values = self(points) + self._rounding
        slopes = np.abs(self._coefficients) @ self._powers**2
        possible = ~(values + 1.01 * radii @ slopes < 0)
        close = np.flatnonzero(possible & (values < 0))
        if len(close):
            points, radii = points[close], radii[close]
            linear = sum(
                (abs(derivative(points)) + derivative._rounding) * radii[:, axis]
                for axis, derivative in enumerate(self._derivatives)
            )
            curvature = (self._powers.T**2 * np.abs(self._coefficients)) @ self._powers**2
            quadratic = np.einsum("pi,ij,pj->p", radii, curvature, radii) / 2
            possible[close] = ~(values[close] + 1.01 * (linear + quadratic) < 0)
        return possible

    @cached_property
    def _rounding(self) -> float:
        """The recurrence loses at most 2k² ulps in T_k, and the sums one for each term."""
        ulps = 2 * (self._powers**2).sum(axis=1) + len(self._first) + len(self._rest) + 8
        return 2 * EPSILON * float(np.abs(self._coefficients) @ ulps) + 1e-300

    @cached_property
    def _derivatives(self) -> list[ChebyshevSeries]:
        return [
            ChebyshevSeries(
                {(*m[:i], m[i] - 1, *m[i + 1 :]): c * m[i] for m, c in self._terms.items() if m[i]},
                self._dimension,
            )
            for i in range(self._dimension)
        ]


def _to_chebyshev(terms: Mapping[tuple[int, ...], fmpq], axis: int) -> dict[tuple[int, ...], fmpq]:
    """t^n = 2^-n Σ_k C(n, k) T_|n - 2k|."""
    result: dict[tuple[int, ...], fmpq] = {}
    for row, value in terms.items():
        n = row[axis]
        for k in range(n // 2 + 1):
            key = (*row[:axis], n - 2 * k, *row[axis + 1 :])
            weight = fmpq(math.comb(n, k) * (1 if 2 * k == n else 2), 2**n)
            result[key] = result.get(key, 0) + value * weight
    return result
