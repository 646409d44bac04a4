"""Planes for a separable sum: each part is pushed along the normal on its own few inputs.

That gives the image's convex hull, which a sum of many parts nearly fills.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.sums import constant_of, summed
from polyimage.proof.verdicts import Aims, Verdicts
from polyimage.provers.boxes.search import bound_beyond
from polyimage.proof.packing import pack
from polyimage.points.reaching import Reacher
from polyimage.proof.space import Space
from polyimage.support.arrays import Array, Indices, Mask

CROWD = 200  # boxes of one part, for one plane


@dataclass
class Summed:
    """The proofs of some planes. A plane's key is its region in each part's verdicts."""

    keys: Indices
    tops: Array  # (k, parts)
    verdicts: list[Verdicts]  # by part

    def where(self, test: Callable[[Indices], Mask]) -> "Summed":
        rows, verdicts = test(self.keys), [each[test(each.region)] for each in self.verdicts]
        return Summed(self.keys[rows], self.tops[rows], verdicts)

    def renamed(self, rename: Callable[[Any], Any]) -> "Summed":
        verdicts = [each.renamed(rename) for each in self.verdicts]
        return Summed(rename(self.keys), self.tops, verdicts)

    @staticmethod
    def joined(each: Sequence["Summed"]) -> "Summed":
        keys, tops, verdicts = zip(*(vars(own).values() for own in each), strict=True)
        by_part = [Verdicts.joined(own) for own in zip(*verdicts, strict=True)]
        return Summed(np.concatenate(keys), np.vstack(tops), by_part)


class Sums:
    """The parts of a space's sum, on the scale of one B."""

    def __init__(self, space: Space, claim: Claim, region: Ranges, inputs: list[int]) -> None:
        self.is_alone = not space.is_searchable
        self.constant = constant_of(claim, space.graph, region)
        self._boxes = [each.box for each in space.summands]
        self._shavings = [each.verdicts for each in space.summands]
        self._reachers = [Reacher(s.part.model(claim, region), s.box) for s in space.summands]
        self._columns = [np.searchsorted(inputs, own.model.inputs) for own in self._reachers]

    def bound(
        self, centre: Array, half: Array, normal: Array, slack: Array, witnesses: Array
    ) -> tuple[Array, Summed, Array]:
        """Bounds on normal · e, their proofs, and about where the image reaches them, in e.

        `witnesses` are inputs that reach far that way.
        """
        tops, verdicts, touching = [], [], self.constant[1] - centre
        for reacher, box, columns in zip(self._reachers, self._boxes, self._columns, strict=True):
            points = reacher.from_inputs(witnesses[:, columns])
            values = reacher.rows.values(points.T)
            heights = (values[: reacher.size].T / half * normal).sum(axis=1)
            heights[~reacher.nearly_holds(values)] = -np.inf
            aims = Aims.ahead(half, normal, heights, slack / len(self._boxes), points)
            own, proof = bound_beyond(reacher, aims, box, CROWD)
            tops.append(own)
            verdicts.append(proof)
            touching += reacher.rows.values(aims.best[:, 1].T)[: reacher.size].T
        proofs = Summed(np.arange(len(half)), np.column_stack(tops), verdicts)
        bounds = summed(proofs.tops, self.constant, centre, half, normal)
        bounds = np.where(np.isfinite(bounds), bounds + 1e-12 * (1 + abs(bounds)), np.inf)
        return bounds, proofs, touching / half

    def to_data(self, proofs: Summed) -> dict[str, Any]:
        """The keys must be the planes' numbers, as the checker counts them."""
        order = np.argsort(proofs.keys)
        keys, parts = proofs.keys[order], []
        for reacher, shaving, own in zip(
            self._reachers, self._shavings, proofs.verdicts, strict=True
        ):
            own = own.renamed(lambda region: 1 + np.searchsorted(keys, region))
            every = Verdicts.joined([Verdicts.plain(reacher, shaving), own])
            parts.append(every.to_data(1 + len(keys), reacher.degree))
        return {"sides": pack(keys, "<u4"), "tops": pack(proofs.tops[order], "<f8"), "parts": parts}
