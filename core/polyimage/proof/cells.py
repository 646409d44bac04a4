"""The leaves of a partition, with their planes, their patches and their witnesses."""

from dataclasses import dataclass, replace

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.inner import inner_share, seen_from
from polyimage.proof.sums import Summed
from polyimage.proof.verdicts import Outcome
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table

FILLED = 1 - 1e-6  # an inner share that counts as all of a cell
NEW = -1
MOST_PROBES = 8  # corners of a cell, at which local solves aim


@dataclass
class Fillings(Table):
    """Each cell's part of the inner set. Its patch may have been made for a larger cell."""

    share: Array
    node: Indices  # the cell that it was made for, or NEW until the tree has numbered that
    centre: Array  # of that cell, in whose units the rest is
    half: Array
    axis: Indices
    normal: Array
    limits: Array  # (k, m, 2)
    pieces: Indices
    patch: Array  # (k, corners + equalities, n)

    @staticmethod
    def none(model: Model, count: int) -> "Fillings":
        m, whole = model.size, np.zeros((2, count), dtype=np.int64)
        rows = 2**m + model.equalities.stop - model.equalities.start if m <= 3 else 0
        patch = np.zeros((count, rows, len(model.inputs)))
        return Fillings(
            np.zeros(count),
            np.full(count, NEW),
            np.zeros((count, m)),
            np.ones((count, m)),
            whole[0],
            np.zeros((count, m)),
            np.zeros((count, m, 2)),
            whole[1],
            patch,
        )

    def seen_from(self, centre: Array, half: Array) -> tuple[Array, Array]:
        """The normals and limits, in the units of cells that lie within the patches' own."""
        return seen_from(centre, half, self.centre, self.half, self.axis, self.normal, self.limits)

    def handed_to(self, centre: Array, half: Array) -> "Fillings":
        share = inner_share(self.axis, *self.seen_from(centre, half))
        return replace(self, share=np.where(self.share > 0, share, 0))


@dataclass
class Cells(Table):
    centre: Array
    half: Array
    points: Array  # (k, witnesses, n): points of S that map into the cell or near it
    normal: Array
    offsets: Array  # (k, 2)
    outer_share: Array
    likely_share: Array  # of the image, as the witnesses suggest
    inner: Fillings
    awaits_patch: Mask  # it has its planes, but no patch has been sought for it

    @staticmethod
    def unbounded(centre: Array, half: Array, points: Array, inner: Fillings) -> "Cells":
        """Cells with no planes."""
        offsets, (outer, likely) = (
            np.tile([-np.inf, np.inf], (len(half), 1)),
            np.ones((2, len(half))),
        )
        return Cells(
            centre,
            half,
            points,
            0 * half,
            offsets,
            outer,
            likely,
            inner,
            np.zeros(len(half), dtype=bool),
        )


@dataclass
class Worked:
    """Some leaves, split by these masks, and what was found for their children."""

    rows: Indices
    masks: Indices
    cells: Cells
    open: Indices  # the children that their parents' patches did not fill
    outer: Outcome | None = None  # by place in `open`; None if no boxes were searched
    summed: Summed | None = None  # by 2·place + side
    work: float = 0.0  # as predicted
    spent: float = 0.0  # as counted


def witness_count(size: int) -> int:
    return min(2**size, MOST_PROBES) + 2
