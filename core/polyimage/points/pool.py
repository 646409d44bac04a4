"""Known points of S, and local solves that start from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.points.gradients import Gradients
from polyimage.points.local_solves import TOLERANCE, System
from polyimage.points.sampling import box_points
from polyimage.support.arrays import Array, Indices, Mask

THINNEST = 1e-9  # of B's side: an output that varies less keeps B's scale


class Witnesses:
    """`points` are in the inputs' unit box, and `images` in B's unit coordinates.

    Solves measure the outputs on the seeds' own extent, however large B is.
    """

    def __init__(self, model: Model, rows: Gradients, seeds: Array, is_round: bool) -> None:
        self.rng, self._is_round = np.random.default_rng(1), is_round
        self.dimension, self.size = rows.dimension, model.size
        self._rows, self.points = rows, seeds[:0]
        self.images = np.zeros((0, self.size))
        self._trees: list[tuple[int, Any]] = []  # each indexes the points from its start on
        self.add(seeds)
        self.seeds = self.images
        extent = np.ptp(self.images, axis=0) / 2 if len(self.images) else np.ones(self.size)
        self.extent = np.where(extent > THINNEST, extent, 1)
        equalities = model.equalities.stop - model.equalities.start
        self._system = System(rows.with_outputs_over(self.extent), self.size, equalities)

    def outputs(self, points: Array) -> Array:
        return self._rows.values(points.T)[: self.size].T

    def solve(self, starts: Array, low: Array, high: Array, **options: Any) -> tuple[Array, Mask]:
        return self._system.solve(starts, low / self.extent, high / self.extent, **options)

    def within_region(self, images: Array) -> Mask:
        return np.linalg.norm(images, 2 if self._is_round else np.inf, axis=1) <= 1 + 1e-7

    def add(self, points: Array) -> None:
        images = self.outputs(points)
        keep = self.within_region(images)
        if keep.any():
            self.points = np.vstack([self.points, points[keep]])
            self.images = np.vstack([self.images, images[keep]])

    def nearest(self, targets: Array) -> Indices:
        from scipy.spatial import cKDTree  # slow to load, and subdivision does without it

        # Two trees, a large old one and a small new one, spare rebuilding it all each time.
        indexed = sum(tree.n for _, tree in self._trees)
        if indexed < len(self.images):
            keeps_old = self._trees and len(self.images) < 1.2 * self._trees[0][1].n
            start = self._trees[0][1].n if keeps_old else 0
            scaled = self.images[start:] / self.extent
            tree = cKDTree(scaled, balanced_tree=False, compact_nodes=False)
            self._trees = [*self._trees[: bool(start)], (start, tree)]
        found = [tree.query(targets / self.extent, eps=0.5) for _, tree in self._trees]
        rows = np.array(
            [at + start for (_, at), (start, _) in zip(found, self._trees, strict=True)]
        )
        return rows[np.argmin([distance for distance, _ in found], axis=0), np.arange(len(targets))]

    def starts(self, targets: Array, spread: float) -> Array:
        """The nearest witnesses, blurred by `spread`; a spread of 1 starts anywhere."""
        if spread >= 1 or not len(self.points) or not len(targets):
            return box_points(self.rng, len(targets), self.dimension)
        starts = self.points[self.nearest(targets)]
        return starts + spread * self.rng.normal(size=starts.shape) if spread else starts

    def find(
        self, target: Array, doubt: Array, spreads: Sequence[float] = (0, 0.1, 0.3, 1)
    ) -> Array | None:
        """A point whose image lies within `doubt` of the target, if one is found."""
        targets = np.tile(target, (32, 1))
        for tolerance in (1e-3 * TOLERANCE, 10 * TOLERANCE):
            for spread in spreads:
                starts, ends = self.starts(targets, spread), (targets - doubt, targets + doubt)
                points, solved = self.solve(starts, *ends, tolerance=tolerance, iterations=200)
                if solved.any():
                    return points[solved][0]
        return None
