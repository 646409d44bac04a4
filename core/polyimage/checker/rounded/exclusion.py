"""Showing that no point of some pieces makes all of some polynomials non-negative.

On a piece, a polynomial is at most c + a·e + r, where r sums the sizes of the higher terms of its
expansion about the centre. A piece on which no polynomial's bound is negative is halved.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.claim import Ranges
from polyimage.checker.exact.polynomial import Poly, Ring
from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.partition import SMALLEST_HALF
from polyimage.checker.rounded.pieces import Pieces, enclosure_of
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up_size
from polyimage.checker.rounded.slabs import furthest
from polyimage.errors import require
from polyimage.work import spend_on_arrays

MOST_MONOMIALS, MOST_DEGREE = 2000, 40
MOST_PIECES = 2 * 10**7  # in all
BATCH_PIECES = 4096
BATCH_NUMBERS = 10**6


class Expansion(NamedTuple):
    """By polynomial and box: it lies within value + slopes · e ± rest."""

    value: Array
    slopes: Array
    rest: Array

    def highest(self, pieces: Pieces) -> Array:
        cube, bounds = (0 * pieces.half, 0 * pieces.half + 1), []
        for value, slopes, rest in zip(*self, strict=True):
            linear = furthest(slopes, *cube, pieces.normal, pieces.offsets)
            bounds.append(value + linear + rest + sum_error(abs(value) + abs(linear) + rest, 3))
        return np.array(bounds)


class UnitPolynomials:
    """In the unit coordinates of B, which are the variables 0 to size - 1."""

    def __init__(self, polys: Sequence[Poly], size: int) -> None:
        self._degree = max(1, *(poly.degree for poly in polys))
        is_small = self._degree <= MOST_DEGREE
        require(
            is_small and math.comb(size + self._degree, size) <= MOST_MONOMIALS,
            "a shape is too large",
        )
        powers = powers_up_to(self._degree, size)
        place = {own: i for i, own in enumerate(powers)}
        afford(size=16 * len(polys) * len(powers) ** 2)
        # With w = centre + half·e, the term of e^b is half^b · Σ_g shifts[b, g] · centre^g.
        self._shifts = np.zeros((len(polys), len(powers), len(powers)))
        for shifts, poly in zip(self._shifts, polys, strict=True):
            for monomial, c in poly.terms.items():
                afford()
                require(all(v < size for v, _ in monomial), "a shape has an unknown variable")
                whole = [dict(monomial).get(v, 0) for v in range(size)]
                for part in product(*(range(n + 1) for n in whole)):
                    ways = math.prod(map(math.comb, whole, part))
                    rest = tuple(n - i for n, i in zip(whole, part, strict=True))
                    shifts[place[part], place[rest]] = int(c.p) * ways / int(c.q)
        self._powers, self._size = np.array(powers), size
        # Since |centre| + half <= 1, all the terms' sizes add up to at most the coefficients'.
        norms = abs(self._shifts[:, 0]).sum(axis=1, keepdims=True)
        roundings = len(powers) + 2 * (self._degree + size) + 4
        self._doubt = sum_error(norms, roundings) + UNDERFLOW * (1 + norms)

    def on(self, centre: Array, half: Array) -> Expansion:
        parts = []
        step = 1 + BATCH_NUMBERS // self._shifts[..., 0].size
        for first in range(0, max(len(half), 1), step):
            afford()
            at, widths = (self._monomials(each[first : first + step]) for each in (centre, half))
            spend_on_arrays(10, self._shifts[..., 0].size * at.shape[1])
            terms = (self._shifts @ at) * widths
            rest = up_size(abs(terms[:, 1 + self._size :]).sum(axis=1), len(at)) + self._doubt
            parts.append(Expansion(terms[:, 0], terms[:, 1 : 1 + self._size].mT, rest))
        return Expansion._make(np.concatenate(each, axis=1) for each in zip(*parts, strict=True))

    def _monomials(self, points: Array) -> Array:
        table = np.cumprod([np.ones_like(points.T), *[points.T] * self._degree], axis=0)
        return np.asarray(math.prod(table[own, j] for j, own in enumerate(self._powers.T)))


def powers_up_to(degree: int, size: int) -> list[tuple[int, ...]]:
    """The exponents of all monomials. The constant comes first, and then each variable in turn."""
    levels = [[(0,) * size]]
    for _ in range(degree):
        raised = ((*own[:j], own[j] + 1, *own[j + 1 :]) for own in levels[-1] for j in range(size))
        levels.append(list(dict.fromkeys(raised)))
    return [own for level in levels for own in level]


def substituted(poly: Poly, images: Sequence[Poly], first: int = 0) -> Poly:
    """With its variables, counted from `first`, replaced by polynomials in as many others."""
    return (ring := Ring(range(len(images)))).poly(
        ring.compose(poly, dict(enumerate(images, first)))
    )


def coordinates_in_units(region: Ranges) -> list[Poly]:
    """Each z, as a polynomial in the unit coordinates."""
    half = fmpq(1, 2)
    return [(Poly.variable(j) * (b - a) + a + b) * half for j, (a, b) in enumerate(region)]


def may_hold_points(pieces: Pieces, cut: Expansions | None) -> Pieces:
    """Those that the polynomials of an enclosure do not exclude."""
    if cut is None or not (cut.tensors or cut.children):
        return pieces
    return pieces.taken(
        cut.volumes(pieces.centre - pieces.half, pieces.centre + pieces.half)[1] > 0
    )


def are_excluded(
    pieces: Pieces, polys: UnitPolynomials, matter: Callable[[Pieces], Pieces] = lambda own: own
) -> bool:
    """`matter` leaves out pieces that are dealt with in another way."""
    # Depth first, so that a false claim soon comes to a piece that is too small to halve.
    stack, count = [pieces], 0
    while stack:
        if (pieces := stack.pop()).size > BATCH_PIECES:
            batches = np.array_split(np.arange(pieces.size), math.ceil(pieces.size / BATCH_PIECES))
            stack += map(pieces.taken, batches)
        elif (pieces := matter(pieces)).size:
            count += pieces.size
            if count > MOST_PIECES or pieces.half.min() < SMALLEST_HALF:
                return False
            highest = polys.on(pieces.centre, pieces.half).highest(pieces)
            stack.append(pieces.taken(np.flatnonzero(~(highest < 0).any(axis=0))).halved())
    return True


def holds_enclosure(poly: Poly, bracket: Bracket) -> bool:
    """Whether a polynomial in the unit coordinates is positive on all of the enclosure."""
    negated = UnitPolynomials([-poly], bracket.claim.size)
    matter = partial(may_hold_points, cut=bracket.expansions)
    return are_excluded(enclosure_of(bracket), negated, matter)
