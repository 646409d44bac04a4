"""The result of `approximate`: an enclosure, its proof, and what was measured."""

from __future__ import annotations

import copy
import json
import math
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq
from numpy.typing import ArrayLike

from polyimage.checker.exact.cells import check
from polyimage.checker.exact.polynomial import Poly, rational
from polyimage.checker.statement import coordinate_polys, polynomial_text, region_lines
from polyimage.checker.verification import read_document
from polyimage.errors import ProblemError, ProofError
from polyimage.normalize.normal_form import Cell, window
from polyimage.plots.scene import FrontScene, Scene
from polyimage.problem.model import Problem
from polyimage.result.bracketed_front import Front
from polyimage.result.enclosure import Enclosure, Node
from polyimage.support.arrays import Array, Mask
from polyimage.support.decimals import from_float
from polyimage.support.files import PathLike, writing

if TYPE_CHECKING:
    import sympy
    from matplotlib.figure import Figure

    from polyimage.witnesses.pool import Witnesses

_BULKY = ("witnesses", "attained", "decisions")


class Result:
    """Made by `approximate` and `load_result`. docs/python.md defines each attribute."""

    def __init__(self, document: dict[str, Any], is_checked: bool = False) -> None:
        self._document, self._report, self._is_checked = document, document["report"], is_checked
        self.problem = problem = Problem._from_data(document["problem"])
        self.method: str = self._report["method"]
        self.order: int | None = self._report["order"]
        self.objective: float | None = self._report["objective"]
        self.margin: float | None = self._report["margin"]
        self.volume: float = self._report["volume"]
        self.volume_uncertainty: float = self._report["volume_uncertainty"]
        self.image_volume: float = self._report["image_volume"]
        self.volume_error: float | None = self._report["volume_error"]
        self.notes: tuple[str, ...] = tuple(self._report["notes"])
        root, size = Node.from_data(document["enclosure"]), len(problem.outputs)
        cell = (
            window(problem.region)
            if problem.region
            else Cell(root.ranges or ((fmpq(-1), fmpq(1)),) * size)
        )
        axes = [[rational(entry) for entry in row] for row in document["axes"]]
        first = len(problem.variables)
        self._enclosure = Enclosure(root, cell, axes, range(first, first + size))
        self.cells: int = sum(1 for _ in root.leaves())

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._document, self._is_checked)

    @cached_property
    def reason(self) -> str | None:
        """Why it is not certified. A loaded result is checked when this is first needed."""
        if self._report["certified"] is not True:
            return str(self._report["reason"])
        try:
            if not self._is_checked:
                check(self._document)
        except ProofError as error:
            return f"the checker refused the proof: {error}"
        return None

    @property
    def certified(self) -> bool:
        return self.reason is None

    @property
    def status(self) -> str:
        if not self.certified:
            return "uncertified"
        if not self.cells:
            return "empty"
        return "tolerance_not_met" if self._report["status"] == "tolerance_not_met" else "done"

    def summary(self) -> dict[str, Any]:
        """Everything but the enclosure and its proof, as plain data."""
        report = {key: value for key, value in self._report.items() if key not in _BULKY}
        verdict = {"status": self.status, "certified": self.certified, "reason": self.reason}
        return copy.deepcopy(report) | verdict

    def contains(self, points: ArrayLike) -> Mask:
        """For a (k, m) array in the user's units: k booleans. Rounding errs toward True."""
        self._require_intact()
        array, is_single = self._as_points(points)
        inside = self._enclosure.contains(array)
        return inside[0] if is_single else inside

    def witness(self, point: ArrayLike) -> Array | None:
        """An x of S that f takes to the point, to about 9 digits of B's size, if one is found."""
        array, _ = self._as_points(point)
        if len(array) != 1:
            raise ProblemError("witness takes one point")
        if not self._enclosure.contains(array)[0]:
            return None
        unit, doubt = self._enclosure.to_unit(array)
        return self._witnesses.decision(unit[0], doubt[0]) if self._witnesses else None

    @property
    def region(self) -> tuple[str, ...]:
        """B, as exact inequalities in the outputs."""
        self._require_intact()
        return tuple(region_lines(self._document))

    @property
    def polynomial(self) -> str | None:
        """The exact p of the enclosure {y in B: p(y) >= 0}; None for several cells."""
        poly = self._in_outputs()
        return None if poly is None else polynomial_text(poly, self.problem.outputs)

    def to_sympy(self) -> sympy.Expr:
        """`polynomial`, as a SymPy expression."""
        import sympy

        if (poly := self._in_outputs()) is None:
            raise ProblemError(f"this result has {self.cells} cells, and so no one polynomial")
        symbols = [sympy.Symbol(name) for name in self.problem.outputs]
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Rational(int(c.p), int(c.q)), *(symbols[v] ** p for v, p in monomial)
                )
                for monomial, c in poly.terms.items()
            )
        )

    @cached_property
    def front(self) -> Front | None:
        """The Pareto front, for a problem with goals."""
        if self._document["corners"] is None or self.problem.goals is None:
            return None
        self._require_intact()
        goals, variables = self.problem.goals, self.problem.variables
        bound = [list(map(_outward, corner, goals)) for corner in self._document["corners"]]
        return Front(
            variables,
            self.problem.outputs,
            np.array(bound).reshape(-1, len(goals)),
            np.array(self._report["attained"]).reshape(-1, len(goals)),
            np.array(self._report["decisions"]).reshape(-1, len(variables)),
            self._report["gap"],
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw it, and save the picture if a path is given."""
        from polyimage.plots.figure import draw

        figure = draw(self._scene())
        if path is not None:
            try:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                figure.savefig(path)
            except (OSError, ValueError) as error:
                raise ProblemError(f"cannot write {path}: {error}") from error
        return figure

    def save(self, path: PathLike) -> None:
        with writing(path) as file:
            file.write(json.dumps(self._document, separators=(",", ":"), allow_nan=False) + "\n")

    def __repr__(self) -> str:
        return f"<Result {self._title()}>"

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]

    def _title(self) -> str:
        if not self.certified:
            return f"{self.problem.name}: not certified"
        if not self.cells:
            return f"{self.problem.name}: empty"
        parts = [f"{self.cells} cells"] if self.cells > 1 else [self.method]
        parts += [f"order {self.order}"] if self.cells == 1 and self.order else []
        if self.volume_error is not None and self._document["corners"] is None:
            parts.append(
                f"volume error {self.volume_error:.{1 if self.volume_error > 0.01 else 2}%}"
            )
        return f"{self.problem.name}: {', '.join(parts)}"

    def _scene(self) -> Scene:
        enclosure, size, front = self._enclosure, len(self.problem.outputs), self.front
        boxes = [enclosure.unit_box(leaf.ranges) for leaf in enclosure.root.leaves() if leaf.ranges]
        goals = self.problem.goals or ()
        return Scene(
            self._title(),
            self.problem.outputs,
            enclosure.offset,
            enclosure.matrix,
            enclosure.cell.is_round,
            enclosure.slack,
            np.array(self._report["witnesses"]).reshape(-1, size),
            np.array(boxes).reshape(-1, 2, size),
            FrontScene(goals, front.bound, front.attained, front.gap) if front else None,
        )

    def _as_points(self, points: ArrayLike) -> tuple[Array, bool]:
        size = len(self.problem.outputs)
        try:
            array = np.asarray(points, dtype=float)
        except (TypeError, ValueError) as error:
            raise ProblemError(f"points must be numbers: {error}") from error
        if array.ndim == 2 and array.shape[1] == size:
            return array, False
        if array.ndim < 2 and (size == 1 or array.size in (0, size)):
            return array.reshape(-1, size), array.ndim == 0 or (size > 1 and array.size == size)
        raise ProblemError(f"points must have the shape (k, {size}), not {array.shape}")

    def _require_intact(self) -> None:
        """A file that says it is certified, and is not, was changed: its set means nothing."""
        if self._report["certified"] is True and not self.certified:
            raise ProofError(str(self.reason))

    def _in_outputs(self) -> Poly | None:
        self._require_intact()
        root = self._enclosure.root
        if root.ranges is None:
            return Poly.of(-1)
        if root.split is not None:
            return None
        images = dict(
            zip(self._enclosure.coordinates, coordinate_polys(self._document), strict=True)
        )
        return root.inequalities[-1].substitute(images) if root.inequalities else Poly.of(1)

    @cached_property
    def _witnesses(self) -> Witnesses | None:
        from polyimage.normalize.charts import witnesses_of
        from polyimage.normalize.preparation import prepare_for_witnesses

        axes = [[rational(entry) for entry in row] for row in self._document["axes"]]
        prepared = prepare_for_witnesses(self.problem, axes, self._enclosure.cell)
        return None if prepared.is_empty else witnesses_of(prepared)


def _outward(text: str, goal: str) -> float:
    """The nearest double that is no worse, so that the bound still holds."""
    exact, direction = rational(text), -1 if goal == "min" else 1
    value = float(exact)
    is_worse = direction * (exact - from_float(value)) > 0
    return math.nextafter(value, direction * math.inf) if is_worse else value


def load_result(path: PathLike) -> Result:
    """Read a saved result. Its proof is checked again when `certified` is first read."""
    document = read_document(path)
    try:
        return Result(document)
    except ProblemError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise ProblemError(f"{path} is damaged ({type(error).__name__}: {error})") from error
