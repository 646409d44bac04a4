"""A chain of steps, stage by stage: mark the cells of a grid that each step may reach."""

import math
import time
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Ranges
from polyimage.checker.rounded.stages import Chain, Cuts, Grid, Step, corners, edges_of
from polyimage.subdivision.box_bounds import ROOM
from polyimage.subdivision.packing import pack
from polyimage.subdivision.space import Space, shaved
from polyimage.support.arrays import Array

LARGEST_GRID, MOST_UNMARKED = 2**23, 30  # cells; and for each one that is marked
LONGEST_AXIS = 2**16
MOST_SIDES = 3  # of choices: with more, a step takes the hull of their branches
PAST_A_WINDOW = 1.001  # in unit coordinates: what lies beyond touches no cell of B
JOINED_PIECES = 128
FEW_VALUES = 4  # of an integer, which then each get a piece
POINT = 1e-9  # of its size: a narrower range is not cut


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
        self._variables, self._has_window = len(space.frame), claim.window is not None
        model = chain.first.model
        box, _ = shaved(model, model.bounds[:, model.inputs])
        if box is None or not np.isfinite(box).all():
            raise UnboundedStageError
        pairs = zip(model.inputs, box.T, strict=True)
        self._ranges = {v: top for v, top in pairs if 0 <= v < self._variables}
        later = chain.middle.model
        own = [v for v in later.inputs if 0 <= v < self._variables and v not in chain.states]
        # In a disc, say, one disturbance is cut finely and joined again: slices need few boxes.
        self.is_round = len(own) > 1 and any(
            (self._ranges[v] < later.bounds[:, v]).any() for v in own
        )
        self._joined = own.pop() if self.is_round else None
        self.disturbances = len(own)  # that `parts` cuts

    def boxes(self, parts: int) -> int:
        """The most that a step evaluates for each cell."""
        step = self.chain.middle
        counts = [self._count(step, v, 1, parts) for v in step.model.inputs if v != self._joined]
        return math.prod(counts)

    def through(self, region: Ranges, cells: float, parts: int) -> Stages:
        stages = None
        for step in self.chain.steps(region)[:-1]:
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
        return self._extended(stages, self.chain.steps(region)[-1], cells, parts, reach)

    def _extended(
        self, stages: Stages | None, step: Step, cells: float, parts: int, reach: float
    ) -> Stages:
        started, before = time.perf_counter(), stages.last if stages else None
        data = self._pieces(step, cells, parts)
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

    def _pieces(self, step: Step, cells: float, parts: int) -> dict[str, Any]:
        model, pieces = step.model, []
        for v in (v for v in model.inputs if v not in step.states):
            count, top = self._count(step, v, cells, parts), self._ranges.get(v, np.array([0, 1]))
            # An end that is no bound is a cut too: the constraints then drop what lies beyond.
            below, above = (top < model.bounds[:, v]).tolist()
            distance = float(top.sum()) / count
            first = float(-top[0]) + distance * (not below)
            pieces.append([first, distance, count - 1 + below + above])
        joined = self._joined if step.states else None
        return {"pieces": pieces, "joined": None if joined is None else model.inputs.index(joined)}

    def _count(self, step: Step, v: int, cells: float, parts: int) -> int:
        """Of the pieces of one input. The first step's states are cut as a grid's cells are."""
        model, states = step.model, self.chain.states
        if not 0 <= v < self._variables:
            return 2 if v > 0 and (model.whole & ~model.integers).sum() <= MOST_SIDES else 1
        if v in step.states or not _is_wide(self._ranges[v]):
            return 1
        if v in states:
            wide = sum(_is_wide(self._ranges[each]) for each in states if each in self._ranges)
            return min(round((cells / self._spread(parts)) ** (1 / wide)) or 1, LONGEST_AXIS)
        count = JOINED_PIECES if v == self._joined and step.states else parts
        values = (
            int(np.floor(self._ranges[v]).sum()) + 1
            if model.integers[model.inputs.index(v)]
            else math.inf
        )
        return int(values if values <= FEW_VALUES else min(values, count))

    def _spread(self, parts: int) -> int:
        """The first step joins nothing, so it has this many times the boxes for each cell."""
        return parts if self.is_round else 1


def _is_wide(top: Array) -> Any:
    return top.sum(axis=0) > POINT * abs(top).max(axis=0)


def _across(extent: Array, size: float) -> list[Any]:
    """The cuts of a grid with about so many cells."""
    is_wide = _is_wide(extent)
    side = int(np.clip(size ** (1 / max(is_wide.sum(), 1)), 1, LONGEST_AXIS))
    cuts: list[Cuts] = [
        (float(-below), float(below + high) / count, count + 1)
        for (below, high), count in zip(extent.T, np.where(is_wide, side, 1).tolist(), strict=True)
    ]
    return list(map(list, cuts))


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
