"""One polynomial for all of B.

If the method and the order are given, that is one program. Otherwise each rung of a ladder allows
more work than the last, and takes the most promising program that it can afford.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from polyimage.engine.roles import Step
from polyimage.engine.settings import Settings
from polyimage.points.volume import even_points
from polyimage.proof.chebyshev import ChebyshevSeries
from polyimage.provers.sos.normalize.normal_form import Cell
from polyimage.provers.sos.options import OPTIONS
from polyimage.provers.sos.planner import Plan, Planner, Solved
from polyimage.provers.sos.programs.solution import SolveError
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.provers.sos.solvers import Limits
from polyimage.support.machine import memory_limit

SCORING_POINTS = 2**15  # of B, on which two polynomials are compared


class Rung(NamedTuple):
    """What one step gave."""

    work: float  # that was allowed for its program
    tried: list[Plan]
    solved: Solved | None
    share: float  # of B that the polynomial encloses
    failure: str | None  # the solver's reason, if it gave no answer


class Ladder:
    def __init__(self, cell: Cell, settings: Settings, variables: int, threads: int) -> None:
        self._cell, self._settings = cell, settings
        self._prefers_cells = variables <= OPTIONS.few_variables and not settings.is_one_polynomial
        self._works = list(OPTIONS.ladder[-1:] if settings.is_fixed else OPTIONS.ladder)
        if settings.is_open:  # cells and boxes do more with so much work
            del self._works[-1]
        self._tried: set[tuple[str, int, bool]] = set()
        self._best: Rung | None = None
        # Threads change the last digits, so a run that may use workers does without them.
        self._threads = threads if settings.is_one_polynomial else 1

    def goes_on(self, is_settled: bool) -> bool:
        """Once the error is small enough, it looks for a polynomial only on the first rung."""
        if not self._works or (self._best is not None and self._prefers_cells):
            return False
        is_first = self._works[0] == OPTIONS.ladder[0]
        return not is_settled or is_first or not self._settings.is_open

    def step(self, known: Derivation, accept: Callable[[Rung], None]) -> Step[Rung]:
        def take(answers: list[Rung]) -> None:
            (rung,) = answers
            self._tried |= {plan.key for plan in rung.tried}
            # With the order given, the last rung stays until each method has been tried.
            may_stay = len(self._works) == 1 and self._settings.order is not None and rung.tried
            if not may_stay or self._settings.is_fixed:
                del self._works[0]
            if rung.solved is not None and (self._best is None or rung.share <= self._best.share):
                self._best = rung
                accept(rung)
            else:
                accept(rung._replace(solved=None))

        settings, work = self._settings, self._works[0]
        label = (
            f"{settings.method}, order {settings.order}" if settings.is_fixed else "a polynomial"
        )
        task = partial(self._climb, known, work)
        return Step(work, lambda: [task], take, label, can_wrap_up=settings.is_one_program)

    def _climb(self, known: Derivation, work: float) -> Rung:
        planner, settings = Planner(known, self._cell, self._settings), self._settings
        least_order = self._best.solved.figures.order if self._best and self._best.solved else 1
        plans = [] if settings.is_fixed else planner.promising(work, least_order)
        plans = [plan for plan in plans if plan.key not in self._tried]
        if not plans and not self._tried and len(self._works) == 1 and not settings.is_open:
            plans = planner.last_resorts()
        fallback_work = float("inf") if settings.is_fixed else 3 * work
        limits = Limits(memory_limit(), fallback_work, threads=self._threads)
        try:
            solved, tried = planner.run_first(plans, limits)
        except SolveError as error:
            return Rung(work, plans, None, 1.0, str(error))
        share = 1.0 if solved is None or settings.is_fixed else self._share(solved)
        return Rung(tried[-1].cost.work if tried else work, tried, solved, share, None)

    def _share(self, solved: Solved) -> float:
        ranges = self._cell.ranges
        points = 2 * even_points(SCORING_POINTS, len(ranges)) - 1
        if self._cell.is_round:
            points = points[(points**2).sum(axis=1) <= 1]
        frame = dict(zip(solved.derivation.coordinates, ranges, strict=True))
        return float((ChebyshevSeries.on(solved.inequality, frame)(points) >= 0).mean())
