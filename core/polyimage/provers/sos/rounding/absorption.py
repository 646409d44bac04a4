"""Drive an identity's exact residual toward zero.

A solve leaves a residual that is tiny on the set but, at high degree, huge elsewhere in the box,
where the checker bounds it. Each round evaluates the exact residual at the solver's points, finds
the least change E of σ_0's Gram matrix that has those values, and applies it to the factor with
more bits than before. The solver's reserve keeps the changed matrix definite. A round gains about
ten digits.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpz_mat
from scipy import linalg
from scipy.linalg import blas

from polyimage.checker.budget import afford
from polyimage.checker.exact.identity import sum_of_squares
from polyimage.checker.exact.polynomial import Ring, norm
from polyimage.provers.sos.programs.program import Membership
from polyimage.provers.sos.programs.solution import Certificate, Gram
from polyimage.provers.sos.rounding.precise_values import PreciseValues
from polyimage.support.arrays import Array
from polyimage.support.fixed_point import Integers, from_floats, matrix, rounded

FIRST_BITS, BITS_PER_ROUND, MOST_ROUNDS = 48, 36, 8
BASIS_BITS = 56
LARGEST_FLOAT_COEFFICIENT = 1e4  # above it, expanding a basis in floats cancels too much
MULTIPLIER_BITS = 60


class Square:
    """σ = |factor · monomials|² / 4^bits, where factor approximates Lᵀ · (basis coefficients)."""

    def __init__(self, gram: Gram, padding: int) -> None:
        self.gram, self.bits = gram, FIRST_BITS
        self.monomials = [row + [0] * padding for row in gram.basis.monomials.tolist()]
        self.L = _upper_factor(gram.matrix)
        self.factor = self._expanded(self.L, self.bits)

    def polynomial(self, ring: Ring) -> fmpq_mpoly:
        return sum_of_squares(ring, self.monomials, matrix(self.factor)) / fmpq(4) ** self.bits

    def change_for(self, E: Array) -> Array:
        """The triangular D with (L + D)(L + D)ᵀ = L Lᵀ + E, accurate relative to E's own size."""
        W = linalg.solve_triangular(self.L, linalg.solve_triangular(self.L, E).T)
        if not np.linalg.norm(W) < 0.1:
            flipped = np.linalg.cholesky((np.eye(len(W)) + W)[::-1, ::-1])
            return self.L @ (flipped[::-1, ::-1] - np.eye(len(W)))
        half = np.zeros_like(W)
        for _ in range(12):
            previous, half = half, np.triu(W - half @ half.T)
            half[np.diag_indices(len(W))] /= 2
            if abs(half - previous).max() <= 1e-13 * abs(half).max():
                break
        return self.L @ half

    def add(self, change: Array) -> None:
        self.bits += BITS_PER_ROUND
        self.L = self.L + change
        self.factor = self.factor * 2**BITS_PER_ROUND + self._expanded(change, self.bits)

    @cached_property
    def _precise_basis(self) -> fmpz_mat:
        return self.gram.basis.precise_coefficients(BASIS_BITS)

    def _expanded(self, columns: Array, bits: int) -> Integers:
        rows = (columns if self.gram.mix is None else self.gram.mix @ columns).T
        coefficients = self.gram.basis.coefficients()
        if abs(coefficients).max() < LARGEST_FLOAT_COEFFICIENT:
            return from_floats(rows @ coefficients, bits)
        return rounded(matrix(from_floats(rows, bits)) * self._precise_basis, BASIS_BITS)


def _upper_factor(gram: Array) -> Array:
    """L with L Lᵀ near the matrix. An upper triangle halves the size of the proof."""
    gram = (gram + gram.T) / 2
    try:
        return linalg.cholesky(gram[::-1, ::-1], lower=True)[::-1, ::-1]
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(gram)
        return linalg.rq(vectors * np.sqrt(np.maximum(values, 0)), mode="r")


class Draft:
    """An identity's right-hand side in exact numbers, with the residual that it leaves."""

    def __init__(
        self,
        member: Membership,
        certificate: Certificate,
        variables: Sequence[int],
        left_side: fmpq_mpoly,
    ) -> None:
        self.member, self.certificate, self.ring = member, certificate, Ring(variables)
        self._padding = len(variables) - len(member.variables)  # frozen variables come last
        self.squares = [Square(gram, self._padding) for gram in certificate.grams]
        self._first = [square for square in self.squares if square.gram.generator is None]
        self._equalities = [self.ring.of(c.exact) for c in member.domain.equalities]
        self.multipliers = [self.ring.context.constant(0)] * len(self._equalities)
        self._sigma = self._first_polynomial()
        self.residual = left_side - self._sigma
        for square in self.squares[len(self._first) :]:
            assert square.gram.generator is not None
            weight = self.ring.of(member.domain.inequalities[square.gram.generator].exact)
            self.residual -= weight * square.polynomial(self.ring)
        if certificate.multiplier_monomials:
            self._add_multipliers(certificate.multipliers, MULTIPLIER_BITS)
        self._reduce()

    def absorb(self, goal: float) -> None:
        samples = self.certificate.samples
        if samples is None or float(norm(self.residual)) <= goal:
            return
        first = samples.first_blocks
        kernel = sum(np.square(blas.dsyrk(1.0, rows, lower=True)) for rows in first)
        if samples.multiples is not None:
            kernel += samples.multiples @ samples.multiples.T
        values = PreciseValues(self.member, samples)
        try:
            cholesky = linalg.cho_factor(kernel, lower=True, overwrite_a=True, check_finite=False)
            for _ in range(MOST_ROUNDS):
                afford()
                before = norm(self.residual)
                wanted = samples.weights * values.of(self._unfrozen(self.residual), goal)
                self._correct(linalg.cho_solve(cholesky, wanted, check_finite=False))
                if float(norm(self.residual)) <= goal or norm(self.residual) > before / 2:
                    return
        except (np.linalg.LinAlgError, ValueError):
            return  # the change is too large for the reserve, so the margin must cover it

    def _correct(self, multipliers: Array) -> None:
        samples = self.certificate.samples
        assert samples is not None
        pairs = zip(self._first, samples.first_blocks, strict=True)
        changes = [s.change_for(rows.T @ (multipliers[:, None] * rows)) for s, rows in pairs]
        for square, change in zip(self._first, changes, strict=True):
            square.add(change)
        old, self._sigma = self._sigma, self._first_polynomial()
        self.residual += old - self._sigma
        if samples.multiples is not None and samples.to_multipliers is not None:
            change = samples.to_multipliers @ (multipliers @ samples.multiples)
            self._add_multipliers(change, self._first[0].bits)
        self._reduce()

    def _first_polynomial(self) -> fmpq_mpoly:
        zero = self.ring.context.constant(0)
        return sum((square.polynomial(self.ring) for square in self._first), zero)

    def _add_multipliers(self, coefficients: Array, bits: int) -> None:
        integers = iter(from_floats(coefficients, bits))
        for index, monomials in enumerate(self.certificate.multiplier_monomials):
            terms = {(*row, *[0] * self._padding): next(integers) for row in monomials.tolist()}
            self._subtract_multiple(index, self.ring.context.from_dict(terms) / 2**bits)

    def _reduce(self) -> None:
        """On a variety the solver names no multipliers: they come from division."""
        ideal = self.member.ideal
        if ideal is None or self.certificate.multiplier_monomials:
            return
        bits = self._first[0].bits + BITS_PER_ROUND
        for index, quotient in enumerate(ideal.divide(self._unfrozen(self.residual))[1]):
            terms = {(*m, *[0] * self._padding): (c * 2**bits).floor() for m, c in quotient.terms()}
            self._subtract_multiple(index, self.ring.context.from_dict(terms) / 2**bits)

    def _subtract_multiple(self, index: int, multiplier: fmpq_mpoly) -> None:
        self.multipliers[index] = self.multipliers[index] + multiplier
        self.residual -= multiplier * self._equalities[index]

    def _unfrozen(self, element: fmpq_mpoly) -> fmpq_mpoly:
        if not self._padding:
            return element
        count = len(self.member.variables)
        terms = {row[:count]: value for row, value in element.terms() if not any(row[count:])}
        return Ring(self.member.variables).context.from_dict(terms)
