"""Subdivision toward a Pareto front: only the cells that stand ahead of it are split."""

from contextlib import suppress

import numpy as np
from flint import fmpq

from polyimage.checker.budget import OverBudgetError, until, within
from polyimage.checker.rounded.partition import furthest
from polyimage.result.quality import DEFAULT_GAP
from polyimage.strategy.run import GRACE, Run
from polyimage.proof.partition import SAFETY, Bracketing, longest_axes
from polyimage.proof.frame import Frame
from polyimage.support.arrays import Array, Indices
from polyimage.support.decimals import from_float, round_toward
from polyimage.points.attained import undominated

SLACK = 0.15  # a corner moves with its cell's size, so its plane need not be sharp
WORST_SHARE = 0.25  # cells below this share of the largest gap wait for a later round
ENDS_WEIGHT = 5  # each output's best value is what people read first, so it is bracketed closer
PUSHED = 200  # corners, toward which the attained front is pushed in each round
EXPLORING_SHARE = 0.3  # of the time left
ROOM = 1e-9  # in unit coordinates, between a cell and its corner


class FrontBracketing(Bracketing):
    def __init__(self, run: Run, frame: Frame) -> None:
        self.attained = frame.attained_front(run.tolerance / 4)
        with run.report.timing("measure"), within(EXPLORING_SHARE * (run.seconds_left + GRACE)):
            self.attained.explore()
        super().__init__(run, frame, has_planes=True)
        self.wants_inner = False

    @property
    def error(self) -> float:
        return float(self._gaps().max(initial=0))

    def estimated_error(self) -> float:
        return self.error

    def corners(self) -> list[tuple[fmpq, ...]]:
        losses = self._losses[self.tree.leaves.outer_share > 0]
        signs, region = self.attained.signs, self.frame.region
        finest = [
            from_float(extent * 1e-2) * (b - a)
            for extent, (a, b) in zip(self.attained.extent, region, strict=True)
        ]
        return [
            tuple(
                round_toward(-int(sign), (low + high + from_float(w) * (high - low)) / 2, scale)
                for w, sign, (low, high), scale in zip(row, signs, region, finest, strict=True)
            )
            for row in (losses[undominated(losses)] - ROOM) * signs
        ]

    def _update(self) -> None:
        super()._update()
        leaves = self.tree.leaves
        planes = leaves.centre, leaves.half, leaves.normal, leaves.offsets
        self._losses = -np.array([furthest(-d, *planes) for d in np.diag(self.attained.signs)]).T
        self._shortfalls: Array | None = None

    def _gaps(self) -> Array:
        if self._shortfalls is None:
            held = self.tree.leaves.outer_share > 0
            self._shortfalls = np.zeros(len(held))
            losses, attained = self._losses[held], self.attained
            ahead = (attained.losses.min(axis=0, initial=1) - losses) / attained.extent
            ends = ENDS_WEIGHT * ahead.max(axis=1) * (ahead.shape[1] > 1)
            self._shortfalls[held] = np.maximum(attained.shortfalls(losses), ends).clip(0)
        return self._shortfalls

    def _aim(self, goal: float) -> float:
        """No lower than with no options: pushing the front costs more than the search."""
        return max(super()._aim(goal), min(goal, DEFAULT_GAP))

    def _should_stop(self) -> bool:
        """Before the next round, let the new cells' witnesses push the attained front."""
        gaps, leaves = self._gaps(), self.tree.leaves
        aim = SAFETY * self._aim(self.run.tolerance)
        worst = np.argsort(-gaps)[: np.count_nonzero(gaps > aim)]
        worst = worst[:: 1 + len(worst) // PUSHED]
        with suppress(OverBudgetError), until(self._deadline()):
            points = leaves.points[worst].reshape(-1, leaves.points.shape[2])
            self.attained.add(self.frame.moved_into_set(points))
            self.attained.improve(
                self._losses[worst], leaves.points[worst, -1], reach=float(gaps.max())
            )
        self._shortfalls = None
        return self.error <= aim

    def _choose(self, goal: float) -> Indices:
        gaps = self._gaps() * self.tree.can_split
        count = np.count_nonzero(gaps > max(SAFETY * goal, WORST_SHARE * gaps.max()))
        return np.argsort(-gaps, kind="stable")[:count]

    def _masks(self, rows: Indices) -> Indices:
        return longest_axes(self.tree.leaves.half[rows] / self.attained.extent)

    def _slack(self, goal: float) -> float:
        return SLACK

    def _status(self) -> str:
        return f"{int((self.outer > 0).sum())} cells, estimated gap {self.error:.3%}"
