"""One polynomial that is positive on some pieces of B, and on as little else as can be.

For an outer shape the pieces are the enclosure. For an inner one they are all that is not in the
inner set, and the polynomial is then negated.

The fit is a logistic regression in which the pieces' points weigh heavily. The other points are
weighted down the more they are misjudged, so that the loss comes to count them.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq
from scipy.optimize import minimize
from scipy.special import expit

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.exclusion import UnitPolynomials, powers_up_to, substituted
from polyimage.checker.statement import coordinate_polys
from polyimage.points.volume import even_points
from polyimage.shapes.image import Image, vertices_of
from polyimage.shapes.supremum import supremum
from polyimage.support.arrays import Array, chebyshev_table
from polyimage.support.decimals import from_float, nearest, round_toward

SAMPLES, MOST_VERTICES = 40_000, 20_000
HEAVY = 100  # the weight of a point that must be positive, against one that should not be
MARGIN = math.log(HEAVY)  # about the least value that such points get
ROUNDS, STEPS = 12, 25  # of weights, and of Newton's method for each
RIDGE = 1e-10
FAR = 25  # beyond this value, a point adds nothing to the curvature
PRECISION = 0.02  # of the proved constant, in the fit's own values
COEFFICIENT_ERROR = 0.002  # the most that rounding one coefficient changes those


def polynomial_shape(image: Image, degree: int, side: int) -> dict[str, Any]:
    """`side` is 1 for an outer shape, and -1 for an inner one."""
    size, bracket = image.size, image.bracket
    samples = 2 * even_points(SAMPLES, size) - 1
    if bracket.claim.is_round:
        # An inner shape must avoid the box's corners too, but they are no gain to it.
        is_counted = (np.linalg.norm(samples, axis=1) <= 1) | (side < 0)
        samples = samples[is_counted]
    if side > 0:
        pieces, cut, edge = image.enclosure, bracket.expansions, image.enclosure_points()
        must = image.may_hold(samples)
    else:
        pieces, cut, edge = image.unreached, None, vertices_of(image.unreached)
        must = ~image.surely_reaches(samples)
    edge = np.random.default_rng(0).permutation(edge)[:MOST_VERTICES]
    powers = np.array(powers_up_to(degree, size))
    held, others = (
        chebyshev_table(own, powers) for own in (np.vstack([edge, samples[must]]), samples[~must])
    )
    origin, poly = _in_short_numbers(image, _from_chebyshev(_fitted(held, others), powers))
    moved = [output - at for output, at in zip(image.outputs, origin, strict=True)]
    lack = supremum(pieces, UnitPolynomials([-substituted(poly, moved)], size), PRECISION, cut)
    constant = poly.constant + from_float(max(lack, -1e9) + PRECISION / 10)
    poly = poly - poly.constant + round_toward(1, constant, from_float(PRECISION), 1)
    return {
        "kind": "polynomial",
        "origin": list(map(str, origin)),
        "polynomial": (poly * side).to_data(),
    }


def _fitted(held: Array, others: Array) -> Array:
    """Coefficients, from the values of the basis at the points of each kind."""
    table = np.vstack([-held, others])  # so that every point should have a negative value
    weights = np.concatenate([np.full(len(held), float(HEAVY)), np.ones(len(others))])

    def loss(c: Array) -> tuple[float, Array]:
        values = table @ c
        return weights @ np.logaddexp(0, values) + RIDGE * c @ c, (
            weights * expit(values)
        ) @ table + 2 * RIDGE * c

    def curvature(c: Array) -> Array:
        values = table @ c
        near = np.flatnonzero(abs(values) < FAR)
        rows = (
            table[near]
            * np.sqrt(weights[near] * expit(values[near]) * expit(-values[near]))[:, None]
        )
        return np.asarray(rows.T @ rows + 2 * RIDGE * np.eye(len(c)))

    found, best = np.zeros(table.shape[1]), (np.inf, np.zeros(table.shape[1]))
    for _ in range(ROUNDS):
        options = {
            "maxiter": STEPS,
            "initial_trust_radius": 10 + np.linalg.norm(found),
            "max_trust_radius": 1e12,
            "gtol": 1e-2,
        }
        found = minimize(
            loss, found, jac=True, hess=curvature, method="trust-exact", options=options
        ).x
        excess = others @ found - (held @ found).min()
        best = min(best, (np.count_nonzero(excess >= 0), found), key=lambda pair: pair[0])
        weights[len(held) :] = 1 / (1 + np.logaddexp(0, others @ found) / MARGIN)
    return best[1]


def _from_chebyshev(coefficients: Array, powers: Array) -> Poly:
    def chebyshev(variable: int, degree: int) -> Poly:
        weights = np.polynomial.chebyshev.cheb2poly([0] * degree + [1])
        return Poly.sum(Poly.variable(variable) ** k * int(own) for k, own in enumerate(weights))

    table = [[chebyshev(j, k) for k in range(powers.max() + 1)] for j in range(powers.shape[1])]
    return Poly.sum(
        reduce(Poly.__mul__, (table[j][k] for j, k in enumerate(row))) * from_float(c)
        for c, row in zip(coefficients, powers, strict=True)
    )


def _in_short_numbers(image: Image, poly: Poly) -> tuple[list[fmpq], Poly]:
    """From the unit coordinates to the outputs, less an origin where B is far from 0."""
    units, size = image.units, image.size
    extents, centre = abs(units.matrix).sum(axis=1), image.to_user(np.zeros(size))
    origin = [
        nearest(at, extent, 1) if abs(float(at)) > 2 * extent else fmpq(0)
        for at, extent in zip(centre, extents, strict=True)
    ]
    outputs = {j: Poly.variable(j) + at for j, at in enumerate(origin)}
    coordinates = coordinate_polys(
        {"axes": [list(map(str, row)) for row in image.bracket.claim.axes]}
    )
    in_units = [
        (z.substitute(outputs) * 2 - low - high) * (1 / (high - low))
        for z, (low, high) in zip(coordinates, image.bracket.region, strict=True)
    ]
    reach = [
        from_float(extent) + abs(at - own)
        for extent, at, own in zip(extents, centre, origin, strict=True)
    ]
    terms = []
    for monomial, c in substituted(poly, in_units).terms.items():
        largest = math.prod((reach[j] ** power for j, power in monomial), start=fmpq(1))
        terms.append((monomial, nearest(c, 2 * from_float(COEFFICIENT_ERROR) / largest, 0)))
    return origin, Poly(terms)
