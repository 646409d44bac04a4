"""The sets that a checked document describes: the enclosure, by both provers, and the inner set."""

import numpy as np
from flint import fmpq

from polyimage.checker.claim import Claim, Data, read_ranges
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.expansions import Expansions
from polyimage.proof.enclosure import Enclosure, Node
from polyimage.proof.measuring import measuring_splits, only_measuring
from polyimage.proof.units import Units
from polyimage.result.planes import Planes
from polyimage.support.arrays import Array, Mask


class Sets:
    """Unit coordinates are those of the partition's box."""

    def __init__(self, document: Data, bracket: Bracket | None) -> None:
        self.document, cells = document, document["enclosure"]
        claim = Claim(document["problem"], document["axes"])
        self.axes = claim.axes
        self.is_round = claim.is_round and claim.size > 1
        self.goals = claim.goals
        region = claim.window or read_ranges((cells and cells["box"]) or ())
        if bracket is None and cells["box"] is not None:  # version 1 stores no partition
            with np.errstate(all="ignore"):
                splits = measuring_splits(Expansions(claim, cells, region), claim.size)
                bracket = Bracket(claim, only_measuring(region, splits), cells)
        self.bracket, self.planes = bracket, None if bracket is None else Planes(bracket)
        self.units = Units(
            claim.axes, bracket.region if bracket else region or ((fmpq(-1), fmpq(1)),) * claim.size
        )
        self.enclosure = None
        if cells is not None:
            first = len(claim.problem["variables"])
            own = region or self.units.ranges
            self.enclosure = Enclosure(
                Node.from_data(cells),
                own,
                self.is_round,
                claim.axes,
                range(first, first + claim.size),
            )

    def contain(self, points: Array) -> Mask:
        """In the user's units. False only if nothing within two ulps lies in the enclosure."""
        if self.planes is None:
            return np.zeros(len(points), dtype=bool)
        with np.errstate(all="ignore"):
            unit, doubt = self.units.to_unit(points)
            inside = self.planes.may_hold(unit, doubt)
            if self.is_round:
                inside &= np.linalg.norm(np.maximum(abs(unit) - doubt, 0), axis=1) <= 1 + 1e-14
        if self.enclosure is not None:
            inside[inside] = self.enclosure.contains(points[inside])
        return inside

    def reach(self, points: Array) -> Mask:
        """In the user's units. True only if all within two ulps lies in the inner set."""
        if self.planes is None:
            return np.zeros(len(points), dtype=bool)
        with np.errstate(all="ignore"):
            return self.planes.surely_reach(*self.units.to_unit(points))

    def slack(self, unit: Array) -> Array:
        """Non-negative on the enclosure and negative off it, without regard to rounding."""
        slack = np.full(len(unit), -1.0)
        if self.planes is not None:
            has_planes = self.planes.bracket.data["outer"] is not None
            rows = np.flatnonzero(self.planes.may_hold(unit) if has_planes else slack < 0)
            slack[rows] = 1
            if enclosure := self.enclosure:
                slack[rows] = enclosure.slack(
                    enclosure.units.moved_from(self.units.ranges, unit[rows])
                )
        return slack
