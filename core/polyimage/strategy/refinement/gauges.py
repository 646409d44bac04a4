"""What refinement tries to shrink: the excess volume, or the gap at the Pareto front."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from polyimage.checker.exact.polynomial import Poly
from polyimage.proving.derivation import Derivation
from polyimage.result.enclosure import Enclosure, Node, Ranges
from polyimage.sos.moments import unit_volume
from polyimage.support.arrays import Indices
from polyimage.witnesses.grid import ImageGrid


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
    """A leaf's error is its share of `volume_error`, or of B when the image has no volume."""

    def __init__(self, enclosure: Enclosure, image: ImageGrid) -> None:
        self.enclosure, self.image = enclosure, image
        self._excess: dict[Leaf, Indices] = {}  # grid cells in the enclosure and not reached
        self._seen: dict[Leaf, int] = {}  # how many of its inequalities have been applied
        self._count_reached()

    def assess(self, leaf: Leaf, parent: Leaf | None = None) -> None:
        source, grid = parent or leaf, self.image.grid
        if source not in self._excess:
            inside = grid.mark(lambda points: self.enclosure.slack(points) >= 0)
            self._excess[source], self._seen[source] = (
                np.flatnonzero(inside & ~self.image.reached),
                0,
            )
        cells = self._excess[source][: 0 if leaf.node.ranges is None else None]
        if leaf.node.ranges is not None:
            points = grid.points(cells)
            keep = self.enclosure.in_box(leaf.node.ranges, points)
            for poly, ranges in leaf.inequalities[self._seen[source] :]:
                keep[keep] = self.enclosure.values(poly, ranges, points[keep]) >= 0
            cells = cells[keep]
        self._excess[leaf], self._seen[leaf] = cells, len(leaf.inequalities)
        leaf.error = len(cells) / self._reference

    def total(self, errors: Sequence[float]) -> float:
        return sum(errors)

    def search(self, leaf: Leaf, leaves: Sequence[Leaf]) -> None:
        if self.image.search(self._excess[leaf], 24):
            self._count_reached()
            for each in leaves:
                cells = self._excess[each]
                self._excess[each] = cells[~self.image.reached[cells]]
                each.error = len(self._excess[each]) / self._reference

    def _count_reached(self) -> None:
        grid = self.image.grid
        whole = unit_volume(grid.dimension, self.enclosure.cell.is_round) / grid.cell_volume
        self._reference = int(self.image.reached.sum()) or whole
