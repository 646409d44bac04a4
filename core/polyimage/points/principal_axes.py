"""Turn B to follow a thin, slanted image."""

import numpy as np
from flint import fmpq

from polyimage.checker.claim import Ranges
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float, round_toward

Axes = list[list[fmpq]]
WORTH_TILTING = 0.3  # the tilted box's share of the upright one's volume
THINNEST = 1e-3  # of the longest side, for an image with no thickness


def upright(size: int) -> Axes:
    return [[fmpq(int(i == j)) for j in range(size)] for i in range(size)]


def tilt(ranges: Ranges, points: Array) -> tuple[Axes, list[fmpq]] | None:
    """The image's principal axes, if a box along them is much smaller; and their least widths.

    The points are in the unit coordinates of an upright box with these ranges.
    """
    if len(points) <= len(ranges) or np.ptp(points, axis=0).min() < 1e-9:
        return None
    widths = np.ptp(points, axis=0)
    points = (points - points.mean(axis=0)) / widths
    directions = np.linalg.svd(points, full_matrices=False)[2]
    extents = np.ptp(points @ directions.T, axis=0)
    if extents.prod() > WORTH_TILTING:
        return None
    is_flat = extents < 1e-8 * extents.max()
    digits = 3 - int(np.log10(np.where(is_flat, THINNEST, extents).min()))
    axes = []
    for direction in directions:
        row = []
        for weight, width, (low, high) in zip(direction, widths, ranges, strict=True):
            unit = 2 / (from_float(width) * (high - low))
            row.append(round_toward(1, from_float(weight) * unit, unit, digits))
        axes.append(row)
    return axes, [from_float(THINNEST * extents.max() * flat) for flat in is_flat]


def axes_text(axes: Axes) -> list[list[str]]:
    """As a result stores them, and as the checker reads them."""
    return [list(map(str, row)) for row in axes]
