"""The attained Pareto front.

Costs are the outputs moved to [0, 1] across B and turned so that lower is better.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from polyimage.support.arrays import Array, Indices
from polyimage.witnesses.pool import Chart, Witnesses

MOST_RAYS = 2000
BATCH = 256


def undominated(costs: Array) -> Indices:
    """The rows that no other row beats, by rising first column."""
    order = np.lexsort(costs.T[::-1])
    if costs.shape[1] == 2:
        lowest = np.minimum.accumulate(costs[order, 1])
        return order[np.concatenate([[True], lowest[1:] < lowest[:-1]])] if len(order) else order
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(costs[order] < costs[order[0]]).any(axis=1)]
    return np.array(kept, dtype=np.int64)


def shortfalls(corners: Array, costs: Array) -> tuple[Array, Indices]:
    """For each corner c: the least t such that some row is at most c + t, and that row."""
    if not len(costs):
        return np.ones(len(corners)), np.zeros(len(corners), dtype=np.int64)
    if len(corners) > BATCH:
        parts = [shortfalls(corners[i : i + BATCH], costs) for i in range(0, len(corners), BATCH)]
        return np.concatenate([t for t, _ in parts]), np.concatenate([row for _, row in parts])
    table = costs[:, 0] - corners[:, [0]]
    for axis in range(1, costs.shape[1]):
        np.maximum(table, costs[:, axis] - corners[:, [axis]], out=table)
    return table.min(axis=1), table.argmin(axis=1)


class AttainedFront:
    def __init__(self, witnesses: Witnesses, goals: Sequence[str], spacing: float) -> None:
        self.charts, self.spacing = witnesses.charts, spacing
        self.signs = np.array([1.0 if goal == "min" else -1.0 for goal in goals])
        self._own = [(chart.points[:0], chart.images[:0]) for chart in self.charts]
        for number, chart in enumerate(self.charts):
            self._merge(number, chart.points)
        for _ in range(2):
            if len(self.costs):
                self.improve(self._anchors())

    def to_costs(self, unit: Array) -> Array:
        return (unit * self.signs + 1) / 2

    def improve(self, anchors: Array, from_anywhere: bool = False) -> None:
        """Push toward each anchor along the diagonal, by bisection on local solves."""
        for number, chart in enumerate(self.charts):
            points, costs = self._own[number]
            if from_anywhere:
                levels = shortfalls(anchors, self.costs)[0] - self.spacing / 2
                found, solved = self._below(
                    chart, chart.starts(anchors, 1), anchors + levels[:, None]
                )
                self._merge(number, found[solved])
                points, costs = self._own[number]
            if not len(points):
                continue
            high, rows = shortfalls(anchors, costs)
            best, low = points[rows], high - 32 * self.spacing
            for _ in range(10):
                middle = (low + high) / 2
                found, solved = self._below(chart, best, anchors + middle[:, None])
                best[solved] = found[solved]
                low, high = np.where(solved, low, middle), np.where(solved, middle, high)
            self._merge(number, best)

    def decisions(self) -> Array:
        parts = [chart.decisions(own[0]) for chart, own in zip(self.charts, self._own, strict=True)]
        return np.vstack(parts)[self._kept]

    def _below(self, chart: Chart, starts: Array, ceilings: Array) -> tuple[Array, np.ndarray]:
        limits = (2 * np.minimum(ceilings, 1) - 1) * self.signs
        low, high = np.where(self.signs > 0, -1.0, limits), np.where(self.signs > 0, limits, 1.0)
        found, solved = chart.system.solve(starts, low, np.maximum(high, low))
        return found, solved & chart.within_region(chart.system.outputs(found))

    def _merge(self, number: int, points: Array) -> None:
        points = np.vstack([self._own[number][0], points])
        costs = self.to_costs(self.charts[number].system.outputs(points))
        kept = undominated(costs)
        self._own[number] = points[kept], costs[kept]
        everything = np.vstack([own[1] for own in self._own])
        self._kept = undominated(everything)
        self.costs = everything[self._kept]

    def _anchors(self) -> Array:
        """A lattice across the diagonal, over the front's extent."""
        size = len(self.signs)
        if size == 1:
            return np.zeros((1, 1))
        across = null_space(np.ones((1, size)))
        places = self.costs @ across
        low, high = places.min(axis=0) - 0.05, places.max(axis=0) + 0.05
        most = max(2, int(MOST_RAYS ** (1 / (size - 1))))
        counts = np.clip((high - low) / self.spacing, 2, most).astype(int)
        lines = [np.linspace(*line) for line in zip(low, high, counts, strict=True)]
        return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, size - 1) @ across.T
