"""One sum-of-squares identity, and the exact bound on what it leaves over.

In scaled variables u,
    polynomial = Σ weight · (sum of squares) + Σ multiplier · equality + residual,
where each weight is known to be non-negative. So polynomial >= residual wherever the facts hold.
A Gram matrix is given by a factor F, as FᵀF, and so is positive semidefinite by its form.
"""

import re
from collections.abc import Mapping, Sequence
from math import comb
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpz, fmpz_mat

from polyimage.checker.budget import afford, afford_exact
from polyimage.checker.exact.intervals import Box
from polyimage.checker.exact.lifting import Fact
from polyimage.checker.exact.polynomial import Poly, Ring, exponent, natural, norm
from polyimage.checker.numerals import rational
from polyimage.errors import ProofError, require


def sum_of_squares(ring: Ring, monomials: Sequence[Sequence[int]], factor: fmpz_mat) -> fmpq_mpoly:
    """Σ_i (Σ_j factor[i, j] · monomial_j)²."""
    # Exponents are packed as digits that cannot carry, so monomials multiply by adding keys.
    base = 2 * max((e for row in monomials for e in row), default=0) + 1
    places = [base**i for i in range(len(ring.variables))]
    keys = [sum(exponent(e) * p for e, p in zip(row, places, strict=True)) for row in monomials]
    size = len(keys)
    afford_exact(size**2 * (10 + factor.nrows() // 20), base.bit_length() * len(places), size**2)
    gram = factor.transpose() * factor
    sums: dict[int, fmpz] = {}
    for i, key in enumerate(keys):
        afford()
        for j in range(i + 1, size):
            product = key + keys[j]
            sums[product] = sums.get(product, 0) + gram[i, j]
    sums = {key: 2 * value for key, value in sums.items()}
    for i, key in enumerate(keys):
        sums[2 * key] = sums.get(2 * key, 0) + gram[i, i]
    return ring.context.from_dict(
        {tuple(key // place % base for place in places): value for key, value in sums.items()}
    )


def _product(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if a and b:
        bits = sum(max(map(fmpq.height_bits, each.coeffs())) for each in (a, b))
        degree, count = int(a.total_degree() + b.total_degree()), len(a) * len(b)
        afford_exact(count, bits, min(count, comb(a.context().nvars() + degree, degree)))
    return a * b


def _read_factor(rows: Sequence[str], width: int) -> fmpz_mat:
    entries: list[int] = []
    afford_exact(len(rows) * width, 0, len(rows) * width)
    for row in rows:
        require(re.fullmatch(r"[-0-9 ]*", row), "a Gram factor holds something but integers")
        numbers = row.split()
        require(len(numbers) <= width, "a Gram factor has more columns than monomials")
        entries += [*map(int, numbers), *[0] * (width - len(numbers))]
    return fmpz_mat(len(rows), width, entries)


class Identity:
    """Holds copies of all that it needs, so `check` can run later or in another process."""

    def __init__(self, step: Mapping[str, Any], facts: Sequence[Fact], box: Box) -> None:
        self.step = step
        self.polynomial = Poly.from_data(step["polynomial"])
        self.margin = rational(step["margin"])
        self.power = exponent(step["power"])
        self.frame = {natural(v): (rational(c), rational(r)) for v, c, r in step["frame"]}
        self.variables = [natural(v) for v in step["variables"]]
        require(len(set(self.variables)) == len(self.variables), "a variable is repeated")
        self.outside = set()  # variables not known to have |u| <= 1
        for variable, (centre, radius) in self.frame.items():
            low, high = box[variable]
            if low is None or high is None or low < centre - radius or high > centre + radius:
                require(radius > 0, "a variable that is not fixed has no scale")
                self.outside.add(variable)
        self.unbounded = [v for v in self.variables if v in self.outside]
        require(
            not self.unbounded or (self.power > 0 and self.power % 2 == 0),
            "a variable is not shown to lie within its frame",
        )
        equalities = [i for _, i in step["let"]] + [term["fact"] for term in step["multiples"]]
        weights = [i for term in step["squares"] for i in term["facts"]]
        self.facts = {natural(i): facts[i].poly for i in equalities + weights}
        require(all(facts[i].is_equality for i in equalities), "an inequality is used as equality")

    def conclusion(self) -> Poly:
        """Non-negative if `check` passes: |u^α| <= 1 + Σ u_i^power over the unbounded u_i."""
        envelope = Poly.of(1)
        for variable in self.unbounded:
            centre, radius = self.frame[variable]
            envelope += ((Poly.variable(variable) - centre) * (1 / radius)) ** self.power
        return self.polynomial + envelope * self.margin

    def check(self) -> None:
        residual = self.residual()
        positions = [self.variables.index(variable) for variable in self.unbounded]
        if positions:
            degrees = (sum(row[i] for i in positions) for row in residual.monoms())
            require(max(degrees, default=0) <= self.power, "a residual outgrows its envelope")
        require(norm(residual) <= self.margin, "an identity's residual exceeds its margin")

    def residual(self) -> fmpq_mpoly:
        ring, images = Ring(self.variables), self._images()
        residual = ring.compose(self.polynomial, images)
        for term in self.step["squares"]:
            scale = rational(term["scale"])
            require(scale >= 0, "a sum of squares has a negative scale")
            weight = ring.context.constant(scale)
            for index in term["facts"]:
                weight = _product(weight, ring.of(self._local(index, images)))
            for variable in term["boxes"]:
                require(variable not in self.outside, "a box is used that is not proved")
                centre, radius = self.frame[variable]
                moved = ring.of(images[variable] - centre)
                weight = _product(weight, radius**2 - _product(moved, moved))
            factor = _read_factor(term["factor"], len(term["monomials"]))
            residual -= _product(weight, sum_of_squares(ring, term["monomials"], factor))
        for term in self.step["multiples"]:
            multiplier = ring.of(Poly.from_data(term["multiplier"]))
            residual -= _product(multiplier, ring.of(self._local(term["fact"], images)))
        return residual

    def _images(self) -> dict[int, Poly]:
        """Each framed variable as a polynomial in the scaled ones that are not eliminated."""
        images = {v: Poly.variable(v) * r + c for v, (c, r) in self.frame.items()}
        for variable, index in self.step["let"]:
            value = self._local(index, images).solved_for(variable)
            if value is None:
                raise ProofError("an equality cannot be solved for its variable")
            images = {v: image.substitute({variable: value}) for v, image in images.items()}
        return images

    def _local(self, index: int, images: Mapping[int, Poly]) -> Poly:
        fact = self.facts[index]
        require(fact.variables <= images.keys(), "a fact has a variable with no frame")
        return fact.substitute(images)
