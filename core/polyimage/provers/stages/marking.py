"""One stage: mark the cells of a grid that its step may reach.

Most cells are reached from many blocks. So a random few of those are marked in full, and of the
others only the parts that reach further. The checker passes over the same blocks, or larger ones.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.blocks import Blocks
from polyimage.checker.rounded.grids import (
    BoxTest,
    Grid,
    corners,
    edges_of,
    summed_along_each_axis,
)
from polyimage.checker.rounded.steps import Step
from polyimage.proof.packing import pack
from polyimage.provers.stages.pieces import is_wide
from polyimage.support.arrays import Array, Indices
from polyimage.work import spend_on_arrays

FEWEST_BLOCKS = 4000  # at the level where they are drawn, so that a draw is spread evenly
ROUND_GROWTH = 4  # in the number of blocks drawn


class UnboundedStageError(Exception):
    """Its cells are too large to bound the step, or none is left."""


class Sweep:
    """The images of one step, in rounds."""

    def __init__(self, step: Step, before: Grid | None, hints: dict[str, Any]) -> None:
        self._size = step.model.size
        self._rounds: list[Indices] = []
        if before is None:
            self.first = self._joined(
                step.evaluated(boxes).tops for boxes in step.pieces(hints["pieces"])
            )
            return
        self._blocks = blocks = Blocks(step, before, hints, tries_harder=False)
        levels = range(blocks.depth, -1, -1)
        self._level = next((k for k in levels if blocks.count_at(k) >= FEWEST_BLOCKS), 0)
        drawn = np.random.default_rng(0).permutation(blocks.all_at(self._level), axis=1)
        # The first round takes about one piece for each cell.
        count = 1 + drawn.shape[1] // max(blocks.piece_count, 1)
        ends = count * ROUND_GROWTH ** np.arange(math.log(1 + drawn.shape[1] / count, ROUND_GROWTH))
        first, *self._rounds = np.split(drawn, ends[ends < drawn.shape[1]].astype(int), axis=1)
        self.first = self._joined(blocks.images(self._level, first, _none_settled))

    def _joined(self, batches: Iterator[Array]) -> Array:
        return np.concatenate([np.zeros((0, 2, self._size)), *batches])

    def extent(self, reach: float = math.inf) -> Array:
        """The (2, size) `top` of all the images, as far as they lie within `reach`."""
        extent = self.first.max(axis=0, initial=-np.inf).clip(max=reach)

        def is_within(tops: Array) -> Any:
            return (tops.clip(max=reach) <= extent).all(axis=(1, 2))

        for tops in self.later(lambda: is_within):
            np.maximum(extent, tops.max(axis=0, initial=-np.inf).clip(max=reach), out=extent)
        if not ((abs(extent) < 1e100).all() and (extent.sum(axis=0) >= 0).all()):
            raise UnboundedStageError
        return extent

    def later(self, test_for_round: Callable[[], BoxTest]) -> Iterator[Array]:
        for blocks in self._rounds:
            yield from self._blocks.images(self._level, blocks, test_for_round())


def _none_settled(tops: Array) -> Any:
    return np.zeros(len(tops), dtype=bool)


def marked(
    step: Step, before: Grid | None, hints: dict[str, Any], side: int, reach: float
) -> tuple[Grid, dict[str, Any]]:
    """The stage's grid and its data. The grid ends at `reach`, if the images go further."""
    sweep = Sweep(step, before, hints)
    extent = sweep.extent(reach)
    room = room_around(extent)
    marker = _Marker(_across(extent + 2 * room, side), room)
    marker.add(sweep.first)
    for tops in sweep.later(marker.holder):
        marker.add(tops)
    grid = marker.grid()
    return grid, hints | {"cuts": marker.cuts, "marks": pack(np.packbits(grid.marks), "u1")}


def room_around(extent: Array) -> Array:
    """So that the proof also holds on another processor."""
    return 1e-9 * extent.sum(axis=0) + 1e-13 * abs(extent).max(axis=0) + 1e-200


def _across(extent: Array, side: int) -> list[Any]:
    """The cuts of a grid with so many cells along each axis."""
    counts = np.where(is_wide(extent), side, 1).tolist()
    return [
        [float(-below), float(below + high) / count, count + 1]
        for (below, high), count in zip(extent.T, counts, strict=True)
    ]


class _Marker:
    """Each box adds ±1 at its corners. Sums along each axis then count the boxes on each cell."""

    def __init__(self, cuts: list[Any], room: Array) -> None:
        self.cuts, self._edges, self._room = cuts, list(map(edges_of, cuts)), room
        self._table = np.zeros(list(map(len, self._edges)), dtype=np.int32)

    def add(self, tops: Array) -> None:
        for sign, places in corners(self._edges, tops + self._room):
            np.add.at(self._table.reshape(-1), places, np.int32(sign))

    def grid(self) -> Grid:
        afford()
        spend_on_arrays(3 * self._table.ndim, self._table.size)
        counts = summed_along_each_axis(self._table.copy())
        return Grid(self._edges, counts[(slice(-1),) * counts.ndim] != 0)

    def holder(self) -> BoxTest:
        holds = self.grid().holder()
        return lambda tops: holds(tops + self._room)
