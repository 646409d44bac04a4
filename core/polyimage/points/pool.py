"""Known points of S, and local solves that start from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.points.gradients import Gradients
from polyimage.points.local_solver import REACHED, LocalSolver, Reached, Targets
from polyimage.points.sampling import box_points
from polyimage.support.arrays import Array, Indices, Mask

THINNEST = 1e-9  # of B's side: an output that varies less keeps B's scale
# The search for a point with a given image: its solves, and the misses that end it or will do.
STARTS, STEPS, TOLERANCE = 32, 30, 1e-14
EXACT, NEAR_ENOUGH = 1e-12, 1e-8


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
        self._solver = LocalSolver(rows.with_outputs_over(self.extent), self.size, equalities)

    def outputs(self, points: Array) -> Array:
        return self._rows.values(points.T)[: self.size].T

    def solve(self, starts: Array, low: Array, high: Array, accuracy: Array) -> Reached:
        """Toward low ≤ f(x) ≤ high, until each output is within its `accuracy` of that.

        The outputs among the values that come back are divided by the extent.
        """
        weights = REACHED * self.extent / accuracy
        targets = Targets.ranges(low / self.extent, high / self.extent, weights)
        return self._solver.solve(starts, targets)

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
        targets = np.tile(target, (STARTS, 1))
        low, high = (target - doubt) / self.extent, (target + doubt) / self.extent
        best, least_miss = None, NEAR_ENOUGH
        for spread in spreads:
            starts = self.starts(targets, spread)
            points = self._solver.restore(starts, low, high, TOLERANCE, STEPS).points
            # A target just off a flat image leaves its miss in the constraints too.
            is_in_set = self._solver.restore(points, tolerance=NEAR_ENOUGH, steps=0).is_feasible
            points = points[is_in_set]
            misses = self._misses(points, low, high)
            if misses.min(initial=np.inf) <= least_miss:
                best, least_miss = points[misses.argmin()], misses.min()
            if least_miss <= EXACT:
                break
        return best

    def _misses(self, points: Array, low: Array, high: Array) -> Array:
        """How far the outputs are from their ranges, as a share of the extent.

        A steep output's miss is divided by its slope. Across a flat image the extent is only the
        seeds' own error, and no small share of that can be met.
        """
        values, jacobian = self._solver.rows.with_jacobian(points.T)
        outputs = values[: self.size].T
        slopes = self._solver.gradient_lengths(jacobian)[: self.size].T
        return (abs(outputs - outputs.clip(low, high)) / np.fmax(slopes, 1)).max(axis=1)
