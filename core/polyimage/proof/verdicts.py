"""The verdicts on boxes that prove the planes, as the search hands them back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.verdicts import CUT, DROP, KEEP, Pairs
from polyimage.points.reaching import Reacher
from polyimage.proof.packing import pack
from polyimage.support.arrays import Array, Indices
from polyimage.support.tables import Table

ROOM = 1e-8  # added to each bound, so that the proof also holds on another processor


def no_targets(*shape: int) -> np.ndarray:
    return np.full(shape, np.inf, dtype=np.float32)


@dataclass
class Verdicts(Table):
    """By region, and within one in the order that the checker reads them."""

    region: Indices
    verdict: Indices
    at: Array  # of a cut
    multipliers: np.ndarray  # (k, rows), of a drop
    target: np.ndarray  # of a drop that is shown by the nodes' ranges; else inf

    @staticmethod
    def plain(model: Model, verdicts: Sequence[tuple[int, float]] = ()) -> "Verdicts":
        """For region 0, from codes and cuts that need no multipliers."""
        codes, at = np.array(verdicts).reshape(-1, 2).T
        multipliers = np.zeros((len(at), model.equalities.stop + 1), dtype=np.float32)
        regions = np.zeros(len(at), dtype=np.int64)
        return Verdicts(regions, codes.astype(np.int64), at, multipliers, no_targets(len(at)))

    @staticmethod
    def keeping(model: Model, regions: Indices) -> "Verdicts":
        """One for each of these, which keeps a box."""
        count = len(regions)
        multipliers = np.zeros((count, model.equalities.stop + 1), dtype=np.float32)
        return Verdicts(
            regions, np.full(count, KEEP), np.zeros(count), multipliers, no_targets(count)
        )

    def renamed(self, rename: Callable[[Any], Any]) -> "Verdicts":
        return replace(self, region=rename(self.region))

    def to_data(self, regions: int, degree: int) -> dict[str, Any]:
        order = np.argsort(self.region, kind="stable")  # sorting the table would copy all of it
        verdicts = self.verdict[order]
        targets = self.target[order[verdicts == DROP]]
        return {
            "degree": degree,
            "counts": pack(np.bincount(self.region, minlength=regions), "<u4"),
            "verdicts": pack(verdicts, "<u2"),
            "cuts": pack(self.at[order[verdicts >= CUT]], "<f8"),
            "multipliers": pack(self.multipliers.take(order[verdicts == DROP], axis=0), "<f4"),
            **({} if (targets == np.inf).all() else {"targets": pack(targets, "<f4")}),
        }


@dataclass
class Outcome:
    tops: Array  # (cells, 2): infinite where there is no plane, and -inf in an empty cell
    verdicts: Verdicts  # that lead to the boxes kept
    kept: Pairs
    sides: Verdicts  # region 2·cell + side: they drop each of those

    @staticmethod
    def keeping(reacher: Reacher, count: int, pairs: Pairs) -> "Outcome":
        """No plane for any of so many cells."""
        verdicts = Verdicts.keeping(reacher.model, pairs[0])
        return Outcome(np.full((count, 2), np.inf), verdicts, pairs, Verdicts.plain(reacher.model))

    def joined(self, other: "Outcome") -> "Outcome":
        """The two must be about different cells."""
        owner, boxes = map(np.concatenate, zip(self.kept, other.kept, strict=True))
        order = np.argsort(owner, kind="stable")
        verdicts = Verdicts.joined([self.verdicts, other.verdicts])
        sides = Verdicts.joined([self.sides, other.sides])
        return Outcome(self.tops, verdicts, (owner[order], boxes[order]), sides)
