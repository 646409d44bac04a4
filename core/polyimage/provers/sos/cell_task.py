"""The work on one cell. It may run in a worker, and depends on nothing but its task."""

from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from polyimage.checker.claim import Ranges
from polyimage.engine.settings import Settings
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.normalize.preparation import hull
from polyimage.provers.sos.normalize.tightening import Tightener
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.planner import Planner, Solved
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.rounding.derivation import Derivation, Step
from polyimage.provers.sos.solvers import Limits
from polyimage.support.machine import memory_limit
from polyimage.support.stopwatch import timing
from polyimage.work import spent

RESERVE = 1e-6  # larger than for one polynomial, which makes the many small proofs quick


@dataclass
class CellTask:
    derivation: Derivation
    cell: Cell
    settings: Settings
    work: float  # allowed for the program, as predicted
    order: int  # of the last program here; with 0, the bounds are tightened first


@dataclass
class Answer:
    steps: list[Step]
    derivation: Derivation  # what is known after them
    ranges: Ranges | None  # None if the cell is empty
    solved: Solved | None
    work: float


def solve_cell(task: CellTask) -> Answer:
    derivation, cell, solved, before = task.derivation.fork(), task.cell, None, spent()
    if not task.order:
        with timing("build"):
            for label in list(derivation.branches):
                Tightener(derivation, label, True, 1.5 * task.work).run(OPTIONS.loose_side)
        cell = _shrunk(derivation, cell) if derivation.branches else cell
    if derivation.branches:
        planner = Planner(derivation, cell, task.settings)
        plans = planner.promising(task.work, task.order + 1)
        if not plans and not task.order:
            plans = planner.cheapest_of_each()
        with suppress(SolveError):
            solved, _ = planner.run_first(
                plans, Limits(memory_limit(), 3 * task.work, reserve=RESERVE)
            )
    last = solved.derivation if solved else derivation
    steps = [*derivation.steps, *(last.steps if solved else ())]
    return Answer(
        steps, last.fork(), cell.ranges if last.branches else None, solved, spent() - before
    )


def _shrunk(derivation: Derivation, cell: Cell) -> Cell:
    least = [(high - low) * fmpq(1, 100) for low, high in cell.ranges]
    pairs = zip(hull(derivation, least).ranges, cell.ranges, strict=True)
    return Cell(tuple((max(a, c), min(b, d)) for (a, b), (c, d) in pairs))
