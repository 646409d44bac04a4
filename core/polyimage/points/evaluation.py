"""Evaluate many sparse polynomials, and their derivatives, at many points at once."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Monomial, Poly
from polyimage.points.normal_equations import table
from polyimage.support.arrays import Array
from polyimage.support.monomials import lowered
from polyimage.work import spend_on_arrays


class Evaluator:
    """`Rows` that are polynomials. The first `output_count` have a slope in every variable."""

    def __init__(
        self, polys: Sequence[Poly], variables: Sequence[int], output_count: int = 0
    ) -> None:
        position = {v: i for i, v in enumerate(variables)}
        self.count, self.dimension = len(polys), len(variables)
        dense = product(range(output_count), range(self.dimension))
        entries = {place: entry for entry, place in enumerate(dense)}
        terms: list[tuple[int, Monomial, float]] = []
        for row, poly in enumerate(polys):
            for monomial, value in poly.terms.items():
                afford()
                terms.append((row, monomial, float(value)))
                for variable, power in monomial:
                    entry = entries.setdefault((row, position[variable]), len(entries))
                    terms.append(
                        (len(polys) + entry, lowered(monomial, variable), power * float(value))
                    )
        self.rows, self.columns = np.array(list(entries), dtype=np.int64).reshape(-1, 2).T

        # Each monomial is one variable times a monomial of the level below.
        levels: dict[int, dict[Monomial, None]] = {0: {(): None}}
        for _, monomial, _ in terms:
            degree = sum(power for _, power in monomial)
            while monomial not in levels.setdefault(degree, {}):
                levels[degree][monomial] = None
                monomial, degree = lowered(monomial, monomial[0][0]), degree - 1
        index = {m: i for i, m in enumerate(m for d in sorted(levels) for m in levels[d])}
        self._steps = [
            (
                np.array([index[lowered(m, m[0][0])] for m in levels[degree]]),
                np.array([position[m[0][0]] for m in levels[degree]]),
            )
            for degree in sorted(levels)[1:]
        ]
        at = ([row for row, _, _ in terms], [index[m] for _, m, _ in terms])
        shape = (len(polys) + len(entries), len(index))
        self._matrix = table([value for *_, value in terms], *at, shape)

    def values(self, points: Array) -> Array:
        """(polys, points)."""
        return self._matrix[: self.count] @ self._monomials(points)

    def with_jacobian(self, points: Array) -> tuple[Array, Array]:
        """(polys, points) and (entries, points)."""
        stacked = self._matrix @ self._monomials(points)
        return stacked[: self.count], stacked[self.count :]

    def _monomials(self, points: Array) -> Array:
        spend_on_arrays(8, sum(self._matrix.shape) * points.shape[1])
        powers = np.empty((self._matrix.shape[1], points.shape[1]))
        powers[0], start = 1, 1
        for parents, variables in self._steps:
            np.multiply(
                powers[parents], points[variables], out=powers[start : start + len(parents)]
            )
            start += len(parents)
        return powers
