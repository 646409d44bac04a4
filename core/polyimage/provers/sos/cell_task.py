"""The work on one cell. It runs in a worker, and depends on nothing but its arguments."""

import time
from dataclasses import dataclass

from flint import fmpq

from polyimage.checker.budget import OverBudgetError, within
from polyimage.checker.claim import Ranges
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.normalize.preparation import hull
from polyimage.provers.sos.normalize.tightening import Tightener
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.result.report import Work
from polyimage.provers.sos.planner import Plan, Planner, Solved
from polyimage.engine.settings import Settings
from polyimage.support.machine import memory_limit
from polyimage.support.threads import single_thread

LOOSE_SIDE = 0.2  # a side of the cell is moved in if the image stops this short, in half-widths
LARGEST_MARGIN = 1e-3  # beyond it, another formulation is tried
# In orders: `measure` is the tightest and best conditioned, and a sparse program is the loosest.
MEASURE_WORTH, SPARSE_COST = 1.1, 0.5


@dataclass
class Task:
    derivation: Derivation
    cell: Cell
    settings: Settings
    seconds: float  # the predicted cost allowed for the program
    above: int  # the order already tried here; with none, the bounds are tightened first
    is_root: bool
    seconds_left: float


@dataclass
class Answer:
    derivation: Derivation
    ranges: Ranges | None
    solved: Solved | None
    work: Work


def solve_cell(task: Task) -> Answer:
    """Raises OverBudgetError if the time runs out."""
    with single_thread(), within(task.seconds_left):
        limits = Limits(
            time.monotonic() + task.seconds_left, memory_limit(), 3 * task.seconds, reserve=1e-6
        )
        started = time.perf_counter()
        derivation, cell = task.derivation.fork(), task.cell
        if not task.above and not task.is_root:
            for label in list(derivation.branches):
                Tightener(derivation, label, True, 1.5 * task.seconds, limits.deadline).run(
                    LOOSE_SIDE
                )
            if derivation.branches:
                cell = _shrunk(derivation, cell)
        work = Work(build=time.perf_counter() - started)
        if not derivation.branches:
            return Answer(derivation, None, None, work)
        planner, solved = Planner(derivation, cell, task.settings), None
        for plan in _choices(planner, task)[:3]:
            if limits.is_over or (solved and solved.margin < LARGEST_MARGIN):
                break
            try:
                found = planner.run(plan, limits)
            except (SolveError, OverBudgetError):
                continue
            solved = found if solved is None or found.margin < solved.margin else solved
        work.add(planner.work)
        if solved is not None:
            solved.derivation.steps[:0] = derivation.steps
            derivation = solved.derivation
        return Answer(derivation, cell.ranges if derivation.branches else None, solved, work)


def _shrunk(derivation: Derivation, cell: Cell) -> Cell:
    least = [(high - low) * fmpq(1, 100) for low, high in cell.ranges]
    pairs = zip(hull(derivation, least).ranges, cell.ranges, strict=True)
    return Cell(tuple((max(a, c), min(b, d)) for (a, b), (c, d) in pairs))


def _choices(planner: Planner, task: Task) -> list[Plan]:
    """The most promising affordable plan of each formulation, best first."""
    settings = task.settings
    methods = ["measure", "lifted"] if settings.method == "auto" else [settings.method]
    plans = []
    for method in methods:
        for sparse in planner.layouts(method):
            ladder = [
                p for p in planner.ladder(method, sparse, task.seconds) if p.order > task.above
            ]
            plans += ladder[-2:]
    if not plans and not task.above:
        plans = [p for method in methods if (p := planner.cheapest(method, settings.order or 1))]
        return sorted(plans, key=lambda plan: plan.cost.seconds)
    return sorted(plans, key=_promise, reverse=True)


def _promise(plan: Plan) -> float:
    """At order 1 the inequality is only a quadric, whatever the formulation."""
    is_measure = plan.method == "measure" and plan.order > 1
    return plan.order + MEASURE_WORTH * is_measure - SPARSE_COST * plan.is_sparse
