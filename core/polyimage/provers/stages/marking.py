"""A chain of steps, stage by stage: mark the cells of a grid that each step may reach."""

import math
import time
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.stages import Chain, Grid, Step, corners, edges_of
from polyimage.provers.boxes.relaxation import ROOM
from polyimage.proof.packing import pack
from polyimage.proof.space import Space, shaved
from polyimage.provers.stages.pieces import LONGEST_AXIS, Pieces, is_wide
from polyimage.support.arrays import Array

LARGEST_GRID, MOST_UNMARKED = 2**23, 30  # cells; and for each one that is marked
PAST_A_WINDOW = 1.001  # in unit coordinates: what lies beyond touches no cell of B


@dataclass
class Stages:
    """The proof so far, and the grids of its last two stages."""

    data: list[dict[str, Any]]
    before: Grid | None
    last: Grid
    seconds: float  # about what checking it takes

    @property
    def volume(self) -> float:
        """In unit coordinates."""
        cell = math.prod(distance for _, distance, _ in self.data[-1]["cuts"])
        return cell * int(self.last.marks[(slice(1, -1),) * self.last.marks.ndim].sum())

    def slopes(self, centre: Array, half: Array) -> tuple[Array, Array]:
        """For each cell of B: about the share of it that is marked, and a normal for that part."""
        shares, normals = np.zeros(len(centre)), np.zeros_like(centre)
        for i, (_, marks) in enumerate(self.last.blocks(centre, half)):
            shares[i] = marks.mean()
            if 0 < shares[i] < 1:  # behind a plane, opposite faces differ as its normal does
                normals[i] = [
                    marks.take(0, j).mean() - marks.take(-1, j).mean() for j in range(marks.ndim)
                ]
        return shares, normals / (abs(normals).max(axis=1, keepdims=True) + 1e-300)

    def offsets(self, centre: Array, half: Array, normal: Array) -> Array:
        tops = np.column_stack([self.last.highest(centre, half, s * normal) for s in (-1, 1)])
        tops[tops + ROOM >= abs(normal).sum(axis=1, keepdims=True)] = np.inf
        return (tops + ROOM) * [-1, 1]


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
        seconds = stages.seconds * (1 - 1 / len(stages.data))
        earlier = Stages(stages.data[:-1], None, stages.before, seconds)
        return self._ended(earlier, region, cells, parts)

    def _ended(self, stages: Stages | None, region: Ranges, cells: float, parts: int) -> Stages:
        reach = PAST_A_WINDOW if self._has_window else math.inf
        return self._extended(stages, self.chain.last(region), cells, parts, reach)

    def _extended(
        self, stages: Stages | None, step: Step, cells: float, parts: int, reach: float
    ) -> Stages:
        started, before = time.perf_counter(), stages.last if stages else None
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
        seconds = time.perf_counter() - started + (stages.seconds if stages else 0)
        return Stages([*(stages.data if stages else ()), data], before, grid, seconds)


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
    table = np.zeros(math.prod(shape), dtype=np.int32)
    for sign, places in corners(edges, boxes):
        np.add.at(table, places, np.int32(sign))
    counts = reduce(
        lambda sums, axis: sums.cumsum(axis, out=sums), range(len(shape)), table.reshape(shape)
    )
    return Grid(edges, counts[(slice(-1),) * len(shape)] != 0)
