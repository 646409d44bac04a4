"""An image with volume. The error is the enclosure's volume over the image's, less 1.

With up to three outputs an inner set proves a bound on it. Otherwise it is only estimated.
"""

import math

import numpy as np

from polyimage.engine.roles import Progress
from polyimage.engine.sets import Excess, Splits
from polyimage.engine.settings import Settings
from polyimage.proof.partition import Partition
from polyimage.questions.to_tolerance import (
    SAFETY,
    ToTolerance,
    fall,
    largest_gaps,
    plane_slack,
)
from polyimage.support.printing import percent_above
from polyimage.work import spent

ESTIMATE_SAFETY = 0.93  # an estimate is noisy, so refinement aims a little below the tolerance
# Where an inner set can prove the error, most runs end before the first estimate is due.
FIRST_ESTIMATE, ESTIMATE_GROWTH = 3.0, 1.5  # in work
ESTIMATE_SHARE = 0.2  # of the work, at most
PROVING_WORK = 30.0  # with no limit, how long the proof may lag an estimate that is good enough
# Of the tolerance. An enclosure within the first gets planes only along with patches, and one
# within the second leaves all the rest to the inner set.
CLOSE_SHARE, TIGHT_SHARE = 0.85, 0.5
WHOLE_WEIGHT = 0.1  # of a leaf that its witnesses seem to fill, against one that they do not
LARGEST_ERROR = 1000  # beyond this, an inner set counts as none when gains are measured
USEFUL_ERROR = 10  # beyond this, the enclosure's volume decides which of two results is better


class Image(ToTolerance):
    def __init__(
        self, settings: Settings, tolerance: float, wants_polynomial: bool, wants_inner_set: bool
    ) -> None:
        super().__init__(settings, tolerance, wants_polynomial)
        self.wants_inner_set = wants_inner_set
        self._image: float | None = None  # its volume, as last estimated
        self._next_estimate = FIRST_ESTIMATE if wants_inner_set else 0.0
        self._estimate_met_at: float | None = None  # the work spent by then

    def is_met(self, partition: Partition, progress: Progress) -> bool:
        if partition.proved_error <= SAFETY * self.tolerance:
            return True
        if self.settings.is_one_polynomial and not partition.has_programs:
            return False
        if progress.work >= self._next_estimate:
            before = spent()
            found = self.estimate(partition)
            self._next_estimate = progress.work + (spent() - before) / ESTIMATE_SHARE
            if self.wants_inner_set:
                self._next_estimate = max(self._next_estimate, ESTIMATE_GROWTH * progress.work)
            self._image = found.image
            self.is_enclosure_tight = found.error <= TIGHT_SHARE * self.tolerance
            if found.error <= SAFETY * self.tolerance and self._estimate_met_at is None:
                self._estimate_met_at = progress.work
        if self._estimate_met_at is None:
            return False
        is_overdue = progress.work > self._estimate_met_at + PROVING_WORK and not progress.has_limit
        return not self.wants_inner_set or progress.has_stalled or is_overdue

    def gain(self, before: Partition, after: Partition) -> float:
        """The proved error and the estimated one count alike."""
        proved = fall(*(min(each.proved_error, LARGEST_ERROR) for each in (before, after)))
        image = self._image or after.inner_volume
        least = TIGHT_SHARE * self.tolerance * image
        excess = fall(*(max(_likely_volume(each) - image, least) for each in (before, after)))
        return (proved + excess) / 2 if self.wants_inner_set else excess

    def looseness(self, partition: Partition) -> tuple[float, ...]:
        return min(partition.proved_error, USEFUL_ERROR), partition.volume

    def status(self, partition: Partition) -> str:
        cells = f"{np.count_nonzero(partition.outer)} cells"
        if partition.proved_error < math.inf:
            return f"{cells}, proved error {percent_above(partition.proved_error)}"
        if self._image:
            return f"{cells}, estimated error {percent_above(partition.volume / self._image - 1)}"
        return f"{cells}, {percent_above(float(partition.outer.sum()))} of B"

    def splits_for_patches(self, partition: Partition) -> Splits:
        if self.is_settled or not self.wants_inner_set:
            return Splits.none()
        gaps = partition.outer - partition.inner
        if not partition.tree.has_boxes:  # then no split gives new planes
            gaps = np.minimum(partition.likely_image - partition.inner + partition.doubt, gaps)
        gaps = gaps.clip(0) * partition.tree.can_split
        rows = largest_gaps(gaps, partition.proved_error, self.tolerance)
        aimed = self.tolerance * float(partition.outer.sum())
        slack = plane_slack(partition, gaps, aimed)
        return Splits(rows, partition.square_masks(rows), slack)

    def splits_for_planes(self, partition: Partition) -> Splits:
        if self.is_settled or self.is_enclosure_tight:
            return Splits.none()
        error = partition.volume / self._image - 1 if self._image else math.inf
        if self.wants_inner_set and (self._image is None or error <= CLOSE_SHARE * self.tolerance):
            return Splits.none()  # the planes that come with the patches will do
        undecided = partition.outer - partition.inner
        gaps = (partition.outer - partition.likely_image).clip(0, undecided)
        has_no_plane = partition.leaves.outer_share == 1
        gaps = np.maximum(gaps, WHOLE_WEIGHT * undecided * has_no_plane) * partition.tree.can_split
        rows = largest_gaps(gaps, max(error, self.tolerance) / ESTIMATE_SAFETY, self.tolerance)
        aimed = self.tolerance * float(partition.outer.sum())
        slack = plane_slack(partition, gaps, aimed)
        return Splits(rows, partition.square_masks(rows), slack)

    def excess(self, partition: Partition) -> Excess:
        found = self.estimate(partition)
        weight = min(found.error, LARGEST_ERROR) / max(len(found.missed), 1)
        return Excess(found.missed, np.full(len(found.missed), weight), is_additive=True)


def _likely_volume(partition: Partition) -> float:
    """Large leaves overstate what polynomials enclose, which must not hide the programs' gain."""
    return partition.volume - partition.whole_volume * float(partition.doubt.sum()) / 2
