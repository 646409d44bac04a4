"""Known points of S, and local solves that start from them."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import cKDTree

from polyimage.support.arrays import Array, Indices, Mask
from polyimage.witnesses.local_solves import TOLERANCE, System
from polyimage.witnesses.sampling import box_points, pushed_outward, sample


class Chart:
    """One branch of S. `points` are in its scaled variables, `images` in B's unit coordinates."""

    def __init__(
        self,
        system: System,
        decisions: Callable[[Array], Array],
        is_round: bool,
        rng: np.random.Generator,
    ) -> None:
        self.system, self.decisions, self._is_round, self.rng = system, decisions, is_round, rng
        self.points = np.zeros((0, self.system.dimension))
        self.images = np.zeros((0, system.output_count))
        self._trees: list[tuple[int, cKDTree]] = []  # each indexes the points from its start on
        count = 1000 if self.system.dimension <= 40 else 200
        points, solved = sample(self.system, count, rng, -1.0, 1.0)
        self.add(points[solved])
        if solved.any():
            self.add(pushed_outward(self.system, points[solved], rng, -1.0, 1.0))
        self.seed_count = len(self.points)

    def within_region(self, images: Array) -> Mask:
        return np.linalg.norm(images, 2 if self._is_round else np.inf, axis=1) <= 1 + 1e-7

    def add(self, points: Array) -> None:
        images = self.system.outputs(points)
        keep = self.within_region(images)
        if keep.any():
            self.points = np.vstack([self.points, points[keep]])
            self.images = np.vstack([self.images, images[keep]])

    def nearest(self, targets: Array) -> Indices:
        # Two trees, a large old one and a small new one, spare rebuilding it all each time.
        indexed = sum(tree.n for _, tree in self._trees)
        if indexed < len(self.images):
            keeps_old = self._trees and len(self.images) < 1.2 * self._trees[0][1].n
            start = self._trees[0][1].n if keeps_old else 0
            tree = cKDTree(self.images[start:], balanced_tree=False, compact_nodes=False)
            self._trees = [*self._trees[: bool(start)], (start, tree)]
        found = [tree.query(targets, eps=0.5) for _, tree in self._trees]
        rows = np.array(
            [at + start for (_, at), (start, _) in zip(found, self._trees, strict=True)]
        )
        return rows[np.argmin([distance for distance, _ in found], axis=0), np.arange(len(targets))]

    def starts(self, targets: Array, spread: float) -> Array:
        """The nearest witnesses, blurred by `spread`; a spread of 1 starts anywhere."""
        if spread >= 1 or not len(self.points):
            return box_points(self.rng, len(targets), self.system.dimension)
        starts = self.points[self.nearest(targets)]
        return starts + spread * self.rng.normal(size=starts.shape) if spread else starts


class Witnesses:
    def __init__(self, charts: list[Chart], rng: np.random.Generator) -> None:
        self.charts, self.rng = charts, rng
        self.dimension = max(chart.system.dimension for chart in self.charts)

    @property
    def seeds(self) -> Array:
        """The images of the sampled points, which do not depend on any target."""
        return np.vstack([chart.images[: chart.seed_count] for chart in self.charts])

    def reach(self, targets: Array, spread: float = 0.0) -> Mask:
        """Which targets a local solve reaches. Those found join the pool."""
        reached = np.zeros(len(targets), dtype=bool)
        for chart in self.charts:
            rows = np.flatnonzero(~reached)
            if len(rows):
                rest = targets[rows]
                points, reached[rows] = chart.system.solve(chart.starts(rest, spread), rest, rest)
                chart.add(points[reached[rows]])
        return reached

    def decision(
        self, target: Array, doubt: Array, spreads: Sequence[float] = (0, 0.1, 0.3, 1)
    ) -> Array | None:
        """An x whose image lies within `doubt` of the target, if one is found."""
        targets = np.tile(target, (32, 1))
        for tolerance in (1e-3 * TOLERANCE, 10 * TOLERANCE):
            for spread in spreads:
                for chart in self.charts:
                    points, solved = chart.system.solve(
                        chart.starts(targets, spread),
                        targets - doubt,
                        targets + doubt,
                        tolerance=tolerance,
                        iterations=200,
                    )
                    if solved.any():
                        return chart.decisions(points[solved][:1])[0]
        return None
