"""The parts of a separable sum, and the proofs of planes that are found part by part."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.sums import constant_of
from polyimage.points.reaching import Reacher
from polyimage.proof.packing import pack
from polyimage.proof.space import Space
from polyimage.proof.verdicts import Verdicts
from polyimage.support.arrays import Array, Indices, Mask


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
        self.boxes = [each.box for each in space.summands]
        self._shavings = [each.verdicts for each in space.summands]
        self.reachers = [Reacher(s.part.model(claim, region), s.box) for s in space.summands]
        self.columns = [np.searchsorted(inputs, own.model.inputs) for own in self.reachers]

    def to_data(self, proofs: Summed) -> dict[str, Any]:
        """The keys must be the planes' numbers, as the checker counts them."""
        order = np.argsort(proofs.keys)
        keys, parts = proofs.keys[order], []
        for reacher, shaving, own in zip(
            self.reachers, self._shavings, proofs.verdicts, strict=True
        ):
            own = own.renamed(lambda region: 1 + np.searchsorted(keys, region))
            every = Verdicts.joined([Verdicts.plain(reacher.model, shaving), own])
            parts.append(every.to_data(1 + len(keys), reacher.degree_of_forms()))
        return {"sides": pack(keys, "<u4"), "tops": pack(proofs.tops[order], "<f8"), "parts": parts}
