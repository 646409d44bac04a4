"""Cells around a chain's last stage. Its grid gives their planes even with no local solve."""

import math

import numpy as np

from polyimage.checker.budget import until
from polyimage.proof.partition import SAFETY, Bracketing

FITTED_CELLS = 5000  # at most
FITTED_EXCESS = 0.004  # over the marked cells' volume, which may be left
FITTING_SECONDS = 1.5
WORST_SHARE = 1 / 8  # cells below this share of the largest excess wait for a later round


class StagedBracketing(Bracketing):
    _fitted = 0

    @property
    def finishing_seconds(self) -> float:
        return super().finishing_seconds + FITTING_SECONDS

    def advance(self, goal: float, pause: float = math.inf, work: float = math.inf) -> None:
        """The local solves are for the inner set. Once they have ended, the grid is followed."""
        super().advance(goal, pause, work)
        if pause == work == math.inf and self.error > SAFETY * goal:
            with until(math.inf):
                self._follow_the_grid()

    def _follow_the_grid(self) -> None:
        tree, children = self.tree, 2 ** len(self.frame.region)
        while self._fitted < FITTED_CELLS:
            excess = (self.outer - tree.volumes * tree.leaves.likely_share).clip(0) * tree.can_split
            worst = np.count_nonzero(excess > WORST_SHARE * excess.max())
            count = min(int(worst), FITTED_CELLS // children // 4, self.costs.room())
            if not count or excess.sum() < FITTED_EXCESS * self.outer.sum():
                return
            rows = np.argsort(-excess, kind="stable")[:count]
            self._fitted += children * count
            try:
                tree.divide(rows, self._masks(rows))
            finally:
                self._update()
