"""Everything that is proved about a problem before its main program: bounds and the region B."""

import math
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq

from polyimage.checker.exact.lifting import Lifting
from polyimage.errors import ProblemError
from polyimage.points.principal_axes import Axes, tilt, upright
from polyimage.points.sampling import sampled_image
from polyimage.problem.model import Problem
from polyimage.problem.region import OUTSIDE_REGION, Region
from polyimage.provers.sos.normalize.boundedness.compactness import (
    bound_everything,
    unbounded_variables,
)
from polyimage.provers.sos.normalize.boundedness.unbounded import unbounded_message
from polyimage.provers.sos.normalize.normal_form import Cell, normal_form, window
from polyimage.provers.sos.normalize.partial_sums import cut_sums
from polyimage.provers.sos.normalize.propagation import propagate
from polyimage.provers.sos.normalize.sandwiches import describe_functions
from polyimage.provers.sos.normalize.structure import (
    merge_opposites,
    simplify_variables,
    split_maxima,
)
from polyimage.provers.sos.normalize.term_count import require_expandable
from polyimage.provers.sos.normalize.tightening import Tightener
from polyimage.provers.sos.rounding.derivation import Derivation, is_frozen
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float, log10, round_toward
from polyimage.work import spent

BOUND_WORK = 4.0  # for the programs of each pass over the branches, as predicted
LOOSE_REGION = 2e-3  # in half-widths
FEWEST_FOR_SPARSITY = 5  # variables


@dataclass
class Prepared:
    problem: Problem
    axes: Axes  # the coordinates are z = axes · y
    derivation: Derivation
    cell: Cell | None  # B; None if S is empty and no region was given
    notes: list[str] = field(default_factory=list)
    without_window: Derivation | None = None  # from which `tighten` goes on

    @property
    def is_empty(self) -> bool:
        return not self.derivation.branches


def prepare(problem: Problem, sparsity: str = "auto") -> Prepared:
    return tighten(bounded(problem, sparsity), sparsity, math.inf, may_tilt=True)


def bounded(problem: Problem, sparsity: str, axes: Axes | None = None) -> Prepared:
    """With the first finite bounds that can be had, however loose."""
    size = len(problem.outputs)
    axes = axes or upright(size)
    derivation = _bounded(problem, axes, sparsity)
    if not derivation.branches:
        return Prepared(problem, axes, derivation, None, ["S is empty."])
    if problem.region is None:
        return Prepared(
            problem, axes, derivation, hull(derivation, [fmpq(0)] * size), [], derivation
        )
    within, cell = derivation.copy(), window(problem.region)
    _assume_window(within, problem.region)
    return Prepared(problem, axes, within, cell, [], derivation)


def tighten(first: Prepared, sparsity: str, work: float, may_tilt: bool) -> Prepared:
    """After so much work, the bounds stay as they are. It can go on from its own result."""
    if first.is_empty or first.without_window is None:
        return first
    problem, axes, last_work = first.problem, first.axes, spent() + work
    derivation = _with_tighter_variables(first.without_window.copy(), last_work)
    if problem.region is not None:
        return _within_window(problem, axes, derivation, last_work)
    least_widths, sampled = [fmpq(0)] * len(axes), None
    if derivation.branches and len(axes) > 1 and problem.goals is None and may_tilt:
        sampled = _image_points(derivation)
        if (tilted := tilt(sampled[0].ranges, sampled[1])) is not None:
            (axes, least_widths), sampled = tilted, None
            derivation = _with_tighter_variables(_bounded(problem, axes, sparsity), last_work)
    reached = None
    if len(derivation.branches) > 1:
        reached = _extremes(derivation, *(sampled or _image_points(derivation)))
    for label in list(derivation.branches):
        Tightener(derivation, label, False, BOUND_WORK, last_work).run(LOOSE_REGION, reached)
    if not derivation.branches:
        return Prepared(problem, axes, derivation, None, ["S is empty."])
    return Prepared(problem, axes, derivation, hull(derivation, least_widths), [], derivation)


def _with_tighter_variables(derivation: Derivation, last_work: float) -> Derivation:
    for label in list(derivation.branches):
        Tightener(derivation, label, False, BOUND_WORK / 2, last_work).run(None)
    return derivation


def hull(derivation: Derivation, least_widths: list[fmpq]) -> Cell:
    """The box around every branch's coordinates, widened where it is too thin."""
    ranges = []
    for coordinate, least in zip(derivation.coordinates, least_widths, strict=True):
        ends = [end for b in derivation.branches.values() for end in b.box[coordinate]]
        low, high = min(ends), max(ends)  # type: ignore[type-var]
        assert low is not None and high is not None
        if not least and is_frozen((low, high)):
            least = (abs(low) or fmpq(1)) * fmpq(1, 10**6)
        if high - low < least:
            middle = (low + high) / 2
            low, high = (round_toward(side, middle + side * least / 2, least) for side in (-1, 1))
        ranges.append((low, high))
    return Cell(tuple(ranges))


def sketch(problem: Problem, sparsity: str) -> tuple[Derivation, Cell | None]:
    """The problem's structure, fast, with made-up bounds where intervals find none: for costs."""
    size = len(problem.outputs)
    _, derivation = _structured(problem, upright(size))
    for label, branch in derivation.branches.items():
        for variable, (low, high) in branch.box.items():
            low = low if low is not None else fmpq(-1) if high is None else high - 2
            branch.box[variable] = low, low + 2 if high is None else high
        _cut_sums(derivation, label, sparsity)
    if any(label not in derivation.sparse for label in derivation.branches):
        derivation.sparse.clear()
    return derivation, hull(derivation, [fmpq(0)] * size) if derivation.branches else None


def _structured(problem: Problem, axes: Axes) -> tuple[Lifting, Derivation]:
    require_expandable(problem._to_data())
    lifting = Lifting(problem._to_data(), axes)
    derivation = Derivation.start(lifting)
    merge_opposites(derivation, "")
    propagate(derivation, "")
    describe_functions(derivation, "")
    split_maxima(derivation, lifting)
    for label in list(derivation.branches):
        simplify_variables(derivation, label)
    return lifting, derivation


def _cut_sums(derivation: Derivation, label: str, sparsity: str) -> None:
    if label in derivation.branches and sparsity != "off":
        count = len(derivation.variables(label)) - len(derivation.coordinates)
        if count >= FEWEST_FOR_SPARSITY or sparsity == "on":
            derivation.sparse[label] = cut_sums(derivation, label)


def _bounded(problem: Problem, axes: Axes, sparsity: str) -> Derivation:
    lifting, derivation = _structured(problem, axes)
    for label in list(derivation.branches):
        propagate(derivation, label)
        bound_everything(derivation, label, len(problem.variables))
        if derivation.knowledge.functions and unbounded_variables(derivation, label):
            describe_functions(derivation, label)
            bound_everything(derivation, label, len(problem.variables))
        if unbounded := unbounded_variables(derivation, label):
            raise ProblemError(unbounded_message(problem, lifting, derivation, label, unbounded))
        _cut_sums(derivation, label, sparsity)
    if any(label not in derivation.sparse for label in derivation.branches):
        derivation.sparse.clear()
    return derivation


def _image_points(derivation: Derivation) -> tuple[Cell, Array]:
    """The present box around the image, and some points of the image in its unit coordinates."""
    cell = hull(derivation, [fmpq(0)] * len(derivation.coordinates))
    rng, found = np.random.default_rng(0), []
    for label in derivation.branches:
        form = normal_form(derivation, label, cell)
        found.append(sampled_image(form.flattened().local_solver(form.coordinates), 400, rng))
    return cell, np.vstack([np.zeros((0, len(cell.ranges))), *found])


def _extremes(derivation: Derivation, cell: Cell, points: Array) -> dict[tuple[int, int], fmpq]:
    """By coordinate and side, the furthest value found on any branch."""
    return {
        (v, side): centre + radius * side * from_float((side * column).max(initial=-1))
        for (v, (centre, radius)), column in zip(
            cell.frame(derivation.coordinates).items(), points.T, strict=True
        )
        for side in (-1, 1)
    }


def _within_window(
    problem: Problem, axes: Axes, derivation: Derivation, last_work: float
) -> Prepared:
    region = problem.region
    assert region is not None
    cell = window(region)
    if not derivation.branches:
        return Prepared(problem, axes, derivation, cell, ["S is empty."])
    notes = []
    whole, points = _image_points(derivation)
    for column, (low, high), (start, stop) in zip(points.T, whole.ranges, cell.ranges, strict=True):
        if log10((high - low) / (stop - start)) < 100:
            column *= float((high - low) / (stop - start))
            column += float((low + high - start - stop) / (stop - start))
    distances = np.linalg.norm(points, 2 if cell.is_round else np.inf, axis=1)
    if distances.max(initial=0) > 1 + 1e-6:
        notes.append(OUTSIDE_REGION)
    without_window = derivation.copy()
    _assume_window(derivation, region)
    for label in list(derivation.branches) if notes else ():
        Tightener(derivation, label, True, BOUND_WORK, last_work).run(None)
    if not derivation.branches:
        notes = ["The image does not meet the region."]
    return Prepared(problem, axes, derivation, cell, notes, without_window)


def _assume_window(derivation: Derivation, region: Region) -> None:
    """The checker adds a ball's inequality even for one output, where programs do not need it."""
    cell = window(region)
    derivation.steps.append({"rule": "window"})
    derivation.knowledge.assume_window(cell.frame(derivation.coordinates), region.kind != "box")
    for label, branch in derivation.branches.items() if cell.is_round else ():
        for descriptions in (derivation.dense, derivation.sparse):
            if label in descriptions:
                descriptions[label] = descriptions[label].replacing([], [len(branch.facts) - 1])
