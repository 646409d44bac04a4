"""One polynomial that is positive on some pieces of B, and on as little else as can be.

For an outer shape the pieces are the enclosure. For an inner one they are all that is not in the
inner set, and the polynomial is then negated.

The fit is a logistic regression in which the pieces' points weigh heavily. The other points are
weighted down the more they are misjudged, so that the loss comes to count them.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy.optimize import minimize
from scipy.special import expit

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.exclusion import (
    UnitPolynomials,
    may_hold_points,
    powers_up_to,
    substituted,
)
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.pieces import Pieces
from polyimage.checker.statement import coordinate_polys
from polyimage.points.volume import even_points
from polyimage.shapes.image import Image, vertices_of
from polyimage.shapes.sealing import sealed
from polyimage.shapes.supremum import supremum
from polyimage.support.arrays import Array, Indices, Mask, chebyshev_table
from polyimage.support.decimals import from_float, nearest, round_toward

Data = dict[str, Any]
SAMPLES, MOST_VERTICES = 40_000, 20_000
HEAVY = 100  # the weight of a point that must be positive, against one that should not be
MARGIN = math.log(HEAVY)  # about the least value that such points get
BOOST = 10  # of that weight, in each round in which the point is negative
SEARCH_DEPTH, SEARCHED, MOST_MISSED = 6, 4000, 300  # in seeking more such points
ROUNDS, STEPS = 12, 25  # of weights, and of Newton's method for each
RIDGE = 1e-6  # without it the fit grows so steep that its constant can be proved only loosely
FAR = 25  # beyond this value, a point adds nothing to the curvature
PRECISION = 0.02  # of the proved constant, in the fit's own values
COEFFICIENT_ERROR = 0.002  # the most that rounding one coefficient changes those


class Covered(NamedTuple):
    """Where the polynomial must be positive."""

    pieces: Pieces
    cut: Expansions | None  # which may leave out parts of those
    edge: Array  # points of them that lie close along their edge
    holds: Callable[[Array], Mask]


def outer_polynomial(image: Image, degree: int) -> Data:
    covered = Covered(
        image.enclosure, image.bracket.expansions, image.enclosure_points(), image.may_hold
    )
    samples = 2 * even_points(SAMPLES, image.size) - 1
    if image.bracket.claim.is_round:
        samples = samples[np.linalg.norm(samples, axis=1) <= 1]
    return _to_data(*_positive_on(covered, image, degree, samples))


def inner_polynomial(image: Image, degree: int) -> tuple[Data, Data]:
    """The shape and its proof."""
    reached, samples = sealed(image), 2 * even_points(SAMPLES, image.size) - 1
    covered = Covered(
        reached.outside, None, vertices_of(reached.outside), lambda u: ~reached.holds(u)
    )
    origin, poly = _positive_on(covered, image, degree, samples)
    return _to_data(origin, -poly), {"seals": reached.data}


def _to_data(origin: list[fmpq], poly: Poly) -> Data:
    return {"kind": "polynomial", "origin": list(map(str, origin)), "polynomial": poly.to_data()}


def _positive_on(
    covered: Covered, image: Image, degree: int, samples: Array
) -> tuple[list[fmpq], Poly]:
    """An origin, and a polynomial in the outputs' distances from it."""
    poly = _fitted(covered, np.array(powers_up_to(degree, image.size)), samples)
    origin, poly = _in_short_numbers(image, poly)
    moved = [output - at for output, at in zip(image.outputs, origin, strict=True)]
    negated = UnitPolynomials([-substituted(poly, moved)], image.size)
    lack = supremum(covered.pieces, negated, PRECISION, covered.cut)
    constant = poly.constant + from_float(lack + PRECISION / 10)
    return origin, poly - poly.constant + round_toward(1, constant, from_float(PRECISION), 1)


def _fitted(covered: Covered, powers: Indices, samples: Array) -> Poly:
    """In the unit coordinates."""
    is_held = covered.holds(samples)
    edge = np.random.default_rng(0).permutation(covered.edge)[:MOST_VERTICES]
    # Newton's steps need a basis that is well scaled on the smaller of the two kinds.
    fewer = np.vstack([min(samples[is_held], samples[~is_held], key=len), edge[: len(powers)]])
    table = np.vstack(
        [chebyshev_table(fewer, powers) / len(fewer) ** 0.5, 1e-6 * np.eye(len(powers))]
    )
    basis = np.linalg.inv(np.linalg.qr(table, mode="r"))
    held = chebyshev_table(np.vstack([edge, samples[is_held]]), powers) @ basis
    others = chebyshev_table(samples[~is_held], powers) @ basis
    heavy, light = np.full(len(held), float(HEAVY)), np.ones(len(others))
    found, tried = np.zeros(len(powers)), []
    for _ in range(ROUNDS):
        found = _regressed(np.vstack([-held, others]), np.concatenate([heavy, light]), found)
        tried.append(found)
        missed = chebyshev_table(_missed(covered, from_chebyshev(basis @ found, powers)), powers)
        held, heavy = np.vstack([held, missed @ basis]), np.append(heavy, [HEAVY] * len(missed))
        # A lone point, as in a crack, must not be outweighed: the constant would pay for it.
        heavy *= np.where(held @ found < 0, BOOST, 1)
        light = 1 / (1 + np.logaddexp(0, others @ found) / MARGIN)
    best = min(tried, key=lambda c: int(np.count_nonzero(others @ c >= (held @ c).min())))
    return from_chebyshev(basis @ best, powers)


def _missed(covered: Covered, poly: Poly) -> Array:
    """Some points of the pieces at which the polynomial is negative, the lowest first."""
    pieces, size = covered.pieces, covered.edge.shape[1]
    negated = UnitPolynomials([-poly], size)
    for _ in range(SEARCH_DEPTH * size):
        (lack,) = negated.on(pieces.centre, pieces.half).highest(pieces)
        worst = np.argsort(-lack)[: min(np.count_nonzero(lack > 0), SEARCHED)]
        pieces = may_hold_points(pieces.taken(worst).halved(), covered.cut)
    points = vertices_of(pieces)
    (lack,) = negated.on(points, 0 * points).value
    rows = np.argsort(-lack)[: np.count_nonzero(lack > 0)]
    return np.asarray(points[rows[:: 1 + len(rows) // MOST_MISSED]])


def _regressed(table: Array, weights: Array, start: Array) -> Array:
    """Coefficients that make the rows' values negative, by the logistic loss."""

    def loss(c: Array) -> tuple[float, Array]:
        values = table @ c
        gradient = (weights * expit(values)) @ table + 2 * RIDGE * c
        return float(weights @ np.logaddexp(0, values) + RIDGE * c @ c), gradient

    def curvature(c: Array) -> Array:
        values = table @ c
        near = np.flatnonzero(abs(values) < FAR)
        slopes = weights[near] * expit(values[near]) * expit(-values[near])
        return np.asarray((table[near].T * slopes) @ table[near] + 2 * RIDGE * np.eye(len(c)))

    radius = 10 + np.linalg.norm(start)
    options = {
        "maxiter": STEPS,
        "initial_trust_radius": radius,
        "max_trust_radius": 1e30,
        "gtol": 0.01,
    }
    found = minimize(loss, start, jac=True, hess=curvature, method="trust-exact", options=options)
    return np.asarray(found.x)


def from_chebyshev(coefficients: Array, powers: Indices) -> Poly:
    def chebyshev(variable: int, degree: int) -> Poly:
        weights = np.polynomial.chebyshev.cheb2poly([0] * degree + [1])
        return Poly.sum(Poly.variable(variable) ** k * int(own) for k, own in enumerate(weights))

    table = [[chebyshev(j, k) for k in range(powers.max() + 1)] for j in range(powers.shape[1])]
    return Poly.sum(
        reduce(Poly.__mul__, (table[j][k] for j, k in enumerate(row))) * from_float(c)
        for c, row in zip(coefficients, powers, strict=True)
    )


def in_outputs(image: Image, poly: Poly) -> Poly:
    """From the unit coordinates."""
    axes = [list(map(str, row)) for row in image.bracket.claim.axes]
    sides = zip(coordinate_polys({"axes": axes}), image.bracket.region, strict=True)
    return substituted(
        poly, [(z * 2 - low - high) * (1 / (high - low)) for z, (low, high) in sides]
    )


def _in_short_numbers(image: Image, poly: Poly) -> tuple[list[fmpq], Poly]:
    """From the unit coordinates to the outputs, less an origin where B is far from 0."""
    units, size = image.units, image.size
    extents, centre = abs(units.matrix).sum(axis=1), image.to_user(np.zeros(size))
    origin = [
        nearest(at, extent, 1) if abs(float(at)) > 2 * extent else fmpq(0)
        for at, extent in zip(centre, extents, strict=True)
    ]
    moved = substituted(
        in_outputs(image, poly), [Poly.variable(j) + at for j, at in enumerate(origin)]
    )
    reach = [
        from_float(extent) + abs(at - own)
        for extent, at, own in zip(extents, centre, origin, strict=True)
    ]
    terms = []
    for monomial, c in moved.terms.items():
        largest = math.prod((reach[j] ** power for j, power in monomial), start=fmpq(1))
        terms.append((monomial, nearest(c, 2 * from_float(COEFFICIENT_ERROR) / largest, 0)))
    return origin, Poly(terms)
