"""A partition of B = [-1, 1]^m into cells.

Within a cell, e = (w - centre)/half runs over [-1, 1]^m. Halves are powers of two, so the cells'
ends are exact. Cells are numbered level by level, the children of one cell side by side.
"""

from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.arrays import Array, Indices
from polyimage.errors import require

MOST_OUTPUTS = 8  # with more, B is neither split nor cut
MOST_LEVELS = 200
SMALLEST_HALF = 2.0**-40


class Cells(NamedTuple):
    parent: Indices
    centre: Array
    half: Array


def children_of(centre: Array, half: Array, masks: Indices) -> Cells:
    """Halve each cell along the axes in its mask. Bit j of a child's place is its side on j."""
    places = np.arange(2 ** min(centre.shape[1], MOST_OUTPUTS))
    afford(size=len(masks) * len(places) * 16 * centre.shape[1])
    parent, place = np.nonzero((places & ~masks[:, None] == 0) & (masks[:, None] > 0))
    axes = np.minimum(np.arange(centre.shape[1]), MOST_OUTPUTS)
    is_halved = masks[parent, None] >> axes & 1
    half = half[parent] / (1 + is_halved)
    side = 2 * (place[:, None] >> axes & 1) - 1
    return Cells(parent, centre[parent] + is_halved * side * half, half)


class Partition:
    def __init__(self, size: int, splits: Indices) -> None:
        self.splits = splits = splits.astype(np.int64)
        require((splits < (2**size if size <= MOST_OUTPUTS else 1)).all(), "a split has no axis")
        level = Cells(np.zeros(1, dtype=np.int64), np.zeros((1, size)), np.ones((1, size)))
        self.levels: list[slice] = []  # of the cells' numbers
        found: list[Cells] = []
        start = 0
        while len(level.parent):
            found.append(level)
            stop = start + len(level.parent)
            require(stop <= len(splits) and len(found) < MOST_LEVELS, "cells are missing")
            self.levels.append(slice(start, stop))
            children = children_of(level.centre, level.half, splits[start:stop])
            level = children._replace(parent=children.parent + start)
            start = stop
        self.parent, self.centre, self.half = map(np.concatenate, zip(*found, strict=True))
        require(len(self.parent) == len(splits) and self.half.min() >= SMALLEST_HALF, "bad splits")
        self.leaves = np.flatnonzero(splits == 0)
