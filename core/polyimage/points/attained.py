"""The attained Pareto front.

Losses are B's unit coordinates, turned so that lower is better. Distances between them are shares
of the front's own extent in each output, so they do not depend on B. A front that is one point, as
with one goal, has no extent: distances are then shares of its own value.
"""

from collections.abc import Sequence

import numpy as np

from polyimage.checker.rounded.rounding import EPSILON
from polyimage.points.pool import Witnesses
from polyimage.support.arrays import Array, Indices
from polyimage.work import allowance, spend_on_arrays

MOST_RAYS = 2000
EXPLORING_WORK = 4.0
BATCH = 256
BISECTIONS = 4  # few, since a solve that falls short of its level still gains what it can
ACCURACY = 1e-8  # of the front's extent, in a local solve
TAIL = 0.25  # of the spacing: the least gain in one output that is worth all of another's extent
ONE_POINT = 1e-6  # of the image's extent: a front this small is a point
ZERO = 1e-7  # of an output's typical distance from its best value: a best value below this is 0


def undominated(costs: Array) -> Indices:
    """The rows that no other row beats, by rising first column."""
    order = np.lexsort(costs.T[::-1])
    if costs.shape[1] == 2:
        lowest = np.minimum.accumulate(costs[order, 1])
        return order[np.concatenate([[True], lowest[1:] < lowest[:-1]])] if len(order) else order
    kept, columns = [], np.ascontiguousarray(costs[order, 1:].T)
    while len(order):
        spend_on_arrays(4, columns.size / 2)
        kept.append(order[0])
        # No later row is better in the first column, so it must be in another.
        is_unbeaten = (columns < columns[:, :1]).any(axis=0)
        order, columns = order[is_unbeaten], columns.compress(is_unbeaten, axis=1)
    return np.array(kept, dtype=np.int64)


def _shortfalls(corners: Array, costs: Array) -> tuple[Array, Indices]:
    """For each corner c: the least t such that some row is at most c + t, and that row."""
    if not len(costs):
        return np.ones(len(corners)), np.zeros(len(corners), dtype=np.int64)
    if len(corners) > BATCH:
        parts = [_shortfalls(corners[i : i + BATCH], costs) for i in range(0, len(corners), BATCH)]
        return np.concatenate([t for t, _ in parts]), np.concatenate([row for _, row in parts])
    spend_on_arrays(2 + costs.shape[1], len(costs) * len(corners))
    table = costs[:, 0] - corners[:, [0]]
    for axis in range(1, costs.shape[1]):
        np.maximum(table, costs[:, axis] - corners[:, [axis]], out=table)
    return table.min(axis=1), table.argmin(axis=1)


class AttainedFront:
    """`zero` is where the outputs are 0, in unit coordinates."""

    def __init__(
        self, witnesses: Witnesses, goals: Sequence[str], spacing: float, zero: Array
    ) -> None:
        self.witnesses, self.spacing = witnesses, spacing
        self.signs = np.array([1.0 if goal == "min" else -1.0 for goal in goals])
        self._zero = zero * self.signs
        self.is_at_zero = np.zeros(len(goals), dtype=bool)  # by output, if the front is a point
        self.points, self.losses = witnesses.points[:0], witnesses.images[:0]
        self.extent = 2 * witnesses.extent
        self.add(witnesses.points)

    def explore(self) -> None:
        """Push the whole front forward, first coarsely, since its extent is not yet known."""
        spacings = [max(self.spacing, 0.02)] * 3 + [self.spacing]
        with allowance(EXPLORING_WORK):
            for spacing in spacings if len(self.losses) else ():
                self.improve(self._anchors(spacing), reach=max(32 * spacing, 0.1))

    def shortfalls(self, losses: Array) -> Array:
        """For each row: the least t such that an attained point is within t of matching it."""
        return _shortfalls(losses / self.extent, self.losses / self.extent)[0]

    def improve(
        self, anchors: Array, starts: Array | None = None, reach: float | None = None
    ) -> None:
        """Push toward each anchor along the diagonal, by bisection on local solves."""
        if starts is not None:
            levels = self.shortfalls(anchors) - self.spacing / 2
            found, attained = self._toward(starts, anchors, levels)
            self.add(found[attained <= levels + self.spacing / 2])
        if not len(self.points):
            return
        high, rows = _shortfalls(anchors / self.extent, self.losses / self.extent)
        best, low = self.points[rows], high - (reach or 32 * self.spacing)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            found, attained = self._toward(best, anchors, middle)
            is_better = attained < high
            best[is_better], high[is_better] = found[is_better], attained[is_better]
            falls_short = attained > middle + 0.01 * self.spacing
            low = np.where(falls_short, middle, low)
        self.add(best)

    def add(self, points: Array) -> None:
        """They must lie in S."""
        images = self.witnesses.outputs(points)
        inside = self.witnesses.within_region(images)
        points = np.vstack([self.points, points[inside]])
        losses = np.vstack([self.losses, images[inside] * self.signs])
        kept = undominated(losses)
        for _ in range(2 if len(kept) else 0):
            # A tail that gains next to nothing would only stretch the front's extent.
            shares = (losses[kept] - losses[kept].min(axis=0)) / self._extent_of(losses[kept])
            kept = kept[
                undominated(shares + TAIL * self.spacing * shares.sum(axis=1, keepdims=True))
            ]
        if len(kept):
            kept = kept[np.lexsort(losses[kept].T[::-1])]
            self.points, self.losses = points[kept], losses[kept]
            self.extent = self._extent_of(self.losses)

    def _extent_of(self, losses: Array) -> Array:
        extent, whole = np.ptp(losses, axis=0), 2 * self.witnesses.extent
        self.is_at_zero = np.zeros(len(whole), dtype=bool)
        if ((losses - losses.min(axis=0)) <= ONE_POINT * whole).all(axis=1).any():
            return self._size_of(losses.min(axis=0))
        return np.where(extent > 1e-3 * ONE_POINT * whole, extent, whole)

    def _size_of(self, best: Array) -> Array:
        """Its distance from 0, but no more than the image's extent.

        No share of 0 can be met, so there the output's typical values give the scale. The image's
        extent would not do: next to a pole it is so large that any gap would look small.
        """
        whole, size = 2 * self.witnesses.extent, abs(best - self._zero)
        typical = whole.copy()
        for axis, distances in enumerate((self.witnesses.seeds * self.signs - best).T):
            if (distances > 0).any():
                typical[axis] = np.quantile(distances[distances > 0], 0.25)
        # Where a few huge values swamp the others, a small best value cannot be told from 0.
        self.is_at_zero = (size <= ZERO * typical) & (typical > ONE_POINT * whole)
        return np.clip(np.where(self.is_at_zero, typical, size), EPSILON * whole, whole)

    def _toward(self, starts: Array, anchors: Array, levels: Array) -> tuple[Array, Array]:
        """Points whose losses are as little above anchor + level as can be, and their own levels.

        The level is infinite for a point that is outside S, or whose image is outside B.
        """
        limits = np.minimum(anchors + levels[:, None] * self.extent, 1) * self.signs
        low, high = np.where(self.signs > 0, -1.0, limits), np.where(self.signs > 0, limits, 1.0)
        accuracy = ACCURACY * self.extent
        found = self.witnesses.solve(starts, low, np.maximum(high, low), accuracy)
        images = self.witnesses.outputs(found.points)
        attained = ((images * self.signs - anchors) / self.extent).max(axis=1)
        is_valid = found.is_feasible & self.witnesses.within_region(images)
        return found.points, np.where(is_valid, attained, np.inf)

    def _anchors(self, spacing: float) -> Array:
        """A lattice across the diagonal, over the front's extent and somewhat past it."""
        size, best = len(self.signs), self.losses.min(axis=0)
        if size == 1:
            return best[None]
        across = np.linalg.svd(np.ones((1, size)))[2][1:].T
        places = (self.losses - best) / self.extent @ across
        low, high = places.min(axis=0) - 0.3, places.max(axis=0) + 0.3
        most = max(2, int(MOST_RAYS ** (1 / (size - 1))))
        counts = np.clip((high - low) / spacing, 2, most).astype(int)
        lines = [np.linspace(*line) for line in zip(low, high, counts, strict=True)]
        lattice = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, size - 1)
        return best + lattice @ across.T * self.extent
