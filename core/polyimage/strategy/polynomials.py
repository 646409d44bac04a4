"""The SOS side of a run: its bounds, its tree of cells, and the three ways to tighten that."""

from functools import cached_property
from typing import Any

from flint import fmpq

from polyimage.checker.budget import OverBudgetError, until, within
from polyimage.provers.sos.normalize.preparation import prepare
from polyimage.proof.enclosure import Enclosure, Node
from polyimage.provers.sos.solvers import Limits
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.planner import Plan, Planner, Solved
from polyimage.strategy.race import Race
from polyimage.strategy.refinement.front_gauge import FrontGauge
from polyimage.strategy.refinement.gauges import Leaf, VolumeGauge
from polyimage.strategy.refinement.loop import CHECKING_SHARE, Refinement
from polyimage.strategy.run import GRACE, Run
from polyimage.proof.frame import Frame
from polyimage.proof.space import lay_out
from polyimage.support.machine import memory_limit
from polyimage.support.threads import single_thread
from polyimage.points.attained import AttainedFront
from polyimage.points.grid import Grid
from polyimage.points.image_sample import ImageSample
from polyimage.points.principal_axes import Axes

PRECISION = 1.2e-3  # the relative standard error that volumes aim for
ERRORS_IN_TOLERANCE = 12  # and a tolerance is at least this many of those
WITNESS_SHARE = 0.35  # of the time left
SCORING_SIDE = {1: 4096, 2: 256, 3: 40, 4: 16}  # of the grid on which a race compares volumes


class Polynomials:
    def __init__(self, run: Run, tighten_until: float, axes: Axes | None = None) -> None:
        self.run = run
        with run.report.timing("build"), single_thread():
            self.prepared = prepared = prepare(
                run.problem, run.settings.sparsity, tighten_until, axes
            )
        derivation = prepared.derivation
        self.root = Node(list(derivation.steps), None)
        self._leaf = Leaf(self.root, derivation.fork())
        self._refinement: Refinement | None = None
        self._race: Race | None = None
        self.error = float("inf")  # as last estimated
        if prepared.cell is not None and not prepared.is_empty:
            self.root.ranges = prepared.cell.ranges
            self.enclosure = Enclosure(
                self.root, prepared.cell, prepared.axes, derivation.coordinates
            )
            self.planner = Planner(derivation, prepared.cell, run.settings)

    @property
    def is_empty(self) -> bool:
        return next(self.root.leaves(), None) is None

    @cached_property
    def frame(self) -> Frame:
        """The graph on this side's bounds and B, for witnesses and the inner set."""
        space = lay_out(self.run.data, self.prepared.derivation.knowledge)
        return Frame.of(space, self.prepared.axes, self.enclosure.cell.ranges).with_seeds()

    @cached_property
    def image(self) -> ImageSample:
        run = self.run
        precision = PRECISION
        if run.settings.tolerance and not run.problem.goals:
            precision = min(PRECISION, run.tolerance / ERRORS_IN_TOLERANCE)
        run.progress("finding witnesses")
        with run.report.timing("measure"), single_thread():
            image = ImageSample(self.frame.witnesses(), precision, self.frame.has_volume())
            with within(WITNESS_SHARE * (run.seconds_left + GRACE)):
                image.refine()
        return image

    @cached_property
    def front(self) -> FrontGauge:
        run = self.run
        with run.report.timing("measure"):
            attained = self.frame.attained_front(run.tolerance / 4)
            with within(WITNESS_SHARE * (run.seconds_left + GRACE)):
                attained.explore()
        return FrontGauge(self.enclosure, attained, run.tolerance)

    def has(self, frame: Frame) -> bool:
        """Whether that frame rests on this side's bounds."""
        return vars(self).get("frame") is frame

    def retreat(self) -> bool:
        """Give up the cells, or else the root's programs. False if only the bounds are left."""
        root, prepared = self.root, self.prepared
        if prepared.is_empty or (root.split is None and root.steps == prepared.derivation.steps):
            return False
        if root.split is None:
            root.steps, root.inequalities = list(prepared.derivation.steps), []
            self.run.report.forget_programs()
        root.split, root.ranges, self._refinement = None, self.enclosure.cell.ranges, None
        inequalities = [(poly, self.enclosure.cell.ranges) for poly in root.inequalities]
        self._leaf = Leaf(root, prepared.derivation.fork(), inequalities)
        return True

    def solve(self, plan: Plan) -> None:
        self.run.progress(f"{plan.method}, order {plan.order}")
        try:
            with single_thread(), until(self.run.deadline + GRACE):
                self._accept(self.planner.run(plan, self._limits(self.run.deadline)))
        except SolveError as error:
            self.run.report.reason = str(error)
        except OverBudgetError:
            self.run.report.is_cut_short = True

    def race(self, end: float, deadline: float, image: float, enough: float = 0.0) -> str | None:
        """`image` is its volume in unit coordinates, or 0. Returns why nothing was solved."""
        enclosure, size = self.enclosure, len(self.run.problem.outputs)
        grid = Grid(enclosure.unit_box(enclosure.cell.ranges), SCORING_SIDE.get(size, 1))
        points = grid.points(grid.mark(lambda points: enclosure.slack(points) >= 0).nonzero()[0])

        def excess(solved: Solved) -> float:
            values = enclosure.values(solved.inequality, enclosure.cell.ranges, points)
            volume = float((values >= 0).sum()) * grid.cell_volume
            return volume / image - 1 if image else volume / 2**size

        # A second race, which must come before any cell, goes on from the first.
        self._race = race = self._race or Race(self.planner, excess, self.run.progress)
        try:
            with single_thread(), until(deadline):
                race.run(self._limits(deadline), end, enough)
        finally:
            if race.best is not None:
                self._accept(race.best)
                self.error = race.best_score
        return None if race.best else race.failure

    def refine(self, goal: float, deadline: float) -> None:
        run = self.run
        run.workers.start("polyimage.provers.sos.cell_task")
        if self._refinement is None:
            gauge = (
                self.front
                if run.problem.goals
                else VolumeGauge(self.enclosure, self.image, self.frame.flat_reference())
            )
            self._refinement = Refinement(
                self.enclosure, self._leaf, gauge, run.settings, run.progress
            )
        with single_thread():
            self._refinement.run(run.workers.executor, goal, deadline)
        self.error = self._refinement.error
        is_late = run.seconds_left < 1 + 2 * self.checking_seconds + (run.deadline - deadline)
        run.report.is_cut_short = is_late and self.error > goal and run.deadline == run.limit
        if self._refinement.has_abandoned_tasks:  # later work would only wait behind them
            run.workers.stop()

    @property
    def checking_seconds(self) -> float:
        refined = self._refinement.work.prove if self._refinement else 0.0
        return CHECKING_SHARE * (
            refined + (self.planner.work.prove if self.root.inequalities else 0)
        )

    def bound_front(self) -> tuple[list[tuple[fmpq, ...]], AttainedFront, Frame] | None:
        """Write each leaf's cover. Returns the corners of the bound, and what is attained."""
        try:
            front = self.front
        except OverBudgetError:
            self.run.report.notes.append("There was no time to bound the Pareto front.")
            return None
        leaves = self._refinement.leaves if self._refinement else [self._leaf]
        corners = front.finish([leaf for leaf in leaves if leaf.node.ranges is not None])
        return corners, front.attained, self.frame

    def finish(self) -> dict[str, Any]:
        """Hand in the figures, and return the tree of cells."""
        report = self.run.report
        if not self.prepared.is_empty:
            report.work.add(self.planner.work)
        if refinement := self._refinement:
            report.work.add(refinement.work)
            report.solved += refinement.solved
            report.whole = refinement.whole or report.whole
        if self._race and (whole := report.whole):
            report.notes.append(f"Chose method {whole.method} at order {whole.order}.")
        return self.root.to_data()

    def _limits(self, deadline: float) -> Limits:
        return Limits(deadline, memory_limit(), threads=self.run.threads)

    def _accept(self, solved: Solved) -> None:
        """As the root's one polynomial."""
        leaf, report = self._leaf, self.run.report
        report.solved = [solved]
        report.whole, report.is_cut_short = solved, solved.status == "stopped"
        self.root.steps = [*self.prepared.derivation.steps, *solved.derivation.steps]
        self.root.inequalities = [solved.inequality]
        leaf.inequalities = [(solved.inequality, self.enclosure.cell.ranges)]
        leaf.derivation = solved.derivation.fork()
        leaf.order = solved.order
        leaf.seconds = solved.seconds
        if not solved.derivation.branches:
            self.root.ranges = None
