"""Method auto: both provers, with the time going to the one that gains faster."""

import math
from contextlib import suppress

from polyimage.checker.budget import OverBudgetError, until
from polyimage.errors import ProblemError
from polyimage.strategy.run import GRACE
from polyimage.strategy.subdividing.course import is_on_course
from polyimage.strategy.ways.planes import Subdivision
from polyimage.strategy.ways.refining import ESTIMATE_SAFETY, INNER_TIME, LONG_SOS_TURN, Refining
from polyimage.strategy.ways.way import Way
from polyimage.proof.space import is_separable, plain_graph

MANY_DIMENSIONS = 10  # of the sets that f takes to one point: too many to halve boxes in
FIRST_TURN, SOS_TURN, SHORT_RACE = 4.0, 7.0, 2.0  # seconds
CLEAR_LEAD, NEAR = 4, 2  # ratios of two errors, or of one to the tolerance
SPARE_TURNS = 6  # with time for fewer, cells that are near the tolerance are not interrupted
STALLED = 0.95  # cells have stalled if a turn leaves this much of their error
POLYNOMIAL_SECONDS = 1.0  # for the one polynomial that a run with no options also gives
STAGED_SECONDS = 3.0  # at most, for all the work on that polynomial


class Contest(Subdivision):
    """Each prover gets a turn, unless the first is on course. The one that is ahead goes on."""

    def prepare(self) -> None:
        if self._suits_programs_only():
            with suppress(ProblemError, OverBudgetError), until(self.run.after(0.6) + GRACE):
                return Way.prepare(self)
        super().prepare()

    def _suits_programs_only(self) -> bool:
        problem = self.run.problem
        spare = len(problem.variables) - len(problem.outputs)
        if spare < MANY_DIMENSIONS:
            return False
        graph = plain_graph(self.run.data)  # it knows an equality however that is spelled
        return spare - len(graph.equalities) >= MANY_DIMENSIONS and not is_separable(graph)

    def enclose(self) -> None:
        run = self.run
        with run.keeping_the_best(), suppress(OverBudgetError):
            self._weigh_stages()
            if run.bracketing is not None:
                self.bracketing.advance(run.tolerance, run.after(0.35, FIRST_TURN))
            if not is_on_course(run) and self._polynomials_compete() and self._they_keep_it():
                run.bracketing = None
                return Refining(run).enclose()
            if run.polynomials is not None and self.polynomials.is_empty:
                return
            if run.bracketing is None:
                self._start_planes(self.polynomials.frame)
            if run.settings.tolerance is None and not run.problem.goals:
                self._advance(run.after(0.5))
                self._add_a_polynomial()
            self._advance()

    def _advance(self, pause: float = math.inf) -> None:
        """With the polynomials in use, the time to measure them on each new cell is kept back."""
        if self.run.polynomials is not None and not self.bracketing.is_finished:
            self.bracketing.use(self.polynomials.enclosure)
        self.bracketing.advance(self.run.tolerance, pause)

    def _polynomials_compete(self) -> bool:
        run, rival = self.run, self.run.bracketing
        end = run.after(0.6, LONG_SOS_TURN) if rival is None else run.after(0.4, SOS_TURN)
        if not self._has_polynomials(rival.frame if rival else None, end, POLYNOMIAL_SECONDS):
            return False
        polynomials = self.polynomials
        with suppress(OverBudgetError):
            if not run.problem.goals:
                Refining(run).race(end if rival is None else run.after(0.15, SHORT_RACE))
            # One small program says little of what cells will gain.
            if run.problem.goals or (polynomials.root.inequalities and not self._lag() < NEAR):
                polynomials.refine(ESTIMATE_SAFETY * run.tolerance, end)
        if rival is None:
            return bool(polynomials.root.inequalities)
        return self._lag() < NEAR and rival.has_volume

    def _they_keep_it(self) -> bool:
        """Planes start slowly and gain fast, so they get turns, unless cells lead far and gain."""
        run, rival, polynomials, turn = self.run, self.run.bracketing, self.polynomials, FIRST_TURN

        def is_open() -> bool:
            turns = 1 if polynomials.error > NEAR * run.tolerance else SPARE_TURNS
            return polynomials.error > run.tolerance and run.seconds_left > turns * turn

        while rival is not None and not rival.is_finished and is_open():
            before, end = polynomials.error, run.after(1 - INNER_TIME, 3 * turn)
            polynomials.refine(ESTIMATE_SAFETY * run.tolerance, end)
            has_stalled = polynomials.error > STALLED * before
            if is_open() and (has_stalled or self._lag() > 1 / CLEAR_LEAD):
                rival.advance(run.tolerance, run.after(0.3, turn))
                if self._lag() > (1 / NEAR if is_on_course(run) else 1):
                    return False
            turn *= 2
        return self._lag() < 1

    def _lag(self) -> float:
        """The polynomials' estimated error over that of the planes."""
        if (rival := self.run.bracketing) is None:
            return 0.0
        error = rival.estimated_error()
        return self.polynomials.error / error if error > 0 else math.inf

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
