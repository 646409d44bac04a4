"""An image with no volume, such as a curve in the plane.

The error is the enclosure's volume as a share of the box around the witnesses.
"""

import numpy as np

from polyimage.engine.roles import Progress
from polyimage.engine.sets import Excess, Splits
from polyimage.proof.partition import Partition
from polyimage.questions.to_tolerance import (
    SAFETY,
    ToTolerance,
    fall,
    largest_gaps,
    plane_slack,
)
from polyimage.support.arrays import Indices
from polyimage.support.printing import percent_above

FINEST = 1e-4  # a smaller tolerance does not shorten the leaves any further
DOUBT_SHARE = 0.2  # of the enclosure's volume, which large leaves may overstate it by


class FlatImage(ToTolerance):
    has_volume = False

    def error(self, partition: Partition) -> float:
        return float(partition.outer.sum()) / partition.frame.flat_reference

    def is_met(self, partition: Partition, progress: Progress) -> bool:
        is_small = self.error(partition) <= SAFETY * self.tolerance
        return is_small and not len(self._too_long(partition))

    def gain(self, before: Partition, after: Partition) -> float:
        return fall(before.volume, after.volume)

    def looseness(self, partition: Partition) -> tuple[float, ...]:
        enough = SAFETY * self.tolerance * partition.frame.flat_reference * partition.whole_volume
        is_coarse = len(self._too_long(partition)) > 0
        return (partition.volume if partition.volume > enough else 0), is_coarse, partition.volume

    def status(self, partition: Partition) -> str:
        share = percent_above(self.error(partition))
        return f"{np.count_nonzero(partition.outer)} cells, {share} of the box around the witnesses"

    def splits_for_planes(self, partition: Partition) -> Splits:
        if self.is_settled:
            return Splits.none()
        gaps = partition.outer * partition.tree.can_split
        rows = largest_gaps(gaps, self.error(partition), self.tolerance)
        rows = np.concatenate([rows, np.setdiff1d(self._too_long(partition), rows)])
        aimed = self.tolerance * partition.frame.flat_reference
        slack = plane_slack(partition, gaps, aimed)
        return Splits(rows, partition.square_masks(rows), slack)

    def splits_for_polynomials(self, partition: Partition) -> Splits:
        doubt = partition.doubt * partition.tree.can_split
        if self.is_settled or doubt.sum() <= DOUBT_SHARE * partition.outer.sum():
            return Splits.none()
        rows = largest_gaps(doubt, np.inf, self.tolerance)
        return Splits(rows, partition.square_masks(rows))

    def excess(self, partition: Partition) -> Excess:
        points = self.estimate(partition).missed
        weight = self.error(partition) / max(len(points), 1)
        return Excess(points, np.full(len(points), weight), is_additive=True)

    def _too_long(self, partition: Partition) -> Indices:
        """A slab around a straight piece has no volume, but may still bridge a gap in it."""
        size, tree = len(partition.frame.region), partition.tree
        if size > 3 or not tree.has_boxes:
            return np.zeros(0, dtype=np.int64)
        longest = max(self.tolerance, FINEST) ** (1 / size) / (1 if size == 3 else 3)
        is_long = partition.leaves.half.max(axis=1) > longest
        return np.flatnonzero(is_long & tree.can_split & (partition.outer > 0))
