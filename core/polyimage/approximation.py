"""`approximate`: from a problem to a checked result."""

import math
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack
from functools import partial
from typing import Any

from polyimage.checker.exact.cells import Mapper, check
from polyimage.checker.verification import FORMAT, VERSION
from polyimage.errors import ProblemError, ProofError
from polyimage.normalize.charts import witnesses_of
from polyimage.normalize.preparation import Prepared, prepare
from polyimage.problem.model import Problem
from polyimage.result.enclosure import Enclosure, Node
from polyimage.result.interface import Result
from polyimage.solvers import Limits, require_solver
from polyimage.sos.solution import SolveError
from polyimage.strategy.programs import Plan, Planner, Solved
from polyimage.strategy.race import Race
from polyimage.strategy.refinement.front_gauge import FrontGauge
from polyimage.strategy.refinement.gauges import Gauge, Leaf, VolumeGauge
from polyimage.strategy.refinement.loop import Refinement
from polyimage.strategy.report import Report
from polyimage.strategy.settings import Settings, whole_number
from polyimage.support.executors import local_executor, spread
from polyimage.support.memory import memory_limit
from polyimage.support.threads import allowed_threads, single_thread
from polyimage.witnesses.attained import AttainedFront
from polyimage.witnesses.grid import Grid, ImageGrid

PRECISION = 1.2e-3  # the relative standard error that volumes aim for
FRONT_SECONDS = 30.0  # for refining a front when no tolerance or limit is given
SCORING_SIDE = {1: 4096, 2: 256, 3: 40, 4: 16}


def approximate(
    problem: Problem,
    method: str = "auto",
    order: int | None = None,
    *,
    solver: str = "sampled",
    tolerance: float | None = None,
    time_limit: float | None = None,
    sparsity: str = "auto",
    symmetry: bool = True,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Enclose the problem's image, prove the enclosure, and measure how tight it is.

    With a method and an order, one program is solved. Where either is left open, it is chosen
    within about 20 s. With a tolerance, such as 0.01, the region is split into cells until the
    volume error, or a Pareto front's gap, is that small. Cells run on `executor`, or else on
    `workers` local processes. `progress` receives short lines of text.
    """
    if not isinstance(problem, Problem):
        raise ProblemError("approximate takes a Problem: read a file with load_problem first")
    settings = Settings(method, order, solver, tolerance, time_limit, sparsity, symmetry)
    workers = whole_number("workers", workers)
    require_solver(solver)
    with ExitStack() as stack:
        computation = _Computation(problem, settings, progress or (lambda line: None), stack)
        try:
            return computation.run(executor, workers)
        except OverflowError as error:
            raise ProblemError(
                "the outputs or their volume lie outside the range of doubles, about 1e-300 to "
                "1e300. Scale the map by a constant"
            ) from error


class _Computation:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        progress: Callable[[str], None],
        stack: ExitStack,
    ) -> None:
        self.problem, self.settings, self.progress = problem, settings, progress
        self.deadline = time.monotonic() + (settings.time_limit or math.inf)
        self.limits = Limits(self.deadline, memory_limit(), threads=allowed_threads())
        stack.enter_context(single_thread())
        self.pool = stack.enter_context(ExitStack())  # holds our own workers, if any
        self.report = Report(problem, settings)
        self.corners: list[list[str]] | None = None
        self.mapper: Mapper = map

    def run(self, executor: Executor | None, workers: int | None) -> Result:
        self.workers = workers
        self.progress("bounding the problem")
        with self.report.timing("build"):
            prepared = prepare(self.problem, self.settings.sparsity, self._halfway())
        self.report.notes += prepared.notes
        root = Node(list(prepared.derivation.steps), None)
        if prepared.cell is not None and not prepared.is_empty:
            root.ranges = prepared.cell.ranges
            self.enclosure = Enclosure(
                root, prepared.cell, prepared.axes, prepared.derivation.coordinates
            )
            self._enclose(prepared, executor)
        return self._checked(prepared, root)

    def _enclose(self, prepared: Prepared, executor: Executor | None) -> None:
        settings, goals = self.settings, self.problem.goals
        planner = Planner(prepared.derivation, self.enclosure.cell, settings)
        is_fixed = settings.method != "auto" and settings.order is not None
        plan = (
            planner.fitting(settings.method, settings.order)
            if is_fixed and settings.order
            else None
        )
        refines = settings.tolerance is not None or (goals is not None and not is_fixed)
        if refines:
            executor = executor or self.pool.enter_context(
                local_executor(self.workers, "polyimage.strategy.refinement.cell_task")
            )

        self.progress("finding witnesses")
        tolerance = settings.tolerance or (0.005 if len(self.problem.outputs) <= 2 else 0.05)
        with self.report.timing("measure"):
            witnesses = witnesses_of(prepared)
            precision = PRECISION if goals or not refines else min(PRECISION, tolerance / 12)
            halfway = self._halfway()
            self.image = ImageGrid(witnesses, precision, lambda: time.monotonic() > halfway)
            front = None
            if goals is not None:
                attained = AttainedFront(witnesses, goals, tolerance / 4)
                front = FrontGauge(self.enclosure, attained, tolerance)

        leaves = [Leaf(self.enclosure.root, prepared.derivation.fork())]
        if refines and executor is not None:
            gauge = front or VolumeGauge(self.enclosure, self.image)
            leaves = self._refine(leaves[0], gauge, tolerance, executor)
        elif solved := (self._solve_one(planner, plan) if plan else self._race(planner)):
            self.report.solved.append(solved)
            self.enclosure.root.steps += solved.derivation.steps
            self.enclosure.root.inequalities.append(solved.inequality)
            leaves[0].inequalities.append((solved.inequality, self.enclosure.cell.ranges))
            if not solved.derivation.branches:
                self.enclosure.root.ranges, leaves = None, []
        self.report.work.add(planner.work)

        with self.report.timing("measure"):
            if front is not None:
                corners, gap = front.finish(leaves)
                self.corners = [list(map(str, corner)) for corner in corners]
                self.report.add_front(self.enclosure, front.attained, gap)
            self.report.add_volumes(self.enclosure, self.image)

    def _halfway(self) -> float:
        """Preparatory work may take half of the time that is left."""
        return (time.monotonic() + self.deadline) / 2

    def _solve_one(self, planner: Planner, plan: Plan) -> Solved | None:
        self.progress(f"{plan.method}, order {plan.order}")
        try:
            return planner.run(plan, self.limits)
        except SolveError as error:
            self.report.reason = str(error)
            return None

    def _race(self, planner: Planner) -> Solved | None:
        size = len(self.problem.outputs)
        grid = Grid(size, SCORING_SIDE.get(size, 1))
        image = self.image.grid.volume(self.image.reached)[0]
        points = grid.points(
            grid.mark(lambda points: self.enclosure.slack(points) >= 0).nonzero()[0]
        )

        def excess(solved: Solved) -> float:
            values = self.enclosure.values(solved.inequality, self.enclosure.cell.ranges, points)
            volume = float((values >= 0).sum()) * grid.cell_volume
            return volume / image - 1 if image else volume / 2**size

        race = Race(planner, self.limits, excess, self.progress)
        try:
            race.run()
        except KeyboardInterrupt:
            self.report.notes.append("Interrupted: this is the best enclosure so far.")
        if race.best is None:
            self.report.reason = race.failure
            if race.failure is None:
                self.report.notes.append("No program was solved in the time: the enclosure is B.")
        else:
            self.report.notes.append(f"Chose method {race.best.method} at order {race.best.order}.")
        return race.best

    def _refine(self, root: Leaf, gauge: Gauge, tolerance: float, executor: Executor) -> list[Leaf]:
        deadline = self.deadline
        if self.settings.tolerance is None and self.settings.time_limit is None:
            deadline = time.monotonic() + FRONT_SECONDS
        refinement = Refinement(
            self.enclosure, root, gauge, self.settings, tolerance, self.progress
        )
        try:
            refinement.run(executor, deadline)
            if not refinement.has_abandoned_tasks:
                self.mapper = partial(spread, executor)
            is_late = time.monotonic() > deadline - 1 - refinement.work.prove
            if is_late and refinement.error > tolerance:
                self.report.notes.append("Refinement stopped at the time limit.")
        except KeyboardInterrupt:
            self.report.notes.append("Interrupted: this is the best enclosure so far.")
        except BrokenExecutor:
            self.report.notes.append("A worker died: this is the best enclosure so far.")
        if self.mapper is map:  # the check would only wait behind tasks that nobody needs
            self.pool.close()
        self.report.solved += refinement.solved
        self.report.work.add(refinement.work)
        return [leaf for leaf in refinement.leaves if leaf.node.ranges is not None]

    def _checked(self, prepared: Prepared, root: Node) -> Result:
        self.progress("checking the proof")
        document: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "problem": self.problem._to_data(),
            "axes": [list(map(str, row)) for row in prepared.axes],
            "report": None,
            "corners": self.corners,
            "enclosure": root.to_data(),
        }
        with self.report.timing("prove"):
            try:
                check(document, self.mapper)
            except ProofError as error:
                self.report.reason = f"the checker refused the proof: {error}"
        document["report"] = self.report.to_data(root)
        return Result(document, is_checked=True)
