"""A checked partition as two sets: the outer one between its planes, and the inner one."""

from collections.abc import Iterator

import numpy as np

from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.partition import MOST_OUTPUTS
from polyimage.checker.rounded.rounding import EPSILON
from polyimage.support.arrays import Array, Indices, Mask

BATCH = 2**16


class Planes:
    """Points are in B's unit coordinates. Each stands for the box of radius `doubt` around it."""

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self.tree = bracket, (tree := bracket.partition)
        self._first_child = np.searchsorted(tree.parent[1:], np.arange(len(tree.parent))) + 1
        # By axis and cell: how far the upper half's number is from the lower's, or 0 if not halved.
        self._steps = [
            (tree.splits >> axis & 1) << np.bitwise_count(tree.splits % 2**axis)
            for axis in range(min(tree.half.shape[1], MOST_OUTPUTS))
        ]
        self._leaf = np.cumsum(tree.splits == 0) - 1
        self._patch = np.full(len(tree.leaves), -1)
        if bracket.inner is not None:
            self._patch[bracket.inner.leaves] = np.arange(len(bracket.inner.leaves))

    def may_hold(self, points: Array, doubt: Array | float = 0.0) -> Mask:
        """False only if all of the box lies outside the outer set."""
        held, bracket = np.zeros(len(points), dtype=bool), self.bracket
        for rows, leaves, low, high in self._parts(points, doubt):
            least, most = _range(bracket.normals[leaves], low, high)
            offsets = bracket.offsets[leaves]
            held[
                rows[bracket.is_held[leaves] & (most >= offsets[:, 0]) & (least <= offsets[:, 1])]
            ] = True
        return held

    def surely_reach(self, points: Array, doubt: Array | float = 0.0) -> Mask:
        """True only if all of the box lies in the inner set."""
        if (inner := self.bracket.inner) is None:
            return np.zeros(len(points), dtype=bool)
        reached = np.asarray((abs(points) + doubt < 1).all(axis=1))
        for rows, leaves, low, high in self._parts(points, doubt):
            patch = self._patch[leaves]
            at = np.arange(len(patch)), inner.axes[patch]
            low[at], high[at] = _range(inner.normals[patch], low, high)
            limits = inner.limits[patch]
            is_covered = ((limits[..., 0] <= low) & (high <= limits[..., 1])).all(axis=1)
            reached[rows[~is_covered | (patch < 0)]] = False
        return reached

    def thin_parts(self, thinnest: float) -> Array:
        """(k, 2, 2): for two outputs, the middle lines of the slabs that are thinner than this."""
        bracket, cells = self.bracket, self.tree.leaves
        half, normals = self.tree.half[cells], bracket.normals
        thickness = np.ptp(bracket.offsets, axis=1) / np.linalg.norm(normals / half, axis=1)
        rows = np.flatnonzero(
            bracket.is_held & (np.fmin(thickness, 2 * half.min(axis=1)) < thinnest)
        )
        normal = np.where(normals[rows].any(axis=1, keepdims=True), normals[rows], [0, 1])
        reach = abs(normal).sum(axis=1, keepdims=True)
        middle = (
            normal
            * (bracket.offsets[rows].clip(-reach, reach).mean(axis=1) / (normal**2).sum(axis=1))[
                :, None
            ]
        )
        along = normal[:, ::-1] * [-1, 1]
        steps = np.sort((np.array([[[-1.0]], [[1.0]]]) - middle) / (along + 1e-300), axis=0)
        ends = np.stack([steps[0].max(axis=1), steps[1].min(axis=1)], axis=1)
        e = (middle[:, None] + ends[..., None] * along[:, None]).clip(-1, 1)
        return self.tree.centre[cells[rows], None] + half[rows, None] * e

    def _parts(
        self, points: Array, doubt: Array | float
    ) -> Iterator[tuple[Indices, Indices, Array, Array]]:
        """For each leaf that a box meets: the point's row, the leaf, and their overlap in e."""
        tree, room = self.tree, doubt + 4 * EPSILON
        lows, highs = points - room, points + room
        inside = np.flatnonzero(((lows <= 1) & (highs >= -1)).all(axis=1))
        for start in range(0, len(inside), BATCH):
            rows = inside[start : start + BATCH]
            cells, found = np.zeros(len(rows), dtype=np.int64), []
            while len(rows):
                is_leaf = tree.splits[cells] == 0
                found.append((rows[is_leaf], cells[is_leaf]))
                rows, cells = self._children(rows[~is_leaf], cells[~is_leaf], lows, highs)
            rows, cells = map(np.concatenate, zip(*found, strict=True))
            centre, half = tree.centre.take(cells, 0), tree.half.take(cells, 0)
            low, high = (
                ((ends.take(rows, 0) - centre) / half).clip(-1, 1) for ends in (lows, highs)
            )
            yield rows, self._leaf[cells], low, high

    def _children(
        self, rows: Indices, cells: Indices, lows: Array, highs: Array
    ) -> tuple[Indices, Indices]:
        tree, children = self.tree, self._first_child[cells]
        for axis in range(lows.shape[1] if len(rows) else 0):
            step, middle = self._steps[axis][cells], tree.centre[:, axis][cells]
            is_above = lows[:, axis][rows] > middle
            children = children + step * is_above
            if len(
                both := np.flatnonzero((step > 0) & ~is_above & (highs[:, axis][rows] >= middle))
            ):
                children = np.concatenate([children, children[both] + step[both]])
                rows, cells = (np.concatenate([each, each[both]]) for each in (rows, cells))
        return rows, children


def _range(normals: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Of normal · e over each box, rounded outward."""
    ends = normals * low, normals * high
    ones = np.ones(normals.shape[1])  # a product is far faster than a sum along short rows
    room = 16 * EPSILON * (abs(normals) @ ones)
    return np.minimum(*ends) @ ones - room, np.maximum(*ends) @ ones + room
