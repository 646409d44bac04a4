"""One small set that is proved to hold an image, or to lie within it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import ArrayLike

from polyimage.checker.claim import Claim, read_ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.numerals import rational
from polyimage.checker.rounded.exclusion import UnitPolynomials, substituted
from polyimage.checker.rounded.rounding import above
from polyimage.checker.shape import (
    inequalities_of,
    inequality_lines,
    outputs_in_units,
    polynomial_of,
)
from polyimage.checker.statement import coordinate_polys, region_ranges
from polyimage.errors import ProblemError
from polyimage.points.volume import even_points
from polyimage.problem.model import Problem
from polyimage.proof.units import Units
from polyimage.result.exports import as_points, as_sympy
from polyimage.result.saving import save_document, save_figure
from polyimage.support.arrays import Array, Mask
from polyimage.support.decimals import from_float
from polyimage.support.files import PathLike

if TYPE_CHECKING:
    import sympy
    from matplotlib.figure import Figure

    from polyimage.plots.scene import Scene

Data = dict[str, Any]
VOLUME_POINTS = 2**19


class Shape:
    """Made by `Result.simplify` and `load_result`, which raise ProofError unless it is proved.

    docs/python.md defines each attribute. `scene` is the picture of the result.
    """

    certified = True

    def __init__(self, document: Data, problem: Problem, scene: Callable[[], Scene]) -> None:
        self._document, self._data, self._scene = document, document["shape"], scene
        self.problem = problem
        self.kind: str = self._data["kind"]
        self.which: str = self._data["which"]
        result, size = document["result"], len(problem.outputs)
        self._claim = Claim(result["problem"], result["axes"])
        self._region = read_ranges(result["partition"]["box"])
        self._polys = inequalities_of(self._data, size)

    def _numbers(self, key: str) -> Any:
        if key not in self._data:
            raise AttributeError(f"this {self.kind} has no {key}")
        return np.vectorize(lambda text: float(rational(text)))(self._data[key])

    def _ends(self, key: str, side: int) -> Array:
        """Rounded so that the box in doubles is proved too."""
        self._numbers(key)
        side *= 1 if self.which == "outer" else -1
        return np.array([side * above(side * rational(text)) for text in self._data[key]])

    lower = property(lambda self: self._ends("lower", -1))
    upper = property(lambda self: self._ends("upper", 1))
    scale = property(lambda self: float(self._numbers("scale")))
    A = property(lambda self: self._numbers("A"))
    b = property(lambda self: self._numbers("b"))
    center = property(lambda self: self._numbers("center"))
    matrix = property(lambda self: self._numbers("matrix"))

    @property
    def polynomial(self) -> str:
        if self.kind != "polynomial":
            raise AttributeError(f"this {self.kind} has no polynomial")
        return polynomial_of(self._data, self.problem.outputs)

    @property
    def inequalities(self) -> tuple[str, ...]:
        return tuple(inequality_lines(self._document))

    @cached_property
    def _all_polys(self) -> list[Poly]:
        """In the outputs, each >= 0. A polynomial's set is cut to B."""
        if self.kind != "polynomial":
            return self._polys
        return self._polys + region_polys(self._document["result"])

    @cached_property
    def _in_units(self) -> UnitPolynomials:
        outputs = outputs_in_units(self._claim, self._region)
        polys = [substituted(poly, outputs) for poly in self._all_polys]
        return UnitPolynomials(polys, self._claim.size)

    @cached_property
    def _units(self) -> Units:
        return Units(self._claim.axes, self._region)

    def contains(self, points: ArrayLike) -> Mask:
        """For a (k, m) array in the user's units: k booleans. The answer is exact."""
        array, is_single = as_points(points, self._claim.size)
        with np.errstate(all="ignore"):
            unit, doubt = self._units.to_unit(array)
            value, slopes, rest = self._in_units.on(unit, doubt)
            # Its bound on rounding is for points of B, and grows with the distance from there.
            growth = np.maximum(abs(unit) + doubt, 1).max(axis=1) ** max(
                p.degree for p in self._all_polys
            )
            error = 2 * (abs(slopes).sum(axis=2) + rest * growth)
        inside = np.asarray((value > error).all(axis=0))
        is_unsure = ~inside & ~(value < -error).any(axis=0) & np.isfinite(array).all(axis=1)
        for row in np.flatnonzero(is_unsure):
            at = {j: Poly.of(from_float(each)) for j, each in enumerate(array[row])}
            inside[row] = all(poly.substitute(at).constant >= 0 for poly in self._all_polys)
        return inside[0] if is_single else inside

    def _slack(self, unit: Array) -> Array:
        return np.asarray(self._in_units.on(unit, 0 * unit).value.min(axis=0))

    @cached_property
    def volume(self) -> float:
        """It is exact but for rounding, except that a polynomial's is estimated from samples."""
        size = self._claim.size
        if self.kind == "box":
            sides = read_ranges(zip(self._data["lower"], self._data["upper"], strict=True))
            return float(math.prod((high - low for low, high in sides), start=fmpq(1)))
        if self.kind == "polynomial":
            share = float(np.mean(self._slack(2 * even_points(VOLUME_POINTS, size) - 1) >= 0))
            return share * 2**size * self._units.jacobian
        if self.kind == "ellipsoid":
            determinant = fmpq_mat([list(map(rational, row)) for row in self._data["matrix"]]).det()
            return math.pi ** (size / 2) / math.gamma(size / 2 + 1) / math.sqrt(determinant)
        from polyimage.shapes.polytopes import volume_of

        value, slopes, _ = self._in_units.on(np.zeros((1, size)), np.ones((1, size)))
        return volume_of(-slopes[:, 0], value[:, 0]) * self._units.jacobian

    def to_sympy(self) -> sympy.Basic:
        """The conjunction of its inequalities, exactly."""
        import sympy

        return sympy.And(*(as_sympy(poly, self.problem.outputs) >= 0 for poly in self._all_polys))

    def to_cvxpy(self, y: Any) -> list[Any]:
        """Constraints that keep a CVXPY vector of the outputs within a convex shape."""
        import cvxpy

        if self.kind == "polynomial":
            raise ProblemError(
                "a polynomial's set need not be convex: ask for a box, a polytope or an ellipsoid"
            )
        if getattr(y, "shape", None) != (self._claim.size,):
            raise ProblemError(
                f"to_cvxpy takes a CVXPY expression of the shape ({self._claim.size},)"
            )
        if self.kind == "box":
            return [y >= self.lower, y <= self.upper]
        if self.kind == "polytope":
            return [self.A @ y <= self.b]
        return [cvxpy.norm(np.linalg.cholesky(self.matrix).T @ (y - self.center)) <= 1]

    def summary(self) -> Data:
        """The shape as plain data."""
        keys = ("lower", "upper", "scale", "A", "b", "center", "matrix", "polynomial")
        own = {key: np.asarray(getattr(self, key)).tolist() for key in keys if key in self._data}
        return {
            "name": self.problem.name,
            "certified": True,
            "status": "done",
            "shape": self.kind,
            "which": self.which,
            "volume": self.volume,
            "inequalities": list(self.inequalities),
            **own,
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw it on the image, and save the picture if a path is given."""
        from polyimage.plots.figure import draw

        label = f"{self.which} {self.kind}"
        scene = replace(
            self._scene(), title=f"{self.problem.name}: {label}", shape=(label, self._slack)
        )
        return save_figure(draw(scene), path)

    def save(self, path: PathLike) -> None:
        save_document(self._document, path)

    def __repr__(self) -> str:
        return f"<Shape {self.problem.name}: {self.which} {self.kind}>"

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]


def region_polys(result: Data) -> list[Poly]:
    """B as `region_lines` gives it: each is >= 0, in the outputs."""
    claim, coordinates = Claim(result["problem"], result["axes"]), coordinate_polys(result)
    if claim.window and claim.is_round:
        sides = zip(coordinates, claim.window, strict=True)
        return [-Poly.sum(((z * 2 - a - b) * (1 / (b - a))) ** 2 for z, (a, b) in sides) + 1]
    sides = zip(coordinates, region_ranges(result), strict=True)
    return [poly for z, (low, high) in sides for poly in (z - low, -z + high)]
