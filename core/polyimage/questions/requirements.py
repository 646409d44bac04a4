"""Do some inequalities hold on all of S? The outputs are their margins, whose minima count."""

import numpy as np

from polyimage.engine.ends import EndsQuestion
from polyimage.engine.roles import Progress
from polyimage.proof.ends import Ends
from polyimage.questions.to_tolerance import PATIENCE
from polyimage.support.arrays import Array, Mask

JUST_BELOW_ZERO = -1e-290
LEAST_SECOND_LOOK = 2.0  # work, for a step before the one that is known to fail


class Requirements(EndsQuestion):
    def __init__(self, size: int, are_strict: list[bool]) -> None:
        """`are_strict` is for the comparisons of one step."""
        self.reported = np.resize([True, False], 2 * size)
        self._are_strict = np.resize(are_strict, size).repeat(2)
        self._steps = np.arange(2 * size) // (2 * len(are_strict))
        self._refuted_at: float | None = None  # the work spent by then

    def are_broken(self, proof: Ends) -> Mask:
        return self.reported & np.where(self._are_strict, proof.attained >= 0, proof.attained > 0)

    def hold(self, proof: Ends) -> bool:
        are_kept = np.where(self._are_strict, proof.tops < 0, proof.tops <= 0)
        return proof.is_empty or bool(are_kept[self.reported].all())

    def targets(self, proof: Ends) -> Array:
        """Once a step fails, only those before it still matter."""
        first = self._steps[self.are_broken(proof)].min(initial=len(self._steps))
        targets = np.where(self._are_strict, JUST_BELOW_ZERO, 0)
        return np.where(self.reported & (self._steps < first), targets, np.inf)

    def is_answered(self, proof: Ends, progress: Progress) -> bool:
        if self._refuted_at is None and self.are_broken(proof).any():
            self._refuted_at = progress.work
        at = self._refuted_at
        has_looked = at is not None and progress.work > at + max(at, LEAST_SECOND_LOOK)
        is_hopeless = progress.has_stalled and progress.work > PATIENCE
        # Anything holds on an empty set, so even an easy proof waits for one search for points.
        return proof.is_sampled and (has_looked or is_hopeless or not self.are_open(proof).any())

    def progress_line(self, proof: Ends) -> str:
        count = np.count_nonzero(self.reported)
        return f"{np.count_nonzero(self.are_open(proof))} of {count} comparisons are undecided"
