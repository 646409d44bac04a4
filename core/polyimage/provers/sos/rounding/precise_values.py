"""Values of an exact polynomial at the solver's points, however much its terms cancel."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq_mpoly

from polyimage.checker.exact.polynomial import Ring, norm
from polyimage.points.evaluation import Evaluator
from polyimage.provers.sos.programs.program import Membership
from polyimage.provers.sos.programs.solution import Samples
from polyimage.support.arrays import Array, Indices, monomial_table
from polyimage.support.fixed_point import Integers, from_floats, matrix, rounded

POINT_BITS = 200


class PreciseValues:
    """The variables are split in two halves, so that p(x) = a(x)ᵀ C b(x) is a matrix product."""

    def __init__(self, member: Membership, samples: Samples) -> None:
        self._member, self._samples = member, samples
        self._middle = len(member.variables) // 2

    def of(self, element: fmpq_mpoly, goal: float) -> Array:
        """So accurate that a correction by them leaves a norm near `goal`, or gains 8 digits."""
        size = float(norm(element))
        if not size:
            return np.zeros(len(self._samples.points))
        left, right, at = self._split(element)
        points, table = self._samples.points, np.zeros((len(left), len(right)))
        table[at] = [float(c) for c in element.coeffs()]
        a = monomial_table(points[:, : self._middle], left)
        values = ((a @ table) * monomial_table(points[:, self._middle :], right)).sum(axis=1)
        if 1e-15 * size < max(1e-8, 1e-2 * goal / size) * abs(values).max():
            return values
        return self._in_integers(element / norm(element), self._exact_points) * size

    def _split(self, element: fmpq_mpoly) -> tuple[Indices, Indices, tuple[Indices, Indices]]:
        powers = np.array([tuple(map(int, row)) for row in element.monoms()], dtype=np.int64)
        left, rows = np.unique(powers[:, : self._middle], axis=0, return_inverse=True)
        right, columns = np.unique(powers[:, self._middle :], axis=0, return_inverse=True)
        return left, right, (rows.ravel(), columns.ravel())

    def _in_integers(self, element: fmpq_mpoly, points: Integers) -> Array:
        left, right, at = self._split(element)
        table = np.zeros((len(left), len(right)), dtype=object)
        table[at] = [int((c * 2**POINT_BITS).floor()) for c in element.coeffs()]
        a, b = _table(points[:, : self._middle], left), _table(points[:, self._middle :], right)
        products = (rounded(matrix(a) * matrix(table), POINT_BITS) * b).sum(axis=1)
        return np.array([int(value) / 4**POINT_BITS for value in products])

    @cached_property
    def _exact_points(self) -> Integers:
        """Newton's method takes points on a variety beyond the precision of a double."""
        points = from_floats(self._samples.points, POINT_BITS)
        if not self._samples.is_on_variety:
            return points
        equalities = [c.poly for c in self._member.domain.equalities]
        evaluator = Evaluator(equalities, self._member.variables)
        jacobians = np.zeros((len(points), len(equalities), points.shape[1]))
        entries = evaluator.with_jacobian(self._samples.points.T)[1]
        jacobians[:, evaluator.rows, evaluator.columns] = entries.T
        inverses, ring = np.linalg.pinv(jacobians, rcond=1e-10), Ring(self._member.variables)
        for _ in range(3):
            errors = np.array([self._in_integers(ring.of(poly), points) for poly in equalities])
            points = points - from_floats(np.einsum("pij,jp->pi", inverses, errors), POINT_BITS)
        return points


def _table(points: Integers, powers: Indices) -> Integers:
    columns: dict[tuple[int, ...], Any] = {}

    def column(row: tuple[int, ...]) -> Any:
        if row not in columns:
            if not any(row):
                return np.full(len(points), 2**POINT_BITS, dtype=object)
            i = next(i for i, power in enumerate(row) if power)
            lower = column((*row[:i], row[i] - 1, *row[i + 1 :]))
            columns[row] = (lower * points[:, i]) >> POINT_BITS
        return columns[row]

    return np.column_stack([column(tuple(row)) for row in powers.tolist()])
