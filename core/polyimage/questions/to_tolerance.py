"""What the questions that refine an enclosure share: when to stop, and how to choose leaves."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from polyimage.engine.roles import Progress
from polyimage.engine.sets import SetQuestion
from polyimage.engine.settings import Settings
from polyimage.proof.estimate import Estimate, estimate
from polyimage.proof.partition import Partition
from polyimage.proof.state import Proof
from polyimage.support.arrays import Array, Indices

PATIENCE = 20.0  # the least work after which a run that has stalled gives up
SAFETY = 0.97  # of the tolerance: the checker's figures are rounded outward
SPLIT_GAIN = 0.6  # the share of its gap that splitting a leaf usually closes
LEFT_SHARE = 0.25  # of the tolerance: the smallest gaps, up to this in all, are never worth a split
SLACK_SHARE = 0.33  # of the gap that is aimed at, which loose planes may take


class ToTolerance(SetQuestion):
    has_volume = True

    def __init__(self, settings: Settings, tolerance: float, wants_polynomial: bool) -> None:
        super().__init__(tolerance)
        self.settings, self.wants_polynomial = settings, wants_polynomial
        self._estimate: tuple[Partition, Estimate] | None = None

    def is_answered(self, proof: Proof, progress: Progress) -> bool:
        assert proof.best is not None
        is_hopeless = progress.has_stalled and progress.work > PATIENCE
        self.is_settled = self.is_settled or self.is_met(proof.best, progress) or is_hopeless
        has_polynomial = proof.polynomials is not None and proof.polynomials.whole is not None
        return self.is_settled and (has_polynomial or not self.wants_polynomial)

    @abstractmethod
    def is_met(self, partition: Partition, progress: Progress) -> bool: ...

    def estimate(self, partition: Partition) -> Estimate:
        if self._estimate is None or self._estimate[0] is not partition:
            self._estimate = partition, estimate(partition, self.tolerance, self.has_volume)
        return self._estimate[1]

    def complete(self, partition: Partition, document: dict[str, Any]) -> dict[str, Any]:
        """Add what only this question proves to the document. Returns its keys of the report."""
        return {}


def fall(before: float, after: float) -> float:
    """Of the logarithm of an error, or 0 if that rose."""
    return math.log(before / after) if 0 < after < before < math.inf else 0.0


def largest_gaps(gaps: Array, error: float, tolerance: float) -> Indices:
    """The leaves with the largest gaps: just enough of them to bring the error to the tolerance."""
    if error <= SAFETY * tolerance:
        return np.zeros(0, dtype=np.int64)
    order = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
    share = min(
        1 - LEFT_SHARE * tolerance / error, (1 - 0.95 * SAFETY * tolerance / error) / SPLIT_GAIN
    )
    return order[: np.searchsorted(gaps[order].cumsum(), share * gaps.sum()) + 1]


def plane_slack(partition: Partition, gaps: Array, aimed_gap: float) -> float:
    """In a cell's units, where a plane that moves by 2 passes through all of it.

    It is a share of the gap that is aimed at, or of what two more splits will leave.
    """
    aimed = max(aimed_gap, (1 - SPLIT_GAIN) ** 2 * float(gaps.sum()))
    return 2 * SLACK_SHARE * aimed / (float(partition.tree.volumes[gaps > 0].sum()) or 1.0)
