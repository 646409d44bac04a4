"""Exact sparse polynomials in numbered variables.

FLINT's polynomials store one exponent per variable of their ring, which is too much for problems
with thousands of variables. These do not, and move to FLINT (`Ring`) for heavy local work.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import comb, prod
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from polyimage.checker.budget import afford_exact
from polyimage.checker.numerals import rational
from polyimage.work import spend

Monomial = tuple[tuple[int, int], ...]  # (variable, power > 0), sorted by variable
HIGHEST_EXPONENT = 600  # in a proof
WORK_TO_BUILD = 3e-6  # one term
INTERPRETED = 30  # how many times slower an operation is here than inside FLINT


def natural(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise ValueError(f"{value!r:.40} is not a natural number")
    return value


def exponent(value: Any) -> int:
    if natural(value) > HIGHEST_EXPONENT:
        raise ValueError(f"an exponent is above the limit of {HIGHEST_EXPONENT}")
    return value


def _times(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right:
        return left or right
    powers = dict(left)
    for variable, power in right:
        powers[variable] = powers.get(variable, 0) + power
    return tuple(sorted(powers.items()))


class Poly:
    """Immutable. `terms` holds no zero coefficient."""

    __slots__ = ("bits", "terms")

    def __init__(self, terms: Iterable[tuple[Monomial, fmpq]] = ()) -> None:
        sums: dict[Monomial, fmpq] = {}
        for monomial, value in terms:
            sums[monomial] = sums[monomial] + value if monomial in sums else value
        self.terms = {monomial: value for monomial, value in sums.items() if value}
        spend(WORK_TO_BUILD * (2 + len(sums)))
        self.bits = max(map(fmpq.height_bits, self.terms.values()), default=0)

    @staticmethod
    def of(value: Poly | fmpq | int) -> Poly:
        return value if isinstance(value, Poly) else Poly([((), fmpq(value))])

    @staticmethod
    def variable(index: int) -> Poly:
        return Poly([(((index, 1),), fmpq(1))])

    @staticmethod
    def sum(polys: Iterable[Poly]) -> Poly:
        return Poly(term for poly in polys for term in poly.terms.items())

    def __add__(self, other: Poly | fmpq | int) -> Poly:
        return Poly.sum((self, Poly.of(other)))

    def __neg__(self) -> Poly:
        return Poly((monomial, -value) for monomial, value in self.terms.items())

    def __sub__(self, other: Poly | fmpq | int) -> Poly:
        return self + -other

    def __mul__(self, other: Poly | fmpq | int) -> Poly:
        if not isinstance(other, Poly):
            factor = fmpq(other)
            afford_exact(INTERPRETED * len(self.terms), self.bits + factor.height_bits())
            return Poly((monomial, value * factor) for monomial, value in self.terms.items())
        right, count = other.terms.items(), len(self.terms) * len(other.terms)
        afford_exact(INTERPRETED * count, self.bits + other.bits)
        return Poly((_times(m, n), a * b) for m, a in self.terms.items() for n, b in right)

    def __pow__(self, power: int) -> Poly:
        if natural(power) <= 2:
            return self * self if power == 2 else self if power else Poly.of(1)
        (count, bits), ring = self.size_of_power(power), Ring(sorted(self.variables) or [0])
        afford_exact(INTERPRETED * count * len(self.terms), bits, count)
        return ring.poly(ring.of(self) ** power)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        # FLINT hashes a rational as Python's Fraction would, which is many times slower.
        return hash(frozenset((monomial, c.p, c.q) for monomial, c in self.terms.items()))

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def variables(self) -> set[int]:
        return {variable for monomial in self.terms for variable, _ in monomial}

    @property
    def degree(self) -> int:
        return max((sum(power for _, power in monomial) for monomial in self.terms), default=0)

    @property
    def constant(self) -> fmpq:
        return self.terms.get((), fmpq(0))

    def size_of_power(self, power: int) -> tuple[int, int]:
        """Bounds on its number of terms, and on their bits."""
        count, width = max(len(self.terms), 1), len(self.variables)
        terms = min(comb(count + power - 1, power), comb(width + self.degree * power, width))
        return terms, power * (self.bits + count.bit_length())

    def by_power(self, variable: int) -> list[Poly]:
        """The coefficients of variable^0, variable^1, ..."""
        groups: dict[int, list[tuple[Monomial, fmpq]]] = {0: []}
        for monomial, value in self.terms.items():
            rest = tuple(pair for pair in monomial if pair[0] != variable)
            groups.setdefault(dict(monomial).get(variable, 0), []).append((rest, value))
        return [Poly(groups.get(power, ())) for power in range(max(groups) + 1)]

    def solved_for(self, variable: int) -> Poly | None:
        """What the variable equals where this polynomial is 0, if it enters only as c·variable."""
        parts = self.by_power(variable)
        if len(parts) != 2 or parts[1].degree > 0:
            return None
        return parts[0] * (-1 / parts[1].constant)

    def substitute(self, images: Mapping[int, Poly]) -> Poly:
        """Replace variables, all at once."""
        powers: dict[tuple[int, int], Poly] = {}
        products = []
        for monomial, value in self.terms.items():
            product = Poly([(tuple(pair for pair in monomial if pair[0] not in images), value)])
            for pair in monomial:
                if pair[0] in images:
                    if pair not in powers:
                        powers[pair] = images[pair[0]] ** pair[1]
                    product = product * powers[pair]
            products.append(product)
        return Poly.sum(products)

    def to_data(self) -> list[Any]:
        return [[str(self.terms[m]), [list(pair) for pair in m]] for m in sorted(self.terms)]

    @staticmethod
    def from_data(data: Any) -> Poly:
        terms = []
        for value, pairs in data:
            monomial = tuple(sorted((natural(v), exponent(power)) for v, power in pairs))
            if len(dict(monomial)) != len(monomial) or not all(power for _, power in monomial):
                raise ValueError("a monomial repeats a variable or has a zero power")
            terms.append((monomial, rational(value)))
        return Poly(terms)


class Ring:
    """FLINT's polynomial ring in a few of the numbered variables."""

    def __init__(self, variables: Sequence[int]) -> None:
        self.variables = tuple(variables)
        self._position = {variable: i for i, variable in enumerate(self.variables)}
        self.context = fmpq_mpoly_ctx.get(("u", len(self.variables)), "degrevlex")

    def of(self, poly: Poly) -> fmpq_mpoly:
        terms, common = {}, fmpz(1)
        for monomial, value in poly.terms.items():
            if common % value.q:  # FLINT puts all the terms over one denominator
                common = common.lcm(value.q)
                afford_exact(len(poly.terms), common.bit_length(), len(poly.terms))
            exponents = [0] * len(self.variables)
            for variable, power in monomial:
                exponents[self._position[variable]] = power
            terms[tuple(exponents)] = value
        return self.context.from_dict(terms)

    def poly(self, element: fmpq_mpoly) -> Poly:
        return Poly(
            (tuple(sorted((v, int(e)) for v, e in zip(self.variables, row, strict=True) if e)), c)
            for row, c in element.terms()
        )

    def compose(self, poly: Poly, images: Mapping[int, Poly]) -> fmpq_mpoly:
        """`poly` with every variable replaced by its image, as an element of this ring."""
        if not poly.variables:
            return self.context.constant(poly.constant)
        source, count, bits, degree = Ring(sorted(poly.variables)), 0, 0, 0
        size_of = cache(
            lambda v, power: (*images[v].size_of_power(power), images[v].degree * power)
        )
        for monomial in poly.terms:
            sizes = [size_of(*pair) for pair in monomial]
            count += prod(terms for terms, _, _ in sizes)
            bits = max(bits, sum(length for _, length, _ in sizes))
            degree = max(degree, sum(own for _, _, own in sizes))
        most = comb(len(self.variables) + degree, degree)
        afford_exact(min(count, most * len(poly.terms)), bits + poly.bits, min(count, most))
        arguments = [self.of(images[variable]) for variable in source.variables]
        return source.of(poly).compose(*arguments, ctx=self.context)


def norm(element: fmpq_mpoly) -> fmpq:
    """The sum of the coefficients' sizes: a bound on |element| over the unit box."""
    return sum(map(abs, element.coeffs()), fmpq(0))
