"""Between the user's units and the unit coordinates of a box."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from polyimage.checker.claim import Ranges
from polyimage.checker.rounded.rounding import EPSILON
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float


class Units:
    """The user's y = offset + matrix @ u."""

    def __init__(self, axes: Sequence[Sequence[fmpq]], ranges: Ranges) -> None:
        self.ranges = ranges
        rows = zip(axes, ranges, strict=True)
        self._to_unit = fmpq_mat([[2 * a / (high - low) for a in row] for row, (low, high) in rows])
        centres = fmpq_mat([[(low + high) / 2] for low, high in ranges])
        self._origin = fmpq_mat(list(map(list, axes))).solve(centres)
        self.offset, self.matrix = _floats(self._origin)[:, 0], _floats(self._to_unit.inv())
        self.jacobian = float(abs(1 / self._to_unit.det()))
        if not 1e-300 < self.jacobian < 1e300:
            raise OverflowError("the region's volume is not a double")

    def to_user(self, unit: Array) -> Array:
        return self.offset + unit @ self.matrix.T

    def rounding(self) -> Array:
        """In unit coordinates: a bound on how far `to_user` misplaces a point of the box."""
        reach = abs(self.matrix).sum(axis=1)
        error = np.spacing(abs(self.offset) + 2 * reach) + (len(reach) + 3) * EPSILON * 2 * reach
        return abs(_floats(self._to_unit)) @ error

    def moved_from(self, other: Ranges, unit: Array) -> Array:
        """From the unit coordinates of another box on the same axes."""
        pairs = list(zip(self.ranges, other, strict=True))
        scale = [float((d - c) / (b - a)) for (a, b), (c, d) in pairs]
        return unit * scale + [float((c + d - a - b) / (b - a)) for (a, b), (c, d) in pairs]

    def to_unit(self, points: Array) -> tuple[Array, Array]:
        """From the user's units: the coordinates, and bounds on their error and on two ulps."""
        matrix, moved = _floats(self._to_unit), points - self.offset
        rounded = fmpq_mat([[from_float(value)] for value in self.offset])
        shift = _floats(self._to_unit * (rounded - self._origin))[:, 0]
        doubt = 2 * np.spacing(abs(points)) + (len(shift) + 3) * EPSILON * abs(moved)
        return moved @ matrix.T + shift, 1.01 * doubt @ abs(matrix).T + EPSILON * (
            4 + 2 * abs(shift)
        )


def _floats(matrix: fmpq_mat) -> Array:
    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])


def region_volume(axes: Sequence[Sequence[fmpq]], region: Ranges) -> float:
    """Of the box B, in the user's units."""
    return Units(axes, region).jacobian * 2.0 ** len(region)
