"""A fitted convex shape in short exact numbers. Its size is still open."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.shapes.image import Image
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float, nearest, round_toward

DIGITS = 5  # against the shape's own size


class View(NamedTuple):
    """Coordinates z = matrix · (u - centre), in which the shape is about round."""

    centre: Array
    matrix: Array

    @staticmethod
    def of(points: Array, centre: Array) -> "View":
        moved = points - centre
        _, spreads, axes = np.linalg.svd(moved / len(points) ** 0.5, full_matrices=False)
        return View(centre, axes / np.maximum(spreads, 1e-9 * spreads.max())[:, None])

    def seen(self, points: Array) -> Array:
        return np.asarray((points - self.centre) @ self.matrix.T)

    def from_user(self, image: Image) -> Array:
        """The matrix that takes a step in the outputs to one in z."""
        scales = abs(image.units.matrix).max(axis=1)
        return np.asarray(
            self.matrix @ np.linalg.inv(image.units.matrix / scales[:, None]) / scales
        )


def _texts(numbers: list[fmpq]) -> list[str]:
    return list(map(str, numbers))


@dataclass
class Faces:
    """The set where each row · (y - centre) is at most its unit, times its scale."""

    kind: str  # "polytope"; or "box", whose rows are -e_1, e_1, -e_2 and so on
    centre: list[fmpq]
    rows: list[list[fmpq]]
    units: list[fmpq]
    is_centred: bool = False  # the user gave the centre and the units, and asks for their scale

    @staticmethod
    def of(kind: str, rows: Array, view: View, image: Image) -> "Faces":
        """From rows in z. Each gets 1 as its largest coefficient."""
        to_z = view.from_user(image)
        rows, extents = rows @ to_z, abs(np.linalg.inv(to_z)).sum(axis=1)
        if kind == "box":
            rows = rows * np.kron(np.eye(image.size), [[1], [1]])
        units = 1 / abs(rows).max(axis=1)
        short = [
            [
                nearest(a * unit, unit / extent, DIGITS)
                for a, extent in zip(row, extents, strict=True)
            ]
            for row, unit in zip(rows, units, strict=True)
        ]
        return Faces(kind, image.to_user(view.centre), short, list(map(from_float, units)))

    def gauges(self) -> list[Poly]:
        moved = [Poly.variable(j) - at for j, at in enumerate(self.centre)]
        return [
            Poly.sum(y * (a / unit) for y, a in zip(moved, row, strict=True))
            for row, unit in zip(self.rows, self.units, strict=True)
        ]

    def to_data(self, levels: list[float], side: int) -> dict[str, Any]:
        """Each gauge may reach its level. Rounding makes it larger if `side` is 1, else smaller."""
        if self.is_centred:
            scale = round_toward(side, from_float(levels[0]), from_float(levels[0]), DIGITS - 1)
            pairs = list(zip(self.centre, self.units[::2], strict=True))
            lower, upper = ([at + sign * scale * width for at, width in pairs] for sign in (-1, 1))
            given = {"center": _texts(self.centre), "widths": _texts(self.units[::2])}
            return {
                "kind": "box",
                "lower": _texts(lower),
                "upper": _texts(upper),
                **given,
                "scale": str(scale),
            }
        ends = []
        for row, unit, level in zip(self.rows, self.units, levels, strict=True):
            height = sum(a * at for a, at in zip(row, self.centre, strict=True))
            ends.append(round_toward(side, height + unit * from_float(level), unit, DIGITS - 1))
        if self.kind == "box":
            return {
                "kind": "box",
                "lower": _texts([-end for end in ends[::2]]),
                "upper": _texts(ends[1::2]),
            }
        return {"kind": "polytope", "A": list(map(_texts, self.rows)), "b": _texts(ends)}


@dataclass
class Ellipsoid:
    """The set where (y - centre)ᵀ · matrix · (y - centre) is at most its level."""

    centre: list[fmpq]
    matrix: Array
    extents: Array  # of the shape, along each output

    @staticmethod
    def of(shape: Array, view: View, image: Image) -> "Ellipsoid":
        factor = shape[:-1] @ view.from_user(image)
        extents = np.linalg.norm(np.linalg.inv(factor), axis=1)
        exact = image.to_user(view.centre + np.linalg.solve(view.matrix, shape[-1]))
        widths = 1 / np.linalg.norm(factor, axis=0)
        centre = [nearest(at, width, DIGITS - 1) for at, width in zip(exact, widths, strict=True)]
        return Ellipsoid(centre, factor.T @ factor, extents)

    def _rounded(self, level: float) -> list[list[fmpq]]:
        matrix, scales = (
            (self.matrix + self.matrix.T) / (2 * level),
            1 / np.outer(*[self.extents] * 2),
        )
        return [
            [nearest(entry, scale, DIGITS + 1) for entry, scale in zip(*rows, strict=True)]
            for rows in zip(matrix, scales, strict=True)
        ]

    def gauges(self) -> list[Poly]:
        """Here it is the square of the gauge."""
        moved, matrix = (
            [Poly.variable(j) - at for j, at in enumerate(self.centre)],
            self._rounded(1),
        )
        each = range(len(moved))
        return [Poly.sum(moved[i] * moved[j] * matrix[i][j] for i in each for j in each)]

    def to_data(self, levels: list[float], side: int) -> dict[str, Any]:
        room = side * 2 * len(self.centre) ** 2 * 10.0 ** -(DIGITS + 1)  # for both roundings
        matrix = self._rounded(levels[0] + room * (1 + levels[0]))
        return {
            "kind": "ellipsoid",
            "center": _texts(self.centre),
            "matrix": list(map(_texts, matrix)),
        }


Draft = Faces | Ellipsoid
