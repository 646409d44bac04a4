"""A program as sparse data, with each identity imposed on its monomial coefficients."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq_mpoly, fmpz_poly
from scipy import linalg, sparse

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly, Ring
from polyimage.provers.sos.programs.program import Membership, Program, Unknown
from polyimage.provers.sos.programs.solution import Certificate, Gram, MonomialBasis
from polyimage.support.arrays import Array, Indices, exponents


@dataclass
class CoefficientBlock:
    generator: int | None
    monomials: Indices
    matrix: sparse.csr_array  # (coefficients, size²): from the Gram matrix, row by row


class CoefficientIdentity:
    """Σ_j matrix_j vec(X_j) + multiples · multipliers = table · c + target."""

    def __init__(self, member: Membership, program: Program) -> None:
        self.member, self._ring = member, Ring(member.variables)
        rows = member.monomials(2 * member.order, None)[0]
        self.size = len(rows)
        self._row_of = {row.tobytes(): i for i, row in enumerate(np.ascontiguousarray(rows))}
        self._equalities = [self._ring.of(c.poly) for c in member.domain.equalities]
        self._divisors = member.ideal.basis if member.ideal else self._equalities
        self.blocks = [
            self._block(generator, kept)
            for generator, degree in member.generators
            for symmetry_class, monomials in member.monomials(degree, member.ideal).items()
            if len(kept := self._independent(monomials, degree, symmetry_class))
        ]
        self.target = self._columns([self._ring.of(member.target)]).toarray()[:, 0]
        self.table = sparse.lil_array((self.size, len(program.cost)))
        for sign, unknown in member.terms:
            self.table[:, program.columns[unknown]] = sign * self._columns(self._products(unknown))
        self.table = self.table.tocsr()
        self._shifts = self._multiples(2 * member.order, 0)
        self.multiples = self._columns([m * self._divisors[i] for i, m in self._shifts])

    def certificate(self, grams: list[Array], multipliers: Array) -> Certificate:
        ideal, count = self.member.ideal, len(self._equalities)
        sums: list[dict[tuple[int, ...], float]] = [{} for _ in range(count)]
        for (index, shift), value in zip(self._shifts, multipliers, strict=True):
            cofactors = ideal.cofactors[index] if ideal else [int(j == index) for j in range(count)]
            for total, cofactor in zip(sums, cofactors, strict=True):
                for row, c in (shift * cofactor).terms():
                    key = tuple(map(int, row))
                    total[key] = total.get(key, 0.0) + float(c) * value
        width = len(self.member.variables)
        return Certificate(
            [
                Gram(block.generator, MonomialBasis(block.monomials), gram)
                for block, gram in zip(self.blocks, grams, strict=True)
            ],
            [np.array(list(total), dtype=np.int64).reshape(-1, width) for total in sums],
            np.array([value for total in sums for value in total.values()]),
        )

    def _rows(self, monomials: Indices) -> Indices:
        distinct, inverse = np.unique(monomials, axis=0, return_inverse=True)
        places = [self._row_of[row.tobytes()] for row in distinct]
        return np.array(places, dtype=np.int64)[inverse.ravel()]

    def _terms(self, element: fmpq_mpoly) -> tuple[Indices, Array]:
        powers = np.array([tuple(map(int, row)) for row in element.monoms()], dtype=np.int64)
        values = np.array([float(c) for c in element.coeffs()])
        return powers.reshape(-1, len(self.member.variables)), values

    def _columns(self, elements: list[fmpq_mpoly]) -> sparse.csr_array:
        if not any(elements):
            return sparse.csr_array((self.size, len(elements)))
        powers, values = zip(*map(self._terms, elements), strict=True)
        columns = np.repeat(np.arange(len(elements)), [len(v) for v in values])
        at = (self._rows(np.vstack(powers)), columns)
        return sparse.csr_array((np.concatenate(values), at), shape=(self.size, len(elements)))

    def _block(self, generator: int | None, monomials: Indices) -> CoefficientBlock:
        weight = (
            Poly.of(1) if generator is None else self.member.domain.inequalities[generator].poly
        )
        afford(2e-6 * len(monomials) ** 2)
        pairs = (monomials[:, None] + monomials).reshape(-1, monomials.shape[1])
        products, inverse = np.unique(pairs, axis=0, return_inverse=True)
        powers, values = self._terms(self._ring.of(weight))
        rows = np.concatenate([self._rows(products + power)[inverse.ravel()] for power in powers])
        at = (rows, np.tile(np.arange(len(pairs)), len(values)))
        matrix = sparse.csr_array((np.repeat(values, len(pairs)), at), (self.size, len(pairs)))
        return CoefficientBlock(generator, monomials, matrix)

    def _products(self, unknown: Unknown) -> list[fmpq_mpoly]:
        one = self._ring.context.constant(1)
        products = [one] * len(unknown.powers)
        for variable, powers in zip(unknown.variables, unknown.powers.T, strict=True):
            image, values = self._ring.of(self.member.domain.image(variable)), []
            for degree in range(powers.max() + 1):
                values.append(0 * one)
                for coefficient in reversed(fmpz_poly.chebyshev_t(degree).coeffs()):
                    values[-1] = values[-1] * image + coefficient
            products = [p * values[power] for p, power in zip(products, powers, strict=True)]
        return products

    def _multiples(self, degree: int, symmetry_class: int) -> list[tuple[int, fmpq_mpoly]]:
        """(divisor, monomial) pairs. Of a Gröbner basis, one per leading term is enough."""
        found, seen = [], set()
        for index, divisor in enumerate(self._divisors):
            if divisor.total_degree() > degree:
                continue
            shifts = exponents(len(self.member.variables), degree - int(divisor.total_degree()))
            leads = shifts + np.array(divisor.monomial(0), dtype=np.int64)
            fits = self.member.classes(leads) == symmetry_class
            for shift, lead in zip(shifts[fits].tolist(), leads[fits], strict=True):
                if self.member.ideal is None or lead.tobytes() not in seen:
                    seen.add(lead.tobytes())
                    found.append((index, self._ring.context.from_dict({tuple(shift): 1})))
        return found

    def _independent(self, monomials: Indices, degree: int, symmetry_class: int) -> Indices:
        """Without the monomials that the equalities determine: they make the dual singular."""
        multiples = [] if self.member.ideal else self._multiples(degree, symmetry_class)
        if not multiples:
            return monomials
        place = {tuple(row): i for i, row in enumerate(monomials.tolist())}
        table = np.zeros((len(multiples), len(monomials)))
        for row, (index, shift) in zip(table, multiples, strict=True):
            for powers, value in (shift * self._divisors[index]).terms():
                row[place[tuple(map(int, powers))]] = float(value)
        triangle, order = linalg.qr(table, mode="r", pivoting=True)
        rank = int(np.sum(abs(triangle.diagonal()) > 1e-10 * abs(triangle[0, 0])))
        return monomials[np.sort(order[rank:])]
