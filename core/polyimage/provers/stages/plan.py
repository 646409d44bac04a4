"""How finely to enclose a chain stage by stage, and what that is likely to give.

Three coarse passes fit a model of the volume's logarithm: least + a/cells^(1/states) + b/parts.
"""

import math
import time
from contextlib import suppress

import numpy as np

from polyimage.checker.budget import OverBudgetError, until, within
from polyimage.checker.claim import Claim
from polyimage.checker.rounded.stages import MOST_STATES
from polyimage.proof.units import Units
from polyimage.strategy.run import Run
from polyimage.proof.frame import Frame, padded
from polyimage.provers.stages.marking import Stager, UnboundedStageError
from polyimage.points.principal_axes import axes_text

MOST_SECONDS = 6.0  # predicted, for the last pass; `verify` repeats it
SECONDS_PER_BOX, SECONDS_PER_OPERATION = 4e-7, 5e-8  # the second for each box too
MOST_BOXES = 1.5e6  # of one step
TRIAL_SHARE, PASS_SHARE = 0.2, 0.35  # of the time left; the check and the inner set want the rest
OVERRUN = 1.5  # times its share, a pass is given up
TRIAL = 16  # times fewer boxes than the last pass
FEWEST_CELLS = 100  # of a trial
TRIED_PARTS, MOST_PARTS = 8, 64
MOST_PIECES = 100_000  # of all disturbances together
ROUND_DELAY = 5  # fitted to the excess of a disc in slices
AIM = 0.4  # of the tolerance


def has_stages(run: Run) -> bool:
    problem = run.problem
    states = set(problem.variables) - set(problem.disturbances)
    is_small = len(states) <= MOST_STATES and states.isdisjoint(problem.integers)
    is_chain = bool(problem.disturbances) and (problem.steps or 1) > 1
    return is_chain and is_small and not problem.goals


class StagePlan:
    """`frame` fits the witnesses. Volumes are in the user's units."""

    def __init__(self, run: Run, frame: Frame) -> None:
        self.run, self._frame = run, frame
        self._scale = Units(frame.axes, frame.region).jacobian
        self._least = self._a = self._b = 0.0
        self._is_fitted = False
        self._stager: Stager | None = None
        with (
            suppress(UnboundedStageError, OverBudgetError),
            within(TRIAL_SHARE * run.seconds_left),
            run.report.timing("solve"),
        ):
            if frame.has_volume():
                self._try(Stager(frame.space, Claim(run.data, axes_text(frame.axes))))

    def _try(self, stager: Stager) -> None:
        chain, pieces, self._power = stager.chain, stager.pieces, 1 / len(stager.chain.states)
        each = SECONDS_PER_BOX + SECONDS_PER_OPERATION * len(chain.middle.model.steps)
        self._most_boxes = min(MOST_SECONDS / (each * chain.count), MOST_BOXES)
        self._trial = trial = self._most_boxes / pieces.per_cell(1) / TRIAL
        self._parts = [
            parts
            for parts in range(1, MOST_PARTS + 1)
            if pieces.in_all(chain.middle, parts) <= MOST_PIECES
            and pieces.per_cell(parts) * FEWEST_CELLS <= self._most_boxes
        ]
        if trial < FEWEST_CELLS or not self._parts:
            return

        def size(cells: float, parts: int) -> float:
            with suppress(UnboundedStageError):
                return math.log(stager.through(self._frame.region, cells, parts).volume or 1e-300)
            return math.inf

        started = time.perf_counter()
        fine = size(trial, 1)
        seconds = time.perf_counter() - started  # a pass that ends early says nothing of the pace
        self._stager, self._seconds = stager, TRIAL * seconds if fine < math.inf else MOST_SECONDS
        costs = {p: pieces.per_cell(p) / pieces.per_cell(1) for p in self._parts[:TRIED_PARTS]}
        tried = max(parts for parts, cost in costs.items() if cost <= TRIED_PARTS**2)
        few = trial / np.clip(costs[tried] / 2, 4, TRIAL)
        coarse = size(few, 1)
        cut = size(few, tried) if costs[tried] > 1 else coarse
        if math.isfinite(fine + coarse + cut):
            self._a = max(coarse - fine, 0) / (few**-self._power - trial**-self._power)
            self._b = (coarse - cut) / (1 - self._left(tried)) if cut < coarse else 0.0
            self._least, self._is_fitted = fine - self._a * trial**-self._power - self._b, True

    def _left(self, parts: int) -> float:
        """Of the excess that whole disturbances cause. A disc's first few slices gain little."""
        delay = ROUND_DELAY if self._stager and self._stager.pieces.is_round else 1
        return delay / (parts + delay - 1)

    @property
    def excess(self) -> float:
        """As predicted, over the image's volume."""
        return math.expm1(min(self._choice()[0], 100)) if self._is_fitted else math.inf

    def _choice(self) -> tuple[float, float, int]:
        """The excess, cells and parts: the least work that meets the aim, or the best in time."""
        assert self._stager is not None
        boxes = self._most_boxes * min(1, PASS_SHARE * self.run.seconds_left / self._seconds)
        aim, options = AIM * self.run.tolerance, []
        for parts in self._parts if self._b else [1]:
            per_cell, by_parts = self._stager.pieces.per_cell(parts), self._b * self._left(parts)
            cells = max(boxes / per_cell, 1)
            if self._is_fitted and by_parts < aim:
                enough = (self._a / (aim - by_parts)) ** (1 / self._power)
                cells = min(cells, max(enough, self._trial))
            excess = self._a * cells**-self._power + by_parts
            options.append((max(excess, 1.001 * aim), cells * per_cell, cells, parts))
        excess, _, cells, parts = min(options)
        return excess, cells, parts

    def frame(self, bar: float) -> Frame | None:
        """One that stages prove, unless they enclose `bar` or more."""
        if (stager := self._stager) is None:
            return None
        (excess, cells, parts), bar = self._choice(), bar / self._scale
        if self._is_fitted and self._least + excess / 2 > math.log(bar):  # with room for doubt
            return None
        run, frame, region = self.run, self._frame, self._frame.region
        run.progress("enclosing stage by stage")
        with suppress(UnboundedStageError, OverBudgetError), run.report.timing("solve"):
            with within(OVERRUN * PASS_SHARE * run.seconds_left):
                stages = stager.through(region, cells, parts)
            if stages.volume >= bar:
                return None
            if run.problem.region is None:
                region = padded(region, stages.last.extent().T)
                with until(math.inf):
                    stages = stager.reframed(stages, region, cells, parts)
            frame = Frame.of(frame.space, frame.axes, region, frame.seeds)
            frame.stages = stages
            return frame
        return None
