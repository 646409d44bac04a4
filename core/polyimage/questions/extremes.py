"""Each output's least and greatest value. The error is the width of their brackets."""

from collections.abc import Sequence

import numpy as np

from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Progress
from polyimage.proof.ends import Ends
from polyimage.questions.to_tolerance import PATIENCE, SAFETY
from polyimage.support.arrays import Array, Mask

DEFAULT_TOLERANCE = 0.001
NEARLY_ALL = 0.99  # of a bracket's width, which leaves room for rounding
ROUNDING = 1e-9  # of its value: the bracket of an output that does not vary needs no less
# Of the distance to an output's typical values. A best value within the first is about 0, so that
# no share of it can be met, and the second stands in for it.
ABOUT_ZERO, IN_PLACE_OF_ZERO = 1e-8, 1e-4


class Extremes(EndsQuestion):
    def __init__(
        self, size: int, goals: Sequence[str] | None, tolerance: float | None, within: float | None
    ) -> None:
        """If both a tolerance and a width are given, each must hold."""
        self.tolerance = tolerance or (None if within else DEFAULT_TOLERANCE)
        self.within, self._has_goals = within, goals is not None
        self.reported = self.refined = np.ones(2 * size, dtype=bool)
        if goals is not None:
            self.refined = np.resize([[goal == "min", goal == "max"] for goal in goals], 2 * size)

    def is_about_zero(self, proof: Ends) -> Mask:
        is_small = abs(proof.found) <= ABOUT_ZERO * proof.spread
        return self.refined & is_small & (self._has_goals and self.tolerance is not None)

    def _widths(self, proof: Ends, values: Array) -> Array:
        """That each bracket may have, if these values are attained."""
        if self._has_goals:
            scale = np.where(
                self.is_about_zero(proof), IN_PLACE_OF_ZERO * proof.spread, abs(values)
            )
        else:  # each end has half of the range's share
            scale = values.reshape(-1, 2).sum(axis=1).repeat(2).clip(0) / 2
        widths = np.full(len(values), self.within or np.inf)
        if self.tolerance is not None:
            widths = np.minimum(widths, np.maximum(self.tolerance * scale, ROUNDING * abs(values)))
        return np.where(np.isfinite(values), widths, 0)

    def targets(self, proof: Ends) -> Array:
        widths = self._widths(proof, proof.found)
        targets = proof.found + SAFETY * widths
        # A bracket starts at a proved point, which lies a little behind the one that was found.
        needed = proof.attained + NEARLY_ALL * widths
        targets = np.where(needed > proof.found, np.minimum(targets, needed), targets)
        return np.where(self.refined & ~proof.unbounded, targets, np.inf)

    def are_met(self, proof: Ends) -> Mask:
        """By what is proved, for each end."""
        gaps, widths = proof.tops - proof.attained, self._widths(proof, proof.attained)
        if not (self._has_goals or self.within):  # one end may use what the other leaves
            gaps = gaps.reshape(-1, 2).mean(axis=1).repeat(2)
        return (gaps <= widths) | ~self.refined

    def is_answered(self, proof: Ends, progress: Progress) -> bool:
        is_hopeless = progress.has_stalled and progress.work > PATIENCE
        return proof.setting is not None and bool(self.are_met(proof).all() or is_hopeless)

    def progress_line(self, proof: Ends) -> str:
        done = np.count_nonzero(self.refined & ~self.are_open(proof))
        return f"{done} of {np.count_nonzero(self.refined)} extremes are bracketed closely enough"
