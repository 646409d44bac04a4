"""The ways of running, and the choice among them.

Each has two steps. `prepare` proves a first enclosure, the region B, or raises. `enclose` tightens
it. The SOS side loads SciPy, so it is imported only by the ways that use it.
"""

import math
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from polyimage.checker.budget import OverBudgetError, until, within
from polyimage.errors import ProblemError
from polyimage.problem.region import OUTSIDE_REGION
from polyimage.strategy.run import GRACE, Run
from polyimage.strategy.settings import SUBDIVISION
from polyimage.strategy.subdividing.bracketing import Bracketing
from polyimage.strategy.subdividing.front_bracketing import FrontBracketing
from polyimage.subdivision.framing import Frame, around_witnesses, proved
from polyimage.subdivision.space import lay_out
from polyimage.witnesses.principal_axes import Axes

if TYPE_CHECKING:
    from polyimage.strategy.polynomials import Polynomials

TIGHTENING_SHARE = 0.4  # of the time, for bounds that are only tighter
STAGED_TIGHTENING = 15.0  # seconds, at most
ESTIMATE_SAFETY = 0.93  # an estimate is noisy, so refinement aims a little below the tolerance
POLYNOMIALS_SHARE = 0.7  # of the tolerance, which leaves the rest for the inner set
INNER_TIME = 0.25  # the share of the time that refinement leaves for the inner set
FEW_VARIABLES = 4  # with more, cells gain slowly, and one good polynomial comes first
MANY_DIMENSIONS = 10  # of the sets that f takes to one point: too many to halve boxes in
FIRST_TURN, SOS_TURN, LONG_SOS_TURN = 4.0, 6.0, 25.0  # seconds
ON_COURSE = 10.0  # subdivision keeps the run if it is predicted to need under this many turns
LOOSE_SIDE = 0.1  # the share of a side of B that the witnesses span
CLEAR_LEAD, NEAR = 4, 2  # one error against the other's, and against the tolerance
POLYNOMIAL_SECONDS = 1.0  # for the one polynomial that a run with no options also gives
STAGED_SECONDS = 3.0  # at most, for all the work on that polynomial


def choose(run: Run) -> "Way":
    settings = run.settings
    if settings.is_open:
        return Subdivision(run) if settings.method == SUBDIVISION else Contest(run)
    if settings.tolerance is not None or (run.problem.goals and not settings.is_fixed):
        return Refining(run)
    return OneProgram(run) if settings.is_fixed else Racing(run)


class Way(ABC):
    def __init__(self, run: Run) -> None:
        self.run = run

    def prepare(self) -> None:
        if self.run.problem.steps and not self.run.settings.is_open:
            from polyimage.strategy.prediction import require_affordable

            require_affordable(self.run.problem, self.run.settings)
        most = STAGED_TIGHTENING if self._is_staged else math.inf
        self._start_polynomials(self.run.after(TIGHTENING_SHARE, most))

    @abstractmethod
    def enclose(self) -> None: ...

    @property
    def polynomials(self) -> "Polynomials":
        assert self.run.polynomials is not None
        return self.run.polynomials

    @property
    def _is_staged(self) -> bool:
        """Multiplying out names and steps may take long, and then gives little."""
        return bool(self.run.problem.let or self.run.problem.steps)

    def _start_polynomials(self, tighten_until: float, axes: Axes | None = None) -> None:
        from polyimage.strategy.polynomials import Polynomials

        self.run.polynomials = polynomials = Polynomials(self.run, tighten_until, axes)
        self.run.report.notes += [
            n for n in polynomials.prepared.notes if n not in self.run.report.notes
        ]


class OneProgram(Way):
    def enclose(self) -> None:
        run, polynomials = self.run, self.polynomials
        try:
            plan = polynomials.planner.fitting(run.settings.method, run.settings.order or 1)
            polynomials.image  # noqa: B018  (first, so that a slow solve cannot take its time)
        except OverBudgetError:
            run.report.is_cut_short = True
        else:
            polynomials.solve(plan)


class Racing(Way):
    def enclose(self) -> None:
        from polyimage.strategy import race

        run, polynomials = self.run, self.polynomials
        with run.keeping_the_best(), suppress(OverBudgetError):
            image = polynomials.image.volume
            run.report.reason = polynomials.race(run.after(1, race.SECONDS), run.deadline, image)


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
            if polynomials.error <= goal:
                run.estimate_is_met()
                polynomials.refine(POLYNOMIALS_SHARE * goal, run.after(0.4))
            run.bracketing = bracketing = run.bracketing or Bracketing(
                run, polynomials.frame, has_planes=False
            )
            bracketing.use(polynomials.enclosure)
            # The proof cannot do better than the polynomials, so it is not asked to.
            bracketing.advance(max(run.tolerance, 1.15 * polynomials.error))
            if (
                bracketing.error <= run.tolerance
                or polynomials.error > POLYNOMIALS_SHARE * goal
                or not bracketing.inner.any()
            ):
                return
            goal = POLYNOMIALS_SHARE * min(goal, polynomials.error)
            if goal < 0.1 * run.tolerance:
                return
            polynomials.refine(goal, run.after(0.5))


class Subdivision(Way):
    def prepare(self) -> None:
        run = self.run
        with run.report.timing("build"):
            space = lay_out(run.data)
            frame = proved(around_witnesses(space)) if space.is_bounded else None
        if frame is None:  # SOS programs bound more sets, and say what is missing from the others
            super().prepare()
        elif run.problem.region is not None:
            images = frame.images(frame.seeds)
            if (
                np.linalg.norm(images, np.inf if run.problem.region.kind == "box" else 2, axis=1)
                > 1 + 1e-6
            ).any():
                run.report.notes.append(OUTSIDE_REGION)
        elif frame.extents().min() < LOOSE_SIDE:
            frame = self._tighter(frame)
        if frame is not None or not self.polynomials.is_empty:
            self._start_planes(frame or self.polynomials.frame)

    def enclose(self) -> None:
        with self.run.keeping_the_best():
            self.bracketing.advance(self.run.tolerance)

    @property
    def bracketing(self) -> Bracketing:
        assert self.run.bracketing is not None
        return self.run.bracketing

    def _tighter(self, frame: Frame) -> Frame:
        """Near a pole, SOS programs may bound the image far better than boxes."""
        if self._has_polynomials(frame, self.run.after(0.3, SOS_TURN), math.inf):
            with suppress(OverBudgetError):
                if self.polynomials.frame.extents().prod() > frame.extents().prod():
                    return self.polynomials.frame
        return frame

    def _has_polynomials(self, frame: Frame | None, deadline: float, tightening: float) -> bool:
        """Bound the problem for SOS programs, if that can be done in the time."""
        run = self.run
        if run.polynomials is None and frame is not None:
            with (
                suppress(ProblemError, OverBudgetError, OverflowError),
                within(deadline - time.monotonic()),
            ):
                self._start_polynomials(min(deadline, run.after(0.2, tightening)), frame.axes)
        return run.polynomials is not None and not self.polynomials.is_empty

    def _start_planes(self, frame: Frame) -> None:
        run = self.run
        run.bracketing = (
            FrontBracketing(run, frame)
            if run.problem.goals
            else Bracketing(run, frame, has_planes=True)
        )


class Contest(Subdivision):
    """Each prover gets a turn, unless the first is on course. The one that is ahead goes on."""

    def prepare(self) -> None:
        problem = self.run.problem
        equalities = sum("==" in text for text in problem.constraints)
        if len(problem.variables) - equalities - len(problem.outputs) >= MANY_DIMENSIONS:
            with suppress(ProblemError, OverBudgetError), until(self.run.after(0.6) + GRACE):
                return Way.prepare(self)
        super().prepare()

    def enclose(self) -> None:
        run = self.run
        with run.keeping_the_best(), suppress(OverBudgetError):
            if run.bracketing is not None:
                self.bracketing.advance(run.tolerance, run.after(0.35, FIRST_TURN))
            if not self._is_on_course() and self._polynomials_lead() and self._they_keep_it():
                run.bracketing = None
                return Refining(run).enclose()
            if run.polynomials is not None and self.polynomials.is_empty:
                return
            if run.bracketing is None:
                self._start_planes(self.polynomials.frame)
            if run.settings.tolerance is None and not run.problem.goals:
                self.bracketing.advance(run.tolerance, run.after(0.5))
                self._add_a_polynomial()
            self.bracketing.advance(run.tolerance)

    def _is_on_course(self) -> bool:
        """Planes converge at second order: the work grows as the error to the power (1 - m)/2."""
        if (bracketing := self.run.bracketing) is None:
            return False
        if bracketing.error <= self.run.tolerance or self.run.seconds_left < 1:
            return True
        power = max(len(self.run.problem.outputs) - 1, 1) / (1 if self.run.problem.goals else 2)
        excess = max(bracketing.estimated_error(), 0) / self.run.tolerance
        return not bracketing.is_finished and excess**power < ON_COURSE

    def _polynomials_lead(self) -> bool:
        run, rival = self.run, self.run.bracketing
        end = run.after(0.6, LONG_SOS_TURN) if rival is None else run.after(0.4, SOS_TURN)
        if not self._has_polynomials(rival.frame if rival else None, end, POLYNOMIAL_SECONDS):
            return False
        with suppress(OverBudgetError):
            if run.problem.goals:
                self.polynomials.refine(ESTIMATE_SAFETY * run.tolerance, end)
            else:
                Refining(run).race(end)
        if rival is None:
            return bool(self.polynomials.root.inequalities)
        return self.polynomials.error < rival.estimated_error() and rival.has_volume

    def _they_keep_it(self) -> bool:
        """Planes start slowly and gain fast, so they get turns until the polynomials are near."""
        run, rival, polynomials, turn = self.run, self.run.bracketing, self.polynomials, FIRST_TURN

        def is_open() -> bool:
            return polynomials.error > NEAR * run.tolerance and run.seconds_left > turn

        while rival is not None and not rival.is_finished and is_open():
            if CLEAR_LEAD * polynomials.error < rival.estimated_error():
                end = run.after(1 - INNER_TIME, 4 * turn)
                if turn == FIRST_TURN and Refining(run).wants_a_race:
                    Refining(run).race(end)
                else:
                    polynomials.refine(ESTIMATE_SAFETY * run.tolerance, end)
            if is_open():
                rival.advance(run.tolerance, run.after(0.3, turn))
                if self._is_on_course() or rival.estimated_error() < polynomials.error:
                    return False
            turn *= 2
        return True

    def _add_a_polynomial(self) -> None:
        run, bracketing = self.run, self.bracketing
        most = STAGED_SECONDS if self._is_staged else math.inf
        deadline = run.after(1 if bracketing.is_finished else 0.5, most)
        is_wanted = run.report.whole is None and bracketing.outer.any()
        if is_wanted and self._has_polynomials(bracketing.frame, deadline, POLYNOMIAL_SECONDS):
            pairs = zip(
                bracketing.frame.region, self.polynomials.enclosure.cell.ranges, strict=True
            )
            scale = math.prod(2 * float((b - a) / (d - c)) for (a, b), (c, d) in pairs)
            with suppress(ProblemError, OverBudgetError):
                self.polynomials.race(
                    run.after(0.2, POLYNOMIAL_SECONDS),
                    deadline,
                    scale * bracketing.inner.sum(),
                    run.tolerance,
                )
