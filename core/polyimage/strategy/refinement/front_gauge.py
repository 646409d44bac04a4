"""The proved side of a Pareto front: bisect each cell until every piece is either outside the
enclosure or has its best corner close behind an attained point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from polyimage.checker.budget import OverBudgetError, seconds_left
from polyimage.checker.exact.cover import Ranges, halves
from polyimage.proof.enclosure import Enclosure
from polyimage.strategy.refinement.gauges import Leaf
from polyimage.strategy.refinement.taylor import Taylor
from polyimage.support.arrays import Array
from polyimage.points.attained import AttainedFront, undominated

CLOSE_ENOUGH = 0.6  # of the tolerance
FINE_PIECES, COARSE_PIECES = 8, 3  # to the gap, where an inequality may cut a piece off, or not
PROBES = 20_000
MOST_PIECES = 100_000  # per cell


@dataclass
class _Cover:
    verdicts: list[list[Any]]
    corners: list[tuple[fmpq, ...]]  # one for each "behind" verdict
    losses: Array  # of those corners
    version: object = None  # of the leaf that it covers; None if it holds only probes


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
        losses = self._covers[leaf].losses
        worst = np.argsort(-self.attained.shortfalls(losses), kind="stable")[:32]
        self.attained.improve(losses[worst], self.attained.witnesses.starts(losses[worst], 1))
        for each in leaves:
            self._update(each)
            if each.error <= self._tolerance and not self._covers[each].verdicts:
                self.assess(each)

    def finish(self, leaves: Sequence[Leaf]) -> list[tuple[fmpq, ...]]:
        """Write each leaf's cover into its node. Returns the corners of the bound."""
        for leaf in leaves:
            if leaf not in self._covers or self._covers[leaf].version != leaf.version:
                self._covers[leaf] = self._cover(leaf)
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
        return [corners[i] for i in best]

    def _update(self, leaf: Leaf) -> None:
        gaps = self.attained.shortfalls(self._covers[leaf].losses)
        leaf.error = float(gaps.max(initial=0))

    def _probes(self, leaf: Leaf) -> Array:
        """The losses of the best points of the enclosure, among some spread over the leaf."""
        size = len(self.attained.signs)
        if leaf.node.ranges is None:
            return np.zeros((0, size))
        low, high = self.enclosure.unit_box(leaf.node.ranges)
        points = low + (high - low) * np.random.default_rng(0).random((PROBES, size))
        for poly, ranges in reversed(leaf.inequalities):
            points = points[self.enclosure.values(poly, ranges, points) >= 0]
        losses = points * self.attained.signs
        return losses[undominated(losses)]

    def _cover(self, leaf: Leaf) -> _Cover:
        signs, coordinates = self.attained.signs, self.enclosure.coordinates
        verdicts: list[list[Any]] = []
        corners, losses = [], []
        pending: list[tuple[Ranges, Array, Array, dict[int, Taylor]]] = []
        if leaf.node.ranges is not None:
            whole = dict(zip(coordinates, leaf.node.ranges, strict=True))
            box = self.enclosure.unit_box(leaf.node.ranges) * signs
            forms = {}
            with suppress(OverBudgetError):  # a cover with fewer inequalities is only coarser
                for i, (poly, _) in enumerate(leaf.inequalities):
                    forms[i] = Taylor.on(poly, whole)
            pending.append((whole, box.min(axis=0), np.ptp(box, axis=0), forms))
        while pending:
            piece, loss, sides, forms = pending.pop()
            gap = self.attained.shortfalls(loss[None])[0]
            if gap > self._close and seconds_left() > 0:
                ranges = {i: form.range() for i, form in forms.items()}
                cutting = [i for i, (centre, radius) in ranges.items() if centre + radius < 0]
                if cutting:
                    verdicts.append(["outside", cutting[0]])
                    continue
                # Smaller pieces help only while they change the gap by a fair share.
                is_cut = any(centre < 0 for centre, _ in ranges.values())
                share = FINE_PIECES if is_cut else COARSE_PIECES
                if (sides / self.attained.extent).max() > gap / share and len(
                    verdicts
                ) < MOST_PIECES:
                    axis = int((sides / self.attained.extent).argmax())
                    verdicts.append(["halve", axis])
                    step = np.where(np.arange(len(sides)) == axis, sides / 2, 0)
                    open_ = [i for i, (centre, radius) in ranges.items() if centre < radius]
                    for side, half in zip(
                        (1, -1), halves(piece, coordinates[axis])[::-1], strict=True
                    ):
                        corner = loss + step if side == signs[axis] else loss
                        own = {i: forms[i].half(axis, side) for i in open_}
                        pending.append((half, corner, sides - step, own))
                    continue
            verdicts.append(["behind", None])
            ends = zip(piece.values(), signs, strict=True)
            corners.append(tuple(low if sign > 0 else high for (low, high), sign in ends))
            losses.append(loss)
        return _Cover(verdicts, corners, np.array(losses).reshape(-1, len(signs)), leaf.version)
