"""A disturbed chain: boxes of all its inputs do best if it is nearly linear, and stages if not."""

import math
import time
from contextlib import suppress

from polyimage.checker.budget import OverBudgetError, within
from polyimage.strategy.run import Run
from polyimage.proof.partition import Bracketing
from polyimage.strategy.subdividing.course import is_on_course
from polyimage.provers.stages.plan import StagePlan
from polyimage.strategy.subdividing.staged_bracketing import StagedBracketing
from polyimage.proof.frame import Frame, proved

TIGHT_SIDE = 0.95  # the share of B's sides that witnesses span, from which boxes seem to cope
GOOD_STAGES = 0.3  # a predicted error, below which stages then need no contest
SHARP_STAGES = 0.1  # and below which they may take over from boxes that seem to cope
BOUNDING_SECONDS = 8.0  # after which stages try to bound B instead
TURNS, SHARE = (1.0, 2.0), 0.3  # of the boxes: in predicted seconds; of the time left, at most


def bound_chain(run: Run, witnessed: Frame) -> Frame | None:
    seconds = run.after(SHARE, BOUNDING_SECONDS) - time.monotonic()
    with suppress(OverBudgetError), within(seconds), run.report.timing("build"):
        if frame := proved(witnessed):
            return frame
    return StagePlan(run, witnessed).frame(math.inf)


def weigh_stages(run: Run, boxes: Bracketing, witnessed: Frame) -> None:
    """Leaves the run with the better of the two."""
    if frame := _better_stages(run, boxes, witnessed):
        run.bracketing = stages = StagedBracketing(run, frame, has_planes=True)
        if run.settings.tolerance is not None:
            stages.advance(run.tolerance)
            # Stages gain nothing from more time, but boxes may.
            if stages.estimated_error() > run.tolerance:
                boxes.advance(run.tolerance)
                run.bracketing = min(stages, boxes, key=lambda each: each.volume)


def _better_stages(run: Run, boxes: Bracketing, witnessed: Frame) -> Frame | None:
    if run.problem.region is None and boxes.frame.extents().min() < TIGHT_SIDE:
        plan = StagePlan(run, witnessed)
        bar = boxes.volume if plan.excess < GOOD_STAGES else _likely_volume(run, boxes)
        return plan.frame(bar) if bar else None
    if bar := _likely_volume(run, boxes):
        plan = StagePlan(run, witnessed)
        # A region says nothing of how the boxes cope.
        if plan.excess < SHARP_STAGES or run.problem.region is not None:
            return plan.frame(bar)
    return None


def _likely_volume(run: Run, boxes: Bracketing) -> float:
    """After two turns: what two more would leave at that rate. It is 0 if they will do."""
    volumes, pause = [], run.after(SHARE)
    for work in TURNS:
        boxes.advance(run.tolerance, pause, work)
        volumes.append(boxes.volume)
    if is_on_course(run):
        return 0.0
    image = volumes[1] / (1 + boxes.estimated_error())
    before, after = (max(volume - image, 1e-300) for volume in volumes)
    return image + after * min(after / before, 1) ** 2
