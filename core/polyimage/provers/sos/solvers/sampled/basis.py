"""Polynomials orthonormal on a cloud of points, by a multivariate Arnoldi recurrence.

Each degree comes from the one below:  new = [u_i · p for all i and p | earlier polynomials] @ M.
The values stay accurate where a table of monomials would not, and the same recurrence, run on
coefficients in high precision, gives the exact polynomials that a proof needs.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpz_mat

from polyimage.checker.budget import afford
from polyimage.provers.sos.programs.ideal import Ideal
from polyimage.provers.sos.programs.program import Membership
from polyimage.support.arrays import Array, Indices
from polyimage.support.fixed_point import from_floats, matrix, rounded

SMALLEST_DIRECTION = 1e-13  # squared, relative: below it, the points do not span the degree
NOISE = 1e-12


class DegenerateError(Exception):
    """The points do not tell the polynomials apart."""


@dataclass
class _Step:
    target: int  # the class that grows
    sources: list[tuple[int, int, slice]]  # (variable, class, its polynomials of the degree below)
    earlier: int
    matrix: Array


class Arnoldi:
    def __init__(self, member: Membership, ideal: Ideal | None, points: Array) -> None:
        standard = member.monomials(member.order, ideal)
        self.degrees = {c: rows.sum(axis=1) for c, rows in standard.items()}
        self.monomials = member.monomials(member.order, None)
        self.values = self._blank(len(points))  # by class: (points, polynomials)
        self.steps: list[_Step] = []
        parities = member.classes(np.eye(points.shape[1], dtype=np.int64))
        for degree in range(1, member.order + 1):
            for target in self.degrees:
                new = self._span(target, degree)
                if new.stop > new.start:
                    sources = [
                        (i, source, self._span(source, degree - 1))
                        for i, parity in enumerate(parities)
                        if (source := target ^ int(parity)) in self.degrees
                    ]
                    self._extend(points, target, sources, new)

    def size(self, symmetry_class: int, degree: int) -> int:
        return int(np.sum(self.degrees[symmetry_class] <= degree))

    def error(self, points: Array, rng: np.random.Generator) -> float:
        """The relative rounding error of the values, judged by how much added noise grows."""
        points = points[:48]
        moved, values = points + NOISE * rng.normal(size=points.shape), self._blank(len(points))
        for step in self.steps:
            stacked = _stack(values, moved, step.sources, values[step.target][:, : step.earlier])
            stacked *= 1 + NOISE * rng.normal(size=stacked.shape)
            values[step.target][:, step.earlier :][:, : step.matrix.shape[1]] = (
                stacked @ step.matrix
            )
        change = sum(((values[c] - self.values[c][:48]) ** 2).sum(axis=1) for c in values)
        size = sum((values[c] ** 2).sum(axis=1) for c in values)
        return float(np.sqrt(change / size).max()) * 1e-16 / NOISE

    @cached_property
    def coefficients(self) -> dict[int, Array]:
        return self._expand(1.0, lambda step, stacked: step.matrix.T @ stacked)

    def precise_coefficients(self, bits: int) -> dict[int, Any]:
        def advance(step: _Step, stacked: Any) -> Any:
            return rounded(matrix(from_floats(step.matrix.T, bits)) * matrix(stacked), bits)

        return self._expand(2**bits, advance)

    def _expand(self, one: Any, advance: Any) -> dict[int, Any]:
        """Run the recurrence on rows of coefficients."""
        kind = float if isinstance(one, float) else object
        rows = {
            c: np.zeros((len(d), len(self.monomials[c])), kind) for c, d in self.degrees.items()
        }
        rows[0][0, 0] = one
        places = {c: {tuple(m): i for i, m in enumerate(self.monomials[c].tolist())} for c in rows}
        for step in self.steps:
            afford()
            degree = self.degrees[step.target][step.earlier]
            width = int(np.sum(self.monomials[step.target].sum(axis=1) <= degree))
            parts = []
            for variable, source, span in step.sources:
                raised = self.monomials[source][self.monomials[source].sum(axis=1) < degree].copy()
                raised[:, variable] += 1
                part = np.zeros((span.stop - span.start, width), kind)
                columns = [places[step.target][tuple(m)] for m in raised.tolist()]
                part[:, columns] = rows[source][span, : len(columns)]
                parts.append(part)
            new = advance(step, np.vstack([*parts, rows[step.target][: step.earlier, :width]]))
            rows[step.target][step.earlier : step.earlier + len(new), :width] = new
        return rows

    def _blank(self, count: int) -> dict[int, Array]:
        values = {c: np.empty((count, len(d)), order="F") for c, d in self.degrees.items()}
        values[0][:, 0] = 1
        return values

    def _span(self, symmetry_class: int, degree: int) -> slice:
        return slice(self.size(symmetry_class, degree - 1), self.size(symmetry_class, degree))

    def _extend(
        self, points: Array, target: int, sources: list[tuple[int, int, slice]], new: slice
    ) -> None:
        afford()
        earlier, count = self.values[target][:, : new.start], new.stop - new.start
        stacked = _stack(self.values, points, sources, earlier)
        products = stacked[:, : stacked.shape[1] - new.start]
        overlap = earlier.T @ products / len(points)
        rest = products - earlier @ overlap
        # The leading singular directions use every product, which keeps the recurrence stable.
        squares, directions = np.linalg.eigh(rest.T @ rest / len(points))
        if len(squares) < count or not squares[-count] > SMALLEST_DIRECTION * max(
            squares[-1], 1e-6
        ):
            raise DegenerateError
        mix = directions[:, -count:] / np.sqrt(squares[-count:])
        self.values[target][:, new] = rest @ mix
        self.steps.append(_Step(target, sources, new.start, np.vstack([mix, -overlap @ mix])))


def _stack(
    values: dict[int, Array], points: Array, sources: list[tuple[int, int, slice]], earlier: Array
) -> Array:
    products = [points[:, [i]] * values[source][:, span] for i, source, span in sources]
    return np.hstack([*products, earlier])


class ArnoldiBases:
    """Hands out each class as a `Basis`, and expands the shared recurrence only once."""

    def __init__(self, arnoldi: Arnoldi) -> None:
        self.arnoldi = arnoldi
        self._precise: dict[int, dict[int, Any]] = {}

    def precise(self, bits: int) -> dict[int, Any]:
        if bits not in self._precise:
            self._precise[bits] = self.arnoldi.precise_coefficients(bits)
        return self._precise[bits]


@dataclass
class ClassBasis:
    """The polynomials of one symmetry class, up to a degree."""

    bases: ArnoldiBases
    symmetry_class: int
    size: int
    monomials: Indices

    @staticmethod
    def of(bases: ArnoldiBases, symmetry_class: int, degree: int) -> ClassBasis:
        monomials = bases.arnoldi.monomials[symmetry_class]
        size = bases.arnoldi.size(symmetry_class, degree)
        return ClassBasis(bases, symmetry_class, size, monomials[monomials.sum(axis=1) <= degree])

    def coefficients(self) -> Array:
        rows = self.bases.arnoldi.coefficients[self.symmetry_class]
        return rows[: self.size, : len(self.monomials)]

    def precise_coefficients(self, bits: int) -> fmpz_mat:
        rows = self.bases.precise(bits)[self.symmetry_class]
        return matrix(rows[: self.size, : len(self.monomials)])
