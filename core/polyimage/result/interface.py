"""The result of `approximate`: an enclosure, its proof, and what was measured."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from polyimage.checker.claim import Claim
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.numerals import rational
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.rounding import above
from polyimage.checker.statement import coordinate_polys, count_cells, polynomial_text, region_lines
from polyimage.checker.verification import check
from polyimage.errors import ProblemError, ProofError
from polyimage.problem.model import Problem
from polyimage.result.bracketed_front import Front
from polyimage.result.exports import Piece, as_points, as_sympy, pieces_of, polygons_of, write_mesh
from polyimage.result.figures import ESTIMATED, PROVED, proved_figures, reconciled
from polyimage.result.picture import scene_of
from polyimage.result.quality import tolerance_met
from polyimage.result.saving import save_document, save_figure
from polyimage.result.sets import Sets
from polyimage.support.arrays import Array, Mask
from polyimage.support.files import PathLike
from polyimage.support.printing import percent_above

if TYPE_CHECKING:
    import sympy
    from matplotlib.figure import Figure

    from polyimage.plots.scene import Scene
    from polyimage.points.pool import Witnesses
    from polyimage.proof.frame import Frame
    from polyimage.result.shape import Shape
    from polyimage.shapes.image import Image

_BULKY = ("witnesses", "attained", "decisions")
_OLDER_POWERS = (
    "This result covers only the points where the base of each power with a varying exponent is "
    "positive. Solve the problem again to cover the others."
)


class Result:
    """Made by `approximate` and `load_result`. docs/python.md defines each attribute."""

    def __init__(
        self, document: dict[str, Any], verdict: Bracket | ProofError | None = None
    ) -> None:
        """`verdict` is what the checker made of the document. With None, it is asked."""
        self._document, report = document, document["report"]
        self.problem = Problem._from_data(document["problem"])
        self._sets: Sets | None = None
        self._refusal: str | None = None
        try:
            verdict = verdict or check(document)
        except ProofError as error:
            verdict = error
        if isinstance(verdict, ProofError):
            self._refusal = f"the checker refused the proof: {verdict}"
            figures = dict.fromkeys(PROVED) | {"cells": 0}
        else:
            self._sets = Sets(document, verdict)
            figures = (
                {key: report[key] for key in PROVED}
                if verdict
                else proved_figures(self._sets.bracket)
            )
            figures |= reconciled(report | figures, self._sets.bracket)
            figures["cells"] = count_cells(document, self._sets.bracket)[0]
        self._report = report = report | figures
        self.reason: str | None = self._refusal
        if report["certified"] is not True:
            self.reason = str(report["reason"] or self._refusal or "it was saved as not certified")
        self.certified = self.reason is None
        self.method: str = report["method"]
        self.order: int | None = report["order"]
        self.cells: int = report["cells"]
        self.objective: float | None = report["objective"]
        self.margin: float | None = report["margin"]
        self.volume: float = report["volume"]
        self.volume_uncertainty: float = report["volume_uncertainty"]
        self.image_volume: float = report["image_volume"]
        self.volume_error: float | None = report["volume_error"]
        self.notes: tuple[str, ...] = tuple(report["notes"])
        if self.problem._has_whole_powers and "whole_powers" not in document["problem"]:
            self.notes += (_OLDER_POWERS,)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._document,)

    @property
    def status(self) -> str:
        if not self.certified:
            return "uncertified"
        if not self.cells:
            return "empty"
        return "tolerance_not_met" if self._report["status"] == "tolerance_not_met" else "done"

    @property
    def inner_volume(self) -> float:
        return float(self._proved("inner_volume"))

    @property
    def outer_volume(self) -> float:
        return float(self._proved("outer_volume"))

    @property
    def proved_error(self) -> float | None:
        error: float | None = self._proved("proved_error")
        return error

    @property
    def bounds(self) -> tuple[tuple[float, float], ...] | None:
        """For each output, in order. None if the image is empty."""
        pairs = self._proved("bounds")
        return tuple((low, high) for low, high in pairs) if self.cells else None

    @property
    def region_share(self) -> list[float] | None:
        """Proved bounds on the share of the problem's region that the image fills."""
        if self._sets is None or self.problem.region is None:
            return None
        from polyimage.result.intervals import region_share

        claim = Claim(self._document["problem"], self._document["axes"])
        return region_share(claim, self.inner_volume, self.outer_volume)

    @property
    def intervals(self) -> dict[str, list[list[float]]] | None:
        """For one output: those that hold the image, as "outer", and those within it."""
        if self._sets is None or len(self.problem.outputs) > 1:
            return None
        from polyimage.result.intervals import intervals_of

        bracket = self._sets.bracket
        return intervals_of(bracket) if bracket and self.cells else {"outer": [], "inner": []}

    def summary(self) -> dict[str, Any]:
        """Everything but the enclosure and its proof, as plain data."""
        report = {key: value for key, value in self._report.items() if key not in _BULKY}
        verdict = {"status": self.status, "certified": self.certified, "reason": self.reason}
        summary = copy.deepcopy(report) | verdict | {"estimates": list(ESTIMATED)}
        for key in ("flat_share", "work", "provers"):  # older results do not store these
            summary.setdefault(key, None)
        summary["region_share"], summary["intervals"] = self.region_share, self.intervals
        summary["prover"] = "subdivision" if self._has_planes else "sos"
        summary["tolerance_met"] = tolerance_met(summary, len(self.problem.goals or ()))
        return summary

    @property
    def _has_planes(self) -> bool:
        bracket = self._sets and self._sets.bracket
        return bool(bracket and bracket.data["outer"])

    def contains(self, points: ArrayLike) -> Mask:
        """For a (k, m) array in the user's units: k booleans. Rounding errs toward True."""
        array, is_single = as_points(points, len(self.problem.outputs))
        inside = self._intact.contain(array)
        return inside[0] if is_single else inside

    def reaches(self, points: ArrayLike) -> Mask:
        """The same for the inner set: True is proved to be in f(S). Rounding errs toward False."""
        array, is_single = as_points(points, len(self.problem.outputs))
        reached = self._intact.reach(array)
        return reached[0] if is_single else reached

    def witness(self, point: ArrayLike) -> Array | None:
        """An x of S that f takes to the point, to about 9 digits of B's size, if one is found."""
        array, _ = as_points(point, len(self.problem.outputs))
        if len(array) != 1:
            raise ProblemError("witness takes one point")
        if not self.contains(array)[0]:
            return None
        (frame, witnesses), (unit, doubt) = self._search, self._intact.units.to_unit(array)
        found = witnesses.find(unit[0], doubt[0])
        return None if found is None else frame.decisions(found[None])[0]

    @property
    def region(self) -> tuple[str, ...]:
        """B, as exact inequalities in the outputs."""
        return tuple(region_lines(self._intact.document))

    @property
    def polynomial(self) -> str | None:
        """An exact p with the image in {y in B: p(y) >= 0}, if one polynomial was asked for."""
        poly = self._in_outputs()
        return None if poly is None else polynomial_text(poly, self.problem.outputs)

    def to_sympy(self) -> sympy.Expr:
        """`polynomial`, as a SymPy expression."""
        if (poly := self._in_outputs()) is None:
            raise ProblemError(f"this result has {self.cells} cells, and so no one polynomial")
        return as_sympy(poly, self.problem.outputs)

    @cached_property
    def front(self) -> Front | None:
        """The Pareto front, for a problem with goals."""
        if self._document["corners"] is None or self.problem.goals is None:
            return None
        bracket, goals, variables = self._intact.bracket, self.problem.goals, self.problem.variables
        bound = [list(map(_outward, corner, goals)) for corner in self._document["corners"]]
        attained = np.array(self._report["attained"], dtype=float).reshape(-1, len(goals))
        proved = set(map(tuple, bracket.attained.tolist())) if bracket else set()
        return Front(
            variables,
            self.problem.outputs,
            np.array(bound).reshape(-1, len(goals)),
            attained,
            np.array(self._report["decisions"]).reshape(-1, len(variables)),
            self._report["gap"],
            np.array([tuple(row) in proved for row in attained.tolist()], dtype=bool),
        )

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """The enclosure as data: it is the union of these."""
        return tuple(pieces_of(self._intact)) if self._intact and self.cells else ()

    def to_shapely(self, which: str = "outer") -> Any:
        """For two outputs: polygons that hold the enclosure, or with "inner", lie in the image."""
        return polygons_of(self._intact, self._is_inner("to_shapely", 2, which))

    def save_mesh(self, path: PathLike, which: str = "outer") -> None:
        """For three outputs: the surface of the enclosure, or with "inner" of the inner set."""
        scene = scene_of(self._intact, "", [], None)
        write_mesh(scene.inner() if self._is_inner("save_mesh", 3, which) else scene, path)

    def save_view(self, path: PathLike) -> None:
        """For three outputs: one HTML file in which the sets can be turned. It needs no network."""
        from polyimage.plots.view import write_view

        self._is_inner("save_view", 3, "outer")
        write_view(self._scene(), path)

    def simplify(
        self,
        shape: str,
        *,
        which: str = "outer",
        faces: int | None = None,
        degree: int | None = None,
        center: ArrayLike | None = None,
        widths: ArrayLike | None = None,
    ) -> Shape:
        """A box, polytope, ellipsoid or polynomial that holds the image, or lies within it."""
        from polyimage.result.shape import Shape
        from polyimage.result.simplifying import simplified

        options = {"faces": faces, "degree": degree, "center": center, "widths": widths}
        image, document = self._image(), self._document
        if document["version"] == 1:  # its partition was made on loading
            document = document | {"version": 2, "partition": image.bracket.data, "corners": None}
        return Shape(simplified(image, document, shape, which, options), self.problem, self._scene)

    def _image(self) -> Image:
        from polyimage.shapes.image import Image

        sets = self._intact
        if sets.bracket is None or sets.planes is None or not self.cells:
            raise ProblemError("the image is empty, so it has no shape")
        return Image(
            sets.bracket,
            lambda u: sets.slack(u) >= 0,
            sets.planes.surely_reach,
            lambda: self._search[0],
        )

    def _is_inner(self, method: str, size: int, which: str) -> bool:
        if len(self.problem.outputs) != size:
            raise ProblemError(f"{method} needs {size} outputs, not {len(self.problem.outputs)}")
        if which not in ("outer", "inner"):
            raise ProblemError(f"which must be 'outer' or 'inner', not {which!r}")
        return which == "inner"

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw it, and save the picture if a path is given."""
        from polyimage.plots.figure import draw

        return save_figure(draw(self._scene()), path)

    def _scene(self) -> Scene:
        return scene_of(self._intact, self._title(), self._report["witnesses"], self.front)

    def save(self, path: PathLike) -> None:
        save_document(self._document, path)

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
        is_proved = self.proved_error is not None
        error = self.proved_error if is_proved else self.volume_error
        if error is not None and self._document["corners"] is None:
            kind = "proved error" if is_proved else "estimated volume error"
            parts.append(f"{kind} {percent_above(error)}")
        return f"{self.problem.name}: {', '.join(parts)}"

    @property
    def _intact(self) -> Sets:
        """A set whose proof fails means nothing, whatever the file's report says."""
        if self._sets is None:
            raise ProofError(str(self._refusal))
        return self._sets

    def _proved(self, key: str) -> Any:
        return self._intact and self._report[key]

    def _in_outputs(self) -> Poly | None:
        enclosure = self._intact.enclosure
        if not self.cells:
            return Poly.of(-1)
        is_refined = self._report.get("tolerance") is not None or self.problem.goals is not None
        if self.cells > 1 and (is_refined or self.objective is None):
            return None
        if enclosure is None or not enclosure.root.inequalities:
            return Poly.of(1)
        images = dict(zip(enclosure.coordinates, coordinate_polys(self._document), strict=True))
        return enclosure.root.inequalities[-1].substitute(images)

    @cached_property
    def _search(self) -> tuple[Frame, Witnesses]:
        from polyimage.proof.frame import Frame
        from polyimage.result.searching import bounded_space

        sets, space = self._intact, bounded_space(self.problem, self._document["problem"])
        frame = Frame.of(space, sets.axes, sets.units.ranges).with_seeds()
        return frame, frame.witnesses()


def _outward(text: str, goal: str) -> float:
    """The nearest double that is no worse, so that the bound still holds."""
    return -above(-rational(text)) if goal == "min" else above(rational(text))
