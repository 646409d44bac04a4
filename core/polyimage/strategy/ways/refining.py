"""The paper's methods, refined to a tolerance."""

import time
from contextlib import suppress

from polyimage.checker.budget import OverBudgetError
from polyimage.errors import ProblemError
from polyimage.proof.partition import ESTIMATE_SAFETY, SAFETY, Bracketing
from polyimage.strategy.ways.way import Way

POLYNOMIALS_SHARE = 0.7  # of the tolerance, which leaves the rest for the inner set
LEAST_STEP = 0.9  # of their last goal: the next is at most this
INNER_TIME = 0.25  # the share of the time that refinement leaves for the inner set
FEW_VARIABLES = 4  # with more, cells gain slowly, and one good polynomial comes first
LONG_SOS_TURN = 25.0  # seconds, for that polynomial


class Refining(Way):
    """SOS cells for the enclosure, in turn with an inner set that proves how tight it is."""

    def enclose(self) -> None:
        run, polynomials, settings = self.run, self.polynomials, self.run.settings
        with run.keeping_the_best(), suppress(OverBudgetError):
            if settings.is_fixed:
                polynomials.planner.fitting(settings.method, settings.order or 1)  # or say why not
            if run.problem.goals:
                polynomials.refine(ESTIMATE_SAFETY * run.tolerance, run.deadline)
                return
            if self.wants_a_race and not polynomials.root.inequalities:
                self.race(run.after(0.6, LONG_SOS_TURN))
            self._alternate()

    @property
    def wants_a_race(self) -> bool:
        problem, order = self.run.problem, self.run.settings.order
        return len(problem.variables) > FEW_VARIABLES and order is None and not problem.goals

    def race(self, end: float) -> None:
        run, polynomials = self.run, self.polynomials
        with suppress(ProblemError):  # no program fits, but a cell's may
            deadline = min(run.after(1 - INNER_TIME), 2 * end - time.monotonic())
            polynomials.race(
                end, deadline, polynomials.image.volume, POLYNOMIALS_SHARE * run.tolerance
            )

    def _alternate(self) -> None:
        run, polynomials = self.run, self.polynomials
        goal, has_inner = ESTIMATE_SAFETY * run.tolerance, len(run.problem.outputs) <= 3
        has_inner &= polynomials.image.has_volume
        polynomials.refine(goal, run.after(1 - INNER_TIME * has_inner))
        while has_inner and not polynomials.is_empty and run.seconds_left > 0:
            if is_met := polynomials.error <= goal:
                run.estimate_is_met()
            run.bracketing = bracketing = run.bracketing or Bracketing(
                run, polynomials.frame, has_planes=False
            )
            bracketing.use(polynomials.enclosure)
            # The proof cannot do better than the polynomials, so it is not asked to.
            bracketing.advance(max(run.tolerance, 0 if is_met else 1.15 * polynomials.error))
            if bracketing.error <= run.tolerance or not is_met or not bracketing.inner.any():
                return
            # Lower by what the proof lacks: each further gain of the cells costs more.
            share = 1 - (bracketing.error - SAFETY * run.tolerance) / goal
            goal = min(goal, polynomials.error) * min(max(share, POLYNOMIALS_SHARE), LEAST_STEP)
            if goal < 0.1 * run.tolerance:
                return
            polynomials.refine(goal, run.after(0.5))
