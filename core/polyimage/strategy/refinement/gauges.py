"""What refinement tries to shrink: the excess volume, or the gap at the Pareto front."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from polyimage.checker.claim import Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.provers.sos.rounding.derivation import Derivation
from polyimage.proof.enclosure import Enclosure, Node
from polyimage.support.arrays import Indices
from polyimage.points.image_sample import ImageSample

SEARCHED = 24  # points of a cell's excess that are tried again before it is refined


@dataclass(eq=False)
class Leaf:
    node: Node
    derivation: Derivation
    # Every inequality that holds here, oldest first, with the box on which it was made.
    inequalities: list[tuple[Poly, Ranges]] = field(default_factory=list)
    error: float = 0.0  # by the gauge
    order: int = 0  # of its own latest program
    seconds: float = 0.0  # allowed for that program
    is_busy: bool = False

    @property
    def version(self) -> object:
        """Changes whenever the leaf's part of the enclosure does."""
        return self.node.ranges, len(self.inequalities)


class Gauge(Protocol):
    def assess(self, leaf: Leaf, parent: Leaf | None = None) -> None:
        """Set the leaf's error, after it was made or improved."""

    def total(self, errors: Sequence[float]) -> float: ...

    def search(self, leaf: Leaf, leaves: Sequence[Leaf]) -> None:
        """Look for witnesses in the leaf's unexplained part, and update the errors."""


class VolumeGauge:
    """A leaf's error is its share of `volume_error`. With no volume, it is of `flat_reference`."""

    def __init__(self, enclosure: Enclosure, image: ImageSample, flat_reference: float) -> None:
        self.enclosure, self.image, self._flat_reference = enclosure, image, flat_reference
        self._excess: dict[Leaf, Indices] = {}  # sample points in the enclosure and not reached
        self._seen: dict[Leaf, int] = {}  # how many of its inequalities have been applied
        self._reference = image.volume or flat_reference

    def assess(self, leaf: Leaf, parent: Leaf | None = None) -> None:
        source, image = parent or leaf, self.image
        if source not in self._excess:
            inside = image.mark(lambda points: self.enclosure.slack(points) >= 0)
            self._excess[source] = np.flatnonzero(inside & ~image.reached)
            self._seen[source] = len(source.inequalities)
        rows = self._excess[source][: 0 if leaf.node.ranges is None else None]
        if leaf.node.ranges is not None:
            points = image.points(rows)
            keep = self.enclosure.in_box(leaf.node.ranges, points)
            for poly, ranges in leaf.inequalities[self._seen[source] :]:
                keep[keep] = self.enclosure.values(poly, ranges, points[keep]) >= 0
            rows = rows[keep]
        self._excess[leaf], self._seen[leaf] = rows, len(leaf.inequalities)
        leaf.error = image.weigh(rows) / self._reference

    def total(self, errors: Sequence[float]) -> float:
        return sum(errors)

    def search(self, leaf: Leaf, leaves: Sequence[Leaf]) -> None:
        if self.image.search(self._excess[leaf], SEARCHED):
            self._reference = self.image.volume or self._flat_reference
            for each in leaves:
                rows = self._excess[each]
                self._excess[each] = rows[~self.image.reached[rows]]
                each.error = self.image.weigh(self._excess[each]) / self._reference
