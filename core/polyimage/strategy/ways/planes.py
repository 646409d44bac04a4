"""Subdivision alone. SOS programs only help it to a first bound."""

import math
import time
from contextlib import suppress

import numpy as np

from polyimage.checker.budget import OverBudgetError, within
from polyimage.errors import ProblemError
from polyimage.problem.region import OUTSIDE_REGION
from polyimage.strategy.subdividing.bracketing import Bracketing
from polyimage.strategy.subdividing.front_bracketing import FrontBracketing
from polyimage.strategy.subdividing.stage_planning import StagePlan, has_stages
from polyimage.strategy.subdividing.staged_bracketing import StagedBracketing
from polyimage.strategy.ways.way import Way
from polyimage.subdivision.framing import Frame, around_witnesses, proved
from polyimage.subdivision.space import lay_out, spare_inputs

LOOSE_SIDE = 0.1  # the share of a side of B that the witnesses span
BOUNDING_SECONDS = 6.0  # for a better B, where it is less
TIGHT_SIDE = 0.95  # the same share, from which boxes seem to cope with a chain
GOOD_STAGES = 0.3  # a predicted error, below which stages then need no contest
SHARP_STAGES = 0.1  # and below which they may take over from boxes that seem to cope
CHAIN_BOUNDING = 8.0  # seconds, after which stages try to bound B instead
CHAIN_TURNS, CHAIN_SHARE = (1.0, 2.0), 0.3  # in predicted seconds; of the time left, at most
ON_COURSE = 10.0  # subdivision keeps the run if it is predicted to need under this many turns
SPARE_POWER = 0.5  # for each further dimension of the sets that f takes to one point


class Subdivision(Way):
    _witnessed: Frame | None = None  # it fits the witnesses, but is not proved

    def prepare(self) -> None:
        run = self.run
        with run.report.timing("build"):
            space = lay_out(run.data)
            self._witnessed = witnessed = around_witnesses(space) if space.is_bounded else None
            frame = self._proved(witnessed) if witnessed else None
        if frame is None and witnessed and has_stages(run):
            frame = StagePlan(run, witnessed).frame(math.inf)
        if frame is None:  # SOS programs bound more sets, and say what is missing from the others
            super().prepare()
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

    def enclose(self) -> None:
        with self.run.keeping_the_best():
            with suppress(OverBudgetError):
                self._weigh_stages()
            self.bracketing.advance(self.run.tolerance)

    @property
    def bracketing(self) -> Bracketing:
        assert self.run.bracketing is not None
        return self.run.bracketing

    def _proved(self, witnessed: Frame) -> Frame | None:
        if not has_stages(self.run):
            return proved(witnessed)
        end = self.run.after(CHAIN_SHARE, CHAIN_BOUNDING)
        with suppress(OverBudgetError), within(end - time.monotonic()):
            return proved(witnessed)
        return None

    def _weigh_stages(self) -> None:
        """Boxes of a whole chain do best if it is nearly linear, and stages if it is not."""
        run, rival = self.run, self.run.bracketing
        if rival is None or self._witnessed is None or not has_stages(run) or rival.frame.stages:
            return
        if frame := self._better_stages(rival, self._witnessed):
            self._start_planes(frame)
            if run.settings.tolerance is not None:
                self.bracketing.advance(run.tolerance)
                # Stages gain nothing from more time, but boxes may.
                if self.bracketing.estimated_error() > run.tolerance:
                    rival.advance(run.tolerance)
                    run.bracketing = min(self.bracketing, rival, key=lambda each: each.volume)

    def _better_stages(self, boxes: Bracketing, witnessed: Frame) -> Frame | None:
        run = self.run
        if run.problem.region is None and boxes.frame.extents().min() < TIGHT_SIDE:
            plan = StagePlan(run, witnessed)
            bar = boxes.volume if plan.excess < GOOD_STAGES else self._likely_volume(boxes)
            return plan.frame(bar) if bar else None
        if bar := self._likely_volume(boxes):
            plan = StagePlan(run, witnessed)
            # A region says nothing of how the boxes cope.
            if plan.excess < SHARP_STAGES or run.problem.region is not None:
                return plan.frame(bar)
        return None

    def _likely_volume(self, boxes: Bracketing) -> float:
        """After two turns: what two more would leave at that rate. It is 0 if they will do."""
        run, volumes = self.run, []
        pause = run.after(CHAIN_SHARE)
        for work in CHAIN_TURNS:
            boxes.advance(run.tolerance, pause, work)
            volumes.append(boxes.volume)
        if self._is_on_course():
            return 0.0
        image = volumes[1] / (1 + boxes.estimated_error())
        before, after = (max(volume - image, 1e-300) for volume in volumes)
        return image + after * min(after / before, 1) ** 2

    def _is_on_course(self) -> bool:
        """Planes converge at second order: the work grows as the error to the power (1 - m)/2.

        It grows faster where many points have the same image, as boxes must cover them all.
        """
        if (bracketing := self.run.bracketing) is None:
            return False
        frame = bracketing.frame
        if bracketing.error <= self.run.tolerance or self.run.seconds_left < 1 or frame.stages:
            return True
        power = max(len(frame.region) - 1, 1) / (1 if self.run.problem.goals else 2)
        power += 0 if frame.sums else SPARE_POWER * max(spare_inputs(frame.reacher.model) - 1, 0)
        excess = max(bracketing.estimated_error(), 0) / self.run.tolerance
        return not bracketing.is_finished and excess**power < ON_COURSE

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
