"""How finely to enclose a chain stage by stage, and what that is likely to give.

A pass marks about so many `cells` at each stage, and cuts each disturbance into `parts`. Three
coarse passes fit a model of the logarithm of the volume that it encloses:

    least  +  by_cells / cells^(1/states)  +  by_parts / parts
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from polyimage.checker.claim import Claim
from polyimage.points.principal_axes import axes_text
from polyimage.proof.frame import Frame, padded
from polyimage.proof.units import Units
from polyimage.provers.stages.marking import Stager, UnboundedStageError
from polyimage.provers.stages.options import OPTIONS
from polyimage.work import allowance

WORK_PER_BOX, WORK_PER_OPERATION = 4e-7, 5e-8  # the second for each box too
ROUND_DELAY = 5  # fitted to the excess of a disc in slices


class Fit(NamedTuple):
    least: float
    by_cells: float
    by_parts: float


class Size(NamedTuple):
    """Of a pass. These compare by their excess first, and then by their cost."""

    excess: float  # as predicted, in the logarithm of the volume
    boxes: float
    cells: float
    parts: int


class StagePlan:
    """`frame` fits the witnesses, and is not proved."""

    def __init__(self, frame: Frame, tolerance: float) -> None:
        self._frame, self._aim = frame, OPTIONS.aim * tolerance
        self._stager: Stager | None = None
        self._fit: Fit | None = None  # None if the coarse passes could not bound the chain
        with suppress(UnboundedStageError), allowance(OPTIONS.trial_work):
            if frame.has_volume():
                self._try(Stager(frame.space, Claim(frame.space.problem, axes_text(frame.axes))))

    def _try(self, stager: Stager) -> None:
        chain, pieces, self._power = stager.chain, stager.pieces, 1 / len(stager.chain.states)
        each = WORK_PER_BOX + WORK_PER_OPERATION * len(chain.middle.model.steps)
        self._most_boxes = min(OPTIONS.pass_work / (each * chain.count), OPTIONS.most_boxes)
        self._trial = trial = self._most_boxes / pieces.per_cell(1) / OPTIONS.trial_ratio
        self._parts = [
            parts
            for parts in range(1, OPTIONS.most_parts + 1)
            if pieces.in_all(chain.middle, parts) <= OPTIONS.most_pieces
            and pieces.per_cell(parts) * OPTIONS.fewest_cells <= self._most_boxes
        ]
        if not self._parts:
            return
        if trial < OPTIONS.fewest_cells:  # so coarse a pass would predict nothing
            self._stager = stager
            return

        def log_volume(cells: float, parts: int) -> float:
            with suppress(UnboundedStageError):
                return math.log(stager.through(self._frame.region, cells, parts).volume or 1e-300)
            return math.inf

        fine, self._stager = log_volume(trial, 1), stager
        costs = {p: pieces.per_cell(p) / pieces.per_cell(1) for p in self._parts}
        affordable = [p for p in self._parts if costs[p] <= OPTIONS.tried_parts**2]
        tried = max(affordable[: OPTIONS.tried_parts])
        few = trial / np.clip(costs[tried] / 2, 4, OPTIONS.trial_ratio)
        coarse = log_volume(few, 1)
        cut = log_volume(few, tried) if costs[tried] > 1 else coarse
        if math.isfinite(fine + coarse + cut):
            by_cells = max(coarse - fine, 0) / (few**-self._power - trial**-self._power)
            by_parts = (coarse - cut) / (1 - self._left(tried)) if cut < coarse else 0.0
            self._fit = Fit(fine - by_cells * trial**-self._power - by_parts, by_cells, by_parts)

    def _left(self, parts: int) -> float:
        """Of the excess that whole disturbances cause. A disc's first few slices gain little."""
        delay = ROUND_DELAY if self._stager and self._stager.pieces.is_round else 1
        return delay / (parts + delay - 1)

    def _size(self, stager: Stager) -> Size:
        """The least work that meets the aim, or else the tightest pass that is affordable."""
        fit, sizes = self._fit or Fit(0, 0, 0), []
        for parts in self._parts if fit.by_parts else [1]:
            per_cell, by_parts = stager.pieces.per_cell(parts), fit.by_parts * self._left(parts)
            cells = max(self._most_boxes / per_cell, 1)
            if self._fit and by_parts < self._aim:
                enough = (fit.by_cells / (self._aim - by_parts)) ** (1 / self._power)
                cells = min(cells, max(enough, self._trial))
            excess = fit.by_cells * cells**-self._power + by_parts
            sizes.append(Size(max(excess, 1.001 * self._aim), cells * per_cell, cells, parts))
        return min(sizes)

    def may_beat(self, volume: float) -> bool:
        """Whether the pass may enclose less than this, in the user's units."""
        if self._stager is None or self._fit is None:
            return self._stager is not None
        jacobian = Units(self._frame.axes, self._frame.region).jacobian
        # Half of the excess, since the model is rough.
        return self._fit.least + self._size(self._stager).excess / 2 < math.log(volume / jacobian)

    def proved_frame(self) -> Frame | None:
        """The fine pass. None if it cannot bound the chain."""
        assert self._stager is not None
        stager, frame, region = self._stager, self._frame, self._frame.region
        size = self._size(stager)
        with suppress(UnboundedStageError), allowance(3 * OPTIONS.pass_work):
            stages = stager.through(region, size.cells, size.parts)
            if frame.space.problem["region"] is None:
                region = padded(region, stages.last.extent().T)
                stages = stager.reframed(stages, region, size.cells, size.parts)
            proved = Frame.of(frame.space, frame.axes, region, frame.seeds)
            proved.stages = stages
            return proved
        return None
