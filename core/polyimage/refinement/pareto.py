"""The proved side of a Pareto front: bisect each cell until every piece is either outside the
enclosure or has its best corner close behind an attained point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from polyimage.arrays import Array
from polyimage.enclosure import Enclosure
from polyimage.proof.checker.front import Ranges, halves, is_negative_on
from polyimage.refinement.gauges import Leaf
from polyimage.witnesses.front import AttainedFront, shortfalls, undominated

CLOSE_ENOUGH = 0.6  # of the tolerance
PROBES = 20_000
MOST_PIECES = 20_000  # per cell


@dataclass
class _Cover:
    verdicts: list[list[Any]]
    corners: list[tuple[fmpq, ...]]  # one for each "behind" verdict
    costs: Array  # of those corners


class FrontGauge:
    """A leaf's error is how far its corners stand ahead of the attained front."""

    def __init__(self, enclosure: Enclosure, attained: AttainedFront, tolerance: float) -> None:
        self.enclosure, self.attained = enclosure, attained
        self._tolerance, self._close = tolerance, CLOSE_ENOUGH * tolerance
        self._covers: dict[Leaf, _Cover] = {}

    def assess(self, leaf: Leaf, parent: Leaf | None = None) -> None:
        # A cover is slow to make where the enclosure is loose, and a few points show that as well.
        self._covers[leaf] = _Cover([], [], self._probes(leaf))
        self._update(leaf)
        if leaf.error <= self._tolerance:
            self._covers[leaf] = self._cover(leaf)
            self._update(leaf)

    def total(self, errors: Sequence[float]) -> float:
        return max(errors, default=0.0)

    def search(self, leaf: Leaf, leaves: Sequence[Leaf]) -> None:
        costs = self._covers[leaf].costs
        worst = np.argsort(-shortfalls(costs, self.attained.costs)[0], kind="stable")[:32]
        self.attained.improve(costs[worst], from_anywhere=True)
        for each in leaves:
            self._update(each)
            if each.error <= self._tolerance and not self._covers[each].verdicts:
                self.assess(each)

    def finish(self, leaves: Sequence[Leaf]) -> tuple[list[tuple[fmpq, ...]], float]:
        """Write each leaf's cover into its node. Returns the corners of the bound, and the gap."""
        for leaf in leaves:
            self._covers[leaf] = self._cover(leaf)
            self._update(leaf)
        covers = [self._covers[leaf] for leaf in leaves]
        corners = [corner for cover in covers for corner in cover.corners]
        # Ranks compare exactly as the rationals do.
        ranks = np.zeros((len(corners), len(self.attained.signs)))
        for axis, sign in enumerate(self.attained.signs):
            rank = {value: i for i, value in enumerate(sorted({c[axis] for c in corners}))}
            ranks[:, axis] = [sign * rank[corner[axis]] for corner in corners]
        best = undominated(ranks)
        leaders = iter([int((ranks[best] <= row).all(axis=1).argmax()) for row in ranks])
        for leaf, cover in zip(leaves, covers, strict=True):
            leaf.node.cover = [
                [verdict, next(leaders) if verdict == "behind" else index]
                for verdict, index in cover.verdicts
            ]
        return [corners[i] for i in best], max(0.0, self.total([leaf.error for leaf in leaves]))

    def _update(self, leaf: Leaf) -> None:
        gaps = shortfalls(self._covers[leaf].costs, self.attained.costs)[0]
        leaf.error = float(gaps.max(initial=0))

    def _probes(self, leaf: Leaf) -> Array:
        """The costs of the best points of the enclosure, among some spread over the leaf."""
        size = len(self.attained.signs)
        if leaf.node.ranges is None:
            return np.zeros((0, size))
        low, high = self.enclosure.unit_box(leaf.node.ranges)
        points = low + (high - low) * np.random.default_rng(0).random((PROBES, size))
        for made in reversed(leaf.inequalities):
            points = points[self.enclosure.values(*made, points) >= 0]
        costs = self.attained.to_costs(points)
        return costs[undominated(costs)]

    def _cover(self, leaf: Leaf) -> _Cover:
        signs, coordinates = self.attained.signs, self.enclosure.coordinates
        verdicts: list[list[Any]] = []
        corners, costs = [], []
        pending: list[tuple[Ranges, Array]] = []
        if leaf.node.ranges is not None:
            whole = dict(zip(coordinates, leaf.node.ranges, strict=True))
            pending.append((whole, self.enclosure.unit_box(leaf.node.ranges)))
        while pending:
            piece, box = pending.pop()
            cost, sides = self.attained.to_costs(box).min(axis=0), (box[1] - box[0]) / 2
            gap = shortfalls(cost[None], self.attained.costs)[0][0]
            if gap > self._close and len(verdicts) < MOST_PIECES:
                failing = self._failing(leaf, box.mean(axis=0))
                cutting = (i for i in failing if is_negative_on(leaf.inequalities[i][0], piece))
                if (index := next(cutting, None)) is not None:
                    verdicts.append(["outside", index])
                    continue
                # Smaller pieces help only while they change the gap by a fair share.
                if sides.max() > max(self._close, gap - self._close) / (8 if failing else 4):
                    axis = int(sides.argmax())
                    verdicts.append(["halve", axis])
                    lower, upper = box.copy(), box.copy()
                    lower[1, axis] = upper[0, axis] = box[:, axis].mean()
                    below, above = halves(piece, coordinates[axis])
                    pending += [(above, upper), (below, lower)]
                    continue
            verdicts.append(["behind", None])
            ends = zip(piece.values(), signs, strict=True)
            corners.append(tuple(low if sign > 0 else high for (low, high), sign in ends))
            costs.append(cost)
        return _Cover(verdicts, corners, np.array(costs).reshape(-1, len(signs)))

    def _failing(self, leaf: Leaf, point: Array) -> list[int]:
        """The inequalities that the point fails, among the newest, which are the tightest."""
        newest = list(enumerate(leaf.inequalities))[:-4:-1]
        return [i for i, made in newest if self.enclosure.values(*made, point[None])[0] < 0]
