"""The ideal of a domain's equalities: a Gröbner basis that remembers how it was made."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import fmpq_mpoly

from polyimage.checker.budget import afford
from polyimage.checker.exact.polynomial import Poly, Ring
from polyimage.support.arrays import Indices, Mask
from polyimage.work import spend, unmetered

# Buchberger's algorithm can run for ever in practice; programs then do without its result.
MOST_ELEMENTS, MOST_TERMS, MOST_BITS = 24, 400, 20_000
WORK_PER_PRODUCT = 2e-7  # of two terms with rational coefficients


class Ideal:
    """basis[i] = Σ_j cofactors[i][j] · equalities[j], in a degree order."""

    def __init__(self, ring: Ring, equalities: Sequence[Poly]) -> None:
        self.ring = ring
        self._count = len(equalities)
        self.basis: list[fmpq_mpoly] = [ring.of(poly) for poly in equalities]
        self.cofactors = [
            [ring.context.constant(int(i == j)) for j in range(self._count)]
            for i in range(self._count)
        ]
        self.is_complete = self._complete()

    @property
    def has_grown(self) -> bool:
        return len(self.basis) > self._count

    def is_standard(self, monomials: Indices) -> Mask:
        """The monomials that no leading term divides: a basis of the functions on the variety."""
        standard = np.ones(len(monomials), dtype=bool)
        for element in self.basis:
            standard &= (monomials < np.array(element.monomial(0), dtype=np.int64)).any(axis=1)
        return standard

    def divide(self, element: fmpq_mpoly) -> tuple[fmpq_mpoly, list[fmpq_mpoly]]:
        """(remainder, multipliers), with element = remainder + Σ multipliers · equalities."""
        multipliers = [self.ring.context.constant(0)] * self._count
        has_changed = True
        while has_changed:
            has_changed = False
            for divisor, cofactors in zip(self.basis, self.cofactors, strict=True):
                afford()
                quotient, element = divmod(element, divisor)
                if quotient:
                    spend(WORK_PER_PRODUCT * len(quotient) * sum(map(len, [divisor, *cofactors])))
                    has_changed = True
                    pairs = zip(multipliers, cofactors, strict=True)
                    multipliers = [m + quotient * cofactor for m, cofactor in pairs]
        return element, multipliers

    def _complete(self) -> bool:
        pairs = [(i, j) for i in range(len(self.basis)) for j in range(i)]
        while pairs:
            i, j = min(pairs, key=lambda pair: sum(self._lcm(*pair)))
            pairs.remove((i, j))
            lcm = self._lcm(i, j)
            if sum(lcm) == self.basis[i].total_degree() + self.basis[j].total_degree():
                continue  # coprime leading terms reduce to zero
            a, b = self._lift_to(lcm, i), self._lift_to(lcm, j)
            remainder, used = self.divide(a * self.basis[i] - b * self.basis[j])
            if not remainder:
                continue
            bits = max(c.height_bits() for c in remainder.coeffs())
            is_large = len(remainder) > MOST_TERMS or bits > MOST_BITS
            if is_large or len(self.basis) >= MOST_ELEMENTS or remainder.is_constant():
                return False
            lead = remainder.leading_coefficient()
            triples = zip(self.cofactors[i], self.cofactors[j], used, strict=True)
            self.cofactors.append([(a * p - b * q - r) / lead for p, q, r in triples])
            pairs += [(len(self.basis), k) for k in range(len(self.basis))]
            self.basis.append(remainder / lead)
        return not any(element.is_constant() for element in self.basis)

    def _lcm(self, i: int, j: int) -> tuple[int, ...]:
        return tuple(map(max, self.basis[i].monomial(0), self.basis[j].monomial(0)))

    def _lift_to(self, lcm: tuple[int, ...], i: int) -> fmpq_mpoly:
        powers = tuple(a - b for a, b in zip(lcm, self.basis[i].monomial(0), strict=True))
        return self.ring.context.from_dict({powers: 1 / self.basis[i].leading_coefficient()})


@lru_cache(maxsize=32)
def ideal_of(variables: tuple[int, ...], equalities: tuple[Poly, ...]) -> Ideal:
    with unmetered():
        return Ideal(Ring(variables), equalities)
