"""Minimise a linear cost of unknown polynomials, subject to memberships of quadratic modules."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import numpy as np
from flint import fmpq, fmpz_poly

from polyimage.checker.exact.polynomial import Poly, Ring
from polyimage.provers.sos.programs.domain import DUMMY, Domain
from polyimage.provers.sos.programs.ideal import Ideal, ideal_of
from polyimage.provers.sos.programs.moments import integrals
from polyimage.support.arrays import Array, Indices, exponents
from polyimage.support.decimals import from_float
from polyimage.work import unmetered

# Up to this many coefficients, equalities get multipliers of bounded degree, as in the paper.
# Above it, identities hold modulo their whole ideal, which is no weaker and costs far less.
LITERAL_COEFFICIENTS = 250

MOST_LISTED = 400_000  # monomials; beyond it sizes are bounded by a binomial, not counted


@dataclass(frozen=True, eq=False)
class Unknown:
    """Σ c_i Π_j T_powers[i, j](u_variables[j]), with Chebyshev polynomials T."""

    variables: tuple[int, ...]
    powers: Indices
    region: Literal["box", "ball"] | None = None  # its cost is its integral over this, or nothing

    @staticmethod
    def of_degree(
        variables: Sequence[int], degree: int, region: Literal["box", "ball"] | None = None
    ) -> Unknown:
        return Unknown(tuple(variables), exponents(len(variables), degree), region)

    @cached_property
    def cost(self) -> Array:
        if self.region is None:
            return np.zeros(len(self.powers))
        return integrals(self.powers, self.region == "ball")

    def exact(self, coefficients: Array) -> Poly:
        """The polynomial in the scaled variables, with the coefficients taken as exact."""
        ring = Ring(self.variables)
        total = ring.context.constant(0)
        for row, value in zip(self.powers, coefficients, strict=True):
            term = ring.context.constant(from_float(round(value * 2.0**60) / 2.0**60))
            for position, power in enumerate(row):
                term *= _chebyshev(len(row), position, int(power))
            total += term
        return ring.poly(total)


@cache
def _chebyshev(count: int, position: int, degree: int) -> object:
    ring = Ring(range(count))
    terms = enumerate(fmpz_poly.chebyshev_t(degree).coeffs())
    with unmetered():
        return ring.of(Poly((((position, k),) if k else (), fmpq(c)) for k, c in terms))


@dataclass(frozen=True, eq=False)
class Membership:
    """Σ sign · unknown + known + Σ penalty² lies in the quadratic module of the domain.

    That is, it equals σ_0 + Σ σ_j g_j + Σ λ_i h_i, with sums of squares σ and degree 2·order.
    """

    domain: Domain
    order: int
    terms: tuple[tuple[int, Unknown], ...]
    known: Poly = field(default_factory=Poly)
    label: str | None = None  # the branch on which it is to be proved, if any
    stages: tuple[frozenset[int], ...] | None = None  # set to ask for a sparse rewrite
    parities: Mapping[int, int] = field(default_factory=dict)  # see `symmetry`

    @cached_property
    def variables(self) -> tuple[int, ...]:
        return self.domain.variables or (DUMMY,)

    @cached_property
    def target(self) -> Poly:
        squares = (penalty.poly**2 for penalty in self.domain.penalties)
        return Poly.sum([self.domain.express(self.known), *squares])

    @cached_property
    def ideal(self) -> Ideal | None:
        """Set when the identity is to hold on the variety of the equalities."""
        count = math.comb(len(self.variables) + 2 * self.order, 2 * self.order)
        if not self.domain.equalities or count > MOST_LISTED:
            return None
        ideal = ideal_of(self.variables, tuple(c.poly for c in self.domain.equalities))
        is_literal = ideal.has_grown and count <= LITERAL_COEFFICIENTS
        return ideal if ideal.is_complete and not is_literal else None

    @cached_property
    def generators(self) -> list[tuple[int | None, int]]:
        """(index of the inequality, or None for σ_0; degree of the polynomials squared)."""
        degrees = [self.order - c.half_degree for c in self.domain.inequalities]
        return [(None, self.order), *((i, d) for i, d in enumerate(degrees) if d >= 0)]

    def classes(self, monomials: Indices) -> Indices:
        """The symmetry class of each monomial; 0 is the invariant one."""
        parities = np.array([self.parities.get(v, 0) for v in self.variables], dtype=np.int64)
        return np.bitwise_xor.reduce((monomials & 1) * parities, axis=1)

    def monomials(self, degree: int, ideal: Ideal | None) -> dict[int, Indices]:
        """By class, each by rising degree; only the standard ones of `ideal`."""
        rows = exponents(len(self.variables), degree)
        if ideal is not None:
            rows = rows[ideal.is_standard(rows)]
        classes = self.classes(rows)
        return {int(c): rows[classes == c] for c in np.unique(classes)}


@dataclass(frozen=True, eq=False)
class Program:
    """A membership comes after those whose unknowns it subtracts."""

    goal: Unknown
    memberships: tuple[Membership, ...]

    @cached_property
    def columns(self) -> dict[Unknown, slice]:
        """Where each unknown's coefficients stand in the vector of all of them."""
        columns: dict[Unknown, slice] = {}
        start = 0
        for unknown in dict.fromkeys(u for m in self.memberships for _, u in m.terms):
            columns[unknown] = slice(start, start + len(unknown.powers))
            start += len(unknown.powers)
        return columns

    @property
    def cost(self) -> Array:
        return np.concatenate([unknown.cost for unknown in self.columns])
