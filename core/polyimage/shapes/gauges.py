"""Fitting a convex shape to points around the origin.

A shape's *gauge* at a point is the factor by which it must be scaled to just reach that point. So
a shape that holds all the points has the log volume  log vol + m·max log gauge,  and one that
avoids them all has the same with min. The max or the min is smoothed, and then less and less.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtri, softmax

from polyimage.points.volume import even_points
from polyimage.support.arrays import Array

TEMPERATURES = (0.03, 0.01, 0.002, 0.0004)  # of the smoothing, in the logarithm of the gauge
STEPS = 60  # for each
VOLUME_RAYS = 8192
LEAST_GAUGE = 1e-3  # an unbounded shape counts as one that reaches this far

Pullback = Callable[[Array], Array]  # from weights on the points' log gauges to a gradient


@cache
def directions(count: int, size: int) -> Array:
    """Unit vectors, evenly spread."""
    if size <= 2:
        angles = 2 * np.pi * np.arange(count if size == 2 else 2) / (count if size == 2 else 2)
        return np.column_stack([np.cos(angles), np.sin(angles)])[:, :size]
    vectors = ndtri(even_points(count, size).clip(1e-9, 1 - 1e-9))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


class Family(ABC):
    """Shapes of one kind. Their parameters are one array."""

    @abstractmethod
    def log_gauges(self, shape: Array, points: Array, blur: float = 0) -> tuple[Array, Pullback]:
        """`blur` rounds the shape's corners, so that they can slide along a row of points."""

    @abstractmethod
    def log_volume(self, shape: Array) -> tuple[float, Array]:
        """Up to a constant, with its gradient."""


class Polytopes(Family):
    """The rows of a matrix A, for the set A·z <= 1."""

    def log_gauges(self, shape: Array, points: Array, blur: float = 0) -> tuple[Array, Pullback]:
        heights = np.maximum(shape @ points.T, LEAST_GAUGE)
        highest = heights.max(axis=0)
        # With a blur, the gauge is the heights' norm of the order 1/blur.
        shares = (
            np.exp(np.log(heights / highest).clip(-50 * blur) / blur)
            if blur
            else heights == highest
        )
        totals = shares.sum(axis=0)

        def pullback(weights: Array) -> Array:
            return np.asarray((shares * (weights / totals) / heights) @ points)

        return np.log(highest) + blur * np.log(totals), pullback

    def log_volume(self, shape: Array) -> tuple[float, Array]:
        """It is the mean over all directions of the radius to the power m."""
        size = shape.shape[1]
        gauges, pullback = self.log_gauges(shape, directions(VOLUME_RAYS, size))
        return float(logsumexp(-size * gauges)), -size * pullback(softmax(-size * gauges))


class Boxes(Family):
    """The logarithms of the distances to its faces, whose normals are given in opposite pairs."""

    def __init__(self, normals: Array) -> None:
        self.normals = normals

    def rows(self, shape: Array) -> Array:
        return np.asarray(self.normals / np.exp(shape)[:, None])

    def log_gauges(self, shape: Array, points: Array, blur: float = 0) -> tuple[Array, Pullback]:
        gauges, pullback = Polytopes().log_gauges(self.rows(shape), points, blur)
        return gauges, lambda weights: -(pullback(weights) * self.rows(shape)).sum(axis=1)

    def log_volume(self, shape: Array) -> tuple[float, Array]:
        pairs = shape.reshape(-1, 2)
        return float(logsumexp(pairs, axis=1).sum()), softmax(pairs, axis=1).ravel()


class Ellipsoids(Family):
    """A matrix L over one more row c, for the set |L·(z - c)| <= 1."""

    def log_gauges(self, shape: Array, points: Array, blur: float = 0) -> tuple[Array, Pullback]:
        matrix, moved = shape[:-1], points - shape[-1]
        images = moved @ matrix.T
        squares = (images**2).sum(axis=1) + LEAST_GAUGE**2

        def pullback(weights: Array) -> Array:
            weighted = images * (weights / squares)[:, None]
            return np.vstack([weighted.T @ moved, -weighted.sum(axis=0) @ matrix])

        return np.log(squares) / 2, pullback

    def log_volume(self, shape: Array) -> tuple[float, Array]:
        gradient = np.vstack([-np.linalg.pinv(shape[:-1]).T, 0 * shape[-1]])
        return -float(np.linalg.slogdet(shape[:-1])[1]), gradient


class Fit(NamedTuple):
    shape: Array
    scale: float  # at which it just holds the points, or just avoids them
    log_volume: float  # at that scale


def measured(family: Family, shape: Array, points: Array, side: int) -> Fit:
    """`side` is 1 for a shape around the points, and -1 for one among them."""
    log_scale = side * float((side * family.log_gauges(shape, points)[0]).max())
    return Fit(shape, np.exp(log_scale), family.log_volume(shape)[0] + points.shape[1] * log_scale)


def tuned(family: Family, start: Array, points: Array, side: int, warm: int = 0) -> Fit:
    """A start that is already good may skip the first `warm` temperatures."""
    size, fits = points.shape[1], [measured(family, start, points, side)]

    def cost(flat: Array, temperature: float) -> tuple[float, Array]:
        gauges, pullback = family.log_gauges(
            flat.reshape(start.shape), points, temperature * (side < 0)
        )
        volume, gradient = family.log_volume(flat.reshape(start.shape))
        levels = side * gauges / temperature
        gradient = side * (gradient + size * pullback(softmax(levels)))
        return side * volume + size * temperature * logsumexp(levels), gradient.ravel()

    for temperature in TEMPERATURES[warm:]:
        options = {"maxiter": STEPS, "maxfun": 2 * STEPS}
        found = minimize(
            cost, fits[-1].shape.ravel(), (temperature,), "L-BFGS-B", True, options=options
        )
        fit = measured(family, found.x.reshape(start.shape), points, side)
        # An inner shape must not slip out between the points, away from the origin.
        at_origin = np.exp(family.log_gauges(fit.shape, np.zeros((1, size)))[0][0])
        if np.isfinite(fit.log_volume) and (side > 0 or at_origin < fit.scale):
            fits.append(fit)
    return min(fits, key=lambda fit: side * fit.log_volume)
