"""Subdivision alone. SOS programs only help it to a first bound."""

import math
import time
from contextlib import suppress

import numpy as np

from polyimage.checker.budget import OverBudgetError, within
from polyimage.errors import ProblemError, TooLargeError
from polyimage.problem.model import Problem
from polyimage.problem.region import OUTSIDE_REGION
from polyimage.problem.syntax.domain import possible_poles
from polyimage.problem.syntax.script import Script
from polyimage.proof.partition import Bracketing
from polyimage.strategy.subdividing.front_bracketing import FrontBracketing
from polyimage.provers.stages.plan import has_stages
from polyimage.strategy.subdividing.staged_bracketing import StagedBracketing
from polyimage.strategy.ways.chains import bound_chain, weigh_stages
from polyimage.strategy.ways.way import Way
from polyimage.proof.frame import Frame, around_witnesses, proved
from polyimage.provers.boxes.poles import find_pole
from polyimage.proof.space import Space, lay_out

LOOSE_SIDE = 0.1  # the share of a side of B that the witnesses span
BOUNDING_SECONDS = 6.0  # for a better B, where it is less


class Subdivision(Way):
    _witnessed: Frame | None = None  # it fits the witnesses, but is not proved

    def prepare(self) -> None:
        run = self.run
        with run.report.timing("build"):
            space = lay_out(run.data)
            self._witnessed = witnessed = around_witnesses(space) if space.is_bounded else None
            frame = proved(witnessed) if witnessed and not has_stages(run) else None
        if witnessed and has_stages(run):
            frame = bound_chain(run, witnessed)
        if frame is None:
            self._bound_by_programs(space)
        elif run.problem.region is not None:
            images = frame.images(frame.seeds)
            if (
                np.linalg.norm(images, np.inf if run.problem.region.kind == "box" else 2, axis=1)
                > 1 + 1e-6
            ).any():
                run.report.notes.append(OUTSIDE_REGION)
        elif frame.extents().min() < LOOSE_SIDE and not has_stages(run):
            frame = self._tighter(frame)
        if frame is not None or not self.polynomials.is_empty:
            self._start_planes(frame or self.polynomials.frame)

    def _bound_by_programs(self, space: Space) -> None:
        """SOS programs bound some sets that boxes cannot. If they fail too, name the cause."""
        pole = find_pole(self.run.data) if space.is_bounded else None
        if pole and pole.is_unbounded:
            raise ProblemError(str(pole))
        try:
            super().prepare()
        except (ProblemError, OverBudgetError) as error:
            if pole:
                raise ProblemError(str(pole)) from None
            # Their own advice would be to try subdivision, which has just failed.
            if isinstance(error, TooLargeError):
                raise TooLargeError(_why_unbounded(self.run.problem, space)) from None
            if isinstance(error, ProblemError) and space.is_bounded:
                raise ProblemError(_why_unbounded(self.run.problem, space)) from None
            raise

    def enclose(self) -> None:
        with self.run.keeping_the_best():
            with suppress(OverBudgetError):
                self._weigh_stages()
            self.bracketing.advance(self.run.tolerance)

    @property
    def bracketing(self) -> Bracketing:
        assert self.run.bracketing is not None
        return self.run.bracketing

    def _weigh_stages(self) -> None:
        run, boxes = self.run, self.run.bracketing
        if boxes and self._witnessed and has_stages(run) and not boxes.frame.stages:
            weigh_stages(run, boxes, self._witnessed)

    def _tighter(self, frame: Frame) -> Frame:
        """Near a pole, SOS programs may bound the image far better than boxes."""
        if self._has_polynomials(frame, self.run.after(0.3, BOUNDING_SECONDS), math.inf):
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
        if run.problem.goals:
            run.bracketing = FrontBracketing(run, frame)
        else:
            kind = StagedBracketing if frame.stages else Bracketing
            run.bracketing = kind(run, frame, has_planes=True)


def _why_unbounded(problem: Problem, space: Space) -> str:
    if open_ := [problem.variables[v] for v in space.open_variables]:
        return (
            f"cannot show that {open_[0]} is bounded on the set. Add a constraint such as "
            f"'-10 <= {open_[0]} <= 10', with limits that suit your problem"
        )
    if problem.steps:
        return (
            f"cannot show that the outputs stay bounded over {problem.steps} steps. Give it a "
            "longer time limit, fewer steps, or a smaller set to start from"
        )
    rules = possible_poles(Script(problem._to_data()))
    cause = f"{rules[0]}, and may come close to 0" if rules else "they may pass 1e100"
    return (
        f"cannot show that the outputs are bounded: {cause}. Tighten the constraints, or give "
        "a region to look only at a part of the image"
    )
