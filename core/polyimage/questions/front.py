"""A Pareto front. Each leaf has a best corner, which no point of the image in it can beat.

The error is the gap: how far those corners stand ahead of the points that are attained.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from flint import fmpq

from polyimage.checker.rounded.bracket import attained_by
from polyimage.engine.roles import Progress
from polyimage.engine.sets import Excess, Splits
from polyimage.engine.settings import Settings
from polyimage.points.attained import AttainedFront, undominated
from polyimage.proof.packing import pack
from polyimage.proof.partition import Partition, longest_axes
from polyimage.proof.thickness import thickened
from polyimage.proof.units import Units
from polyimage.questions.to_tolerance import SAFETY, ToTolerance, fall
from polyimage.support.arrays import Array, Mask
from polyimage.support.decimals import from_float, round_toward
from polyimage.support.printing import percent_above

SLACK = 0.15  # a corner moves with its leaf's size, so its plane need not be sharp
WORST_SHARE = 0.25  # leaves below this share of the largest gap wait for a later step
ENDS_WEIGHT = 5  # each output's best value is what people read first, so it is bracketed closer
LEAVES_ACROSS_A_GAP = 8  # with fewer, a gap may be due to the leaves and not to the polynomials
ROOM = 1e-9  # in unit coordinates, between a leaf and its corner
MARGINS = (1e-11, 1e-9, 1e-7)  # by which a point is moved into S, until it is proved to lie there
LONGEST_MOVE = 1e-5  # of the front's extent: next to a corner of S, a proof may cost too much


class _Proved(NamedTuple):
    """For each attained point."""

    patches: Array  # close to it
    values: Array  # the outputs that the patch attains
    is_proved: Mask


class Front(ToTolerance):
    def __init__(self, settings: Settings, tolerance: float, wants_polynomial: bool) -> None:
        super().__init__(settings, tolerance, wants_polynomial)
        self._gaps: WeakKeyDictionary[Partition, Array] = WeakKeyDictionary()

    def gaps(self, partition: Partition) -> Array:
        """For each leaf. They are infinite until the attained front has been explored."""
        if partition not in self._gaps:
            is_held, attained = partition.outer > 0, partition.attained
            gaps = np.where(is_held, np.inf, 0)
            if attained is not None:
                losses = partition.best_corners(attained.signs)[is_held]
                gaps[is_held] = attained.shortfalls(losses).clip(0)
                if losses.shape[1] > 1:
                    ahead = (attained.losses.min(axis=0, initial=1) - losses) / attained.extent
                    gaps[is_held] = np.maximum(gaps[is_held], ENDS_WEIGHT * ahead.max(axis=1))
            self._gaps[partition] = gaps
        return self._gaps[partition]

    def error(self, partition: Partition) -> float:
        return float(self.gaps(partition).max(initial=0))

    def is_met(self, partition: Partition, progress: Progress) -> bool:
        return self.error(partition) <= SAFETY * self.tolerance

    def gain(self, before: Partition, after: Partition) -> float:
        """The sum counts too, since the largest gap falls only when all the large ones have."""
        goal = self.tolerance / 2
        pair = before, after
        sums = (
            float(((self.gaps(p) - goal).clip(0) * p.outer).sum()) * p.whole_volume for p in pair
        )
        return (fall(self.error(before), self.error(after)) + min(fall(*sums), 2) / 2) / 2

    def looseness(self, partition: Partition) -> tuple[float, ...]:
        # With no attained point, a gap is only a placeholder.
        has_points = partition.attained is not None and len(partition.attained.points) > 0
        return self.error(partition) if has_points else math.inf, partition.volume

    def status(self, partition: Partition) -> str:
        if (error := self.error(partition)) == math.inf:
            return ""
        return f"{np.count_nonzero(partition.outer)} cells, estimated gap {percent_above(error)}"

    def splits_for_planes(self, partition: Partition) -> Splits:
        return self._worst(partition, partition.tree.can_split)

    def splits_for_polynomials(self, partition: Partition) -> Splits:
        if partition.attained is None:
            return Splits.none()
        sides = (2 * partition.leaves.half / partition.attained.extent).max(axis=1)
        is_large = LEAVES_ACROSS_A_GAP * sides > self.error(partition)
        return self._worst(partition, partition.tree.can_split & is_large)

    def _worst(self, partition: Partition, is_allowed: Mask) -> Splits:
        if self.is_settled or partition.attained is None:
            return Splits.none()
        gaps = self.gaps(partition) * is_allowed
        least = max(SAFETY * self.tolerance, WORST_SHARE * self.error(partition))
        rows = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > least)]
        masks = longest_axes(partition.leaves.half[rows] / partition.attained.extent)
        return Splits(rows, masks, SLACK)

    def excess(self, partition: Partition) -> Excess:
        if partition.attained is None:
            return super().excess(partition)
        gaps = self.gaps(partition)
        rows = np.flatnonzero(gaps > SAFETY * self.tolerance)
        return Excess(partition.leaves.centre[rows], gaps[rows], is_additive=False)

    def complete(self, partition: Partition, document: dict[str, Any]) -> dict[str, Any]:
        """The corners of the bound, and proofs of what is attained where those can be had."""
        frame = partition.frame
        attained = partition.attained or frame.attained_front(self.tolerance)
        units, points = Units(frame.axes, frame.region), attained.points
        losses = partition.best_corners(attained.signs)[partition.outer > 0]
        losses = losses[undominated(losses)] - ROOM
        corners = _exact_corners(partition, attained, losses)
        document["corners"] = [list(map(str, corner)) for corner in corners]
        values = units.to_user(attained.losses * attained.signs)
        if len(points):
            patches, proved, is_proved = _proved_nearby(partition, attained)
            values[is_proved] = proved[is_proved]
            points = np.where(is_proved[:, None], frame.reacher.from_inputs(patches[:, 0]), points)
            if is_proved.any():
                document["partition"]["attained"] = {"patches": pack(patches[is_proved], "<f8")}
        sides = frame.region
        rounded = [
            [float((2 * at - a - b) / (b - a)) for at, (a, b) in zip(corner, sides, strict=True)]
            for corner in corners
        ]
        gaps = attained.shortfalls(np.reshape(rounded, (-1, len(sides))) * attained.signs)
        names = [name for name, _ in frame.space.problem["map"]]
        return {
            "gap": float(gaps.max(initial=0)) if len(points) or not corners else None,
            "attained": values.tolist(),
            "decisions": frame.decisions(points).tolist(),
            "notes": [
                f"The best {names[j]} found is about 0, so the gap is a share of "
                f"{attained.extent[j] * units.matrix[j, j]:.2g}, a typical value of it."
                for j in np.flatnonzero(attained.is_at_zero)
            ],
        }


def _exact_corners(
    partition: Partition, attained: AttainedFront, losses: Array
) -> list[list[fmpq]]:
    """In the user's units, and rounded toward the better."""
    corners: list[list[fmpq]] = [[] for _ in losses]
    for j, (low, high) in enumerate(partition.frame.region):
        sign, scale = int(attained.signs[j]), from_float(attained.extent[j] / 100) * (high - low)
        for corner, loss in zip(corners, losses[:, j], strict=True):
            at = (low + high + from_float(sign * loss) * (high - low)) / 2
            corner.append(round_toward(-sign, at, scale))
    return corners


def _proved_nearby(partition: Partition, attained: AttainedFront) -> _Proved:
    frame, points, claim = partition.frame, attained.points, partition.claim
    reacher, images = frame.reacher, frame.images(points)
    weights, best = np.tile(np.eye(claim.size), (len(points), 1, 1)), None
    for margin in MARGINS:
        inside = reacher.reach(points, images, weights, margin, rounds=0).points
        patches = thickened(reacher, inside[:, None], 1)
        values, is_proved = attained_by(claim, reacher.model, frame.region, *patches)
        moves = abs(frame.images(inside) - images)
        is_proved &= (moves < LONGEST_MOVE * attained.extent).all(axis=1)
        found = _Proved(np.hstack(patches), values, is_proved)
        best = best or found
        rows = is_proved & ~best.is_proved
        for kept, new in zip(best, found, strict=True):
            kept[rows] = new[rows]
        if best.is_proved.all():
            break
    return best or found
