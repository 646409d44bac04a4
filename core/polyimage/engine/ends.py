"""What the provers of extremes ask of a question: for each end, a top that would be good enough."""

from abc import abstractmethod

import numpy as np

from polyimage.engine.roles import Question
from polyimage.proof.ends import Ends
from polyimage.support.arrays import Array, Mask

WIDEST_RATIO = 1e12  # a gap that is wider still, or infinite, counts as this many allowed ones


class EndsQuestion(Question[Ends]):
    reported: Mask  # the ends that its answer tells of

    @abstractmethod
    def targets(self, proof: Ends) -> Array:
        """It is infinite for an end that needs no work, and -inf while nothing is known of it."""

    def are_open(self, proof: Ends) -> Mask:
        return proof.tops > self.targets(proof)

    def take_stock(self, before: Ends, after: Ends, work: float) -> float:
        """The error is each end's gap over the one that it may keep."""
        targets, is_open = self.targets(after), self.are_open(before)
        allowed = np.maximum(targets - after.found, 1e-12 * abs(after.found) + 1e-300)
        is_known = np.isfinite(after.found)
        old, new = (
            np.where(is_known, (each.tops - each.found) / allowed, WIDEST_RATIO)[is_open]
            for each in (before, after)
        )
        old, new = (
            np.nan_to_num(each, nan=WIDEST_RATIO).clip(1, WIDEST_RATIO) for each in (old, new)
        )
        return max(float(np.log(old / new).mean()), 0.0) if is_open.any() else 0.0
