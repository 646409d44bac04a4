"""A chain of steps, stage by stage: mark the cells of a grid that each step may reach."""

import math
from functools import reduce
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.stages import Chain, Grid, Step, corners, edges_of
from polyimage.proof.packing import pack
from polyimage.proof.space import Space, shaved
from polyimage.proof.stages import Stages
from polyimage.provers.stages.pieces import LONGEST_AXIS, Pieces, is_wide
from polyimage.support.arrays import Array
from polyimage.work import spend_on_arrays, spent

LARGEST_GRID, MOST_UNMARKED = 2**23, 30  # cells; and for each one that is marked
PAST_A_WINDOW = 1.001  # in unit coordinates: what lies beyond touches no cell of B


class UnboundedStageError(Exception):
    """Its cells are too large to bound the step, or none is left."""


class Stager:
    """`cells` is about how many each stage marks, and `parts` cuts each disturbance."""

    def __init__(self, space: Space, claim: Claim) -> None:
        self.chain = chain = Chain(claim, space.frame)
        self._has_window = claim.window is not None
        model = chain.first.model
        box, _ = shaved(model, model.bounds[:, model.inputs])
        if box is None or not np.isfinite(box).all():
            raise UnboundedStageError
        pairs = zip(model.inputs, box.T, strict=True)
        self.pieces = Pieces(chain, {v: top for v, top in pairs if 0 <= v < len(space.frame)})

    def through(self, region: Ranges, cells: float, parts: int) -> Stages:
        stages = None
        for step in self.chain.before_last:
            stages = self._extended(stages, step, cells, parts, math.inf)
        return self._ended(stages, region, cells, parts)

    def reframed(self, stages: Stages, region: Ranges, cells: float, parts: int) -> Stages:
        """With the last step again, for another B."""
        assert stages.before is not None
        work = stages.work * (1 - 1 / len(stages.data))
        earlier = Stages(stages.data[:-1], None, stages.before, work)
        return self._ended(earlier, region, cells, parts)

    def _ended(self, stages: Stages | None, region: Ranges, cells: float, parts: int) -> Stages:
        reach = PAST_A_WINDOW if self._has_window else math.inf
        return self._extended(stages, self.chain.last(region), cells, parts, reach)

    def _extended(
        self, stages: Stages | None, step: Step, cells: float, parts: int, reach: float
    ) -> Stages:
        started, before = spent(), stages.last if stages else None
        data = self.pieces.to_data(step, cells, parts)
        batches = [batch.T for batch in step.images(before, data)]
        images = np.concatenate([np.zeros((step.model.size, 2, 0)), *batches], axis=2).T
        extent = images.max(axis=0, initial=-np.inf).clip(max=reach)
        if not ((abs(extent) < 1e100).all() and (extent.sum(axis=0) >= 0).all()):
            raise UnboundedStageError
        room = 1e-9 * extent.sum(axis=0) + 1e-13 * abs(extent).max(axis=0) + 1e-200
        images += room  # so that the proof also holds on another processor
        filled = before.marks.mean() if before else 0.5
        for _ in range(2):
            size = min(cells / max(filled, 1 / MOST_UNMARKED), LARGEST_GRID)
            cuts = _across(extent + 2 * room, size)
            grid = _marked(list(map(edges_of, cuts)), images)
            guess, filled = filled, grid.marks.mean()
            if 0.7 < max(filled, 1 / MOST_UNMARKED) / max(guess, 1 / MOST_UNMARKED) < 1.3:
                break
        data |= {"cuts": cuts, "marks": pack(np.packbits(grid.marks), "u1")}
        work = spent() - started + (stages.work if stages else 0)
        return Stages([*(stages.data if stages else ()), data], before, grid, work)


def _across(extent: Array, size: float) -> list[Any]:
    """The cuts of a grid with about so many cells."""
    are_wide = is_wide(extent)
    side = int(np.clip(size ** (1 / max(are_wide.sum(), 1)), 1, LONGEST_AXIS))
    counts = np.where(are_wide, side, 1).tolist()
    return [
        [float(-below), float(below + high) / count, count + 1]
        for (below, high), count in zip(extent.T, counts, strict=True)
    ]


def _marked(edges: list[Array], boxes: Array) -> Grid:
    """Each box adds ±1 at its corners. Sums along each axis then count the boxes on each cell."""
    afford()
    shape = list(map(len, edges))
    spend_on_arrays(2 * len(shape), math.prod(shape) + 2 ** len(shape) * 8 * len(boxes))
    table = np.zeros(math.prod(shape), dtype=np.int32)
    for sign, places in corners(edges, boxes):
        np.add.at(table, places, np.int32(sign))
    counts = reduce(
        lambda sums, axis: sums.cumsum(axis, out=sums), range(len(shape)), table.reshape(shape)
    )
    return Grid(edges, counts[(slice(-1),) * len(shape)] != 0)
