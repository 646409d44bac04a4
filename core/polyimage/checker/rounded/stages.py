"""Planes stage by stage, for a map through which only a few values pass at a time.

Each stage marks cells of a grid, which must hold all that one step makes of the last stage's cells.
So a step has only those few *states* and its own variables as inputs, however many steps there are.
`chains.py` and `sections.py` take a problem apart into such steps.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Data
from polyimage.checker.exact.polynomial import natural
from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.grids import BoxTest, Cuts, Grid, edges_of, tops_of
from polyimage.checker.rounded.verdicts import Regions
from polyimage.errors import require
from polyimage.work import spend_on_arrays

MOST_STATES = 3


class Step(NamedTuple):
    model: Model
    states: list[int]  # the inputs that the last stage's axes stand for; none at the start

    def images(self, before: Grid | None, stage: Data, is_settled: BoxTest) -> Iterator[Array]:
        """Batches of (k, 2, size) `top`s. With boxes that `is_settled`, they hold the image."""
        if before is None:
            for boxes in self._pieces(stage["pieces"]):
                yield self.evaluated(boxes)[1]
        else:
            blocks = Blocks(self, before, stage)
            yield from blocks.images(blocks.depth, blocks.all_at(blocks.depth), is_settled)

    def allowed(self, stage: Data) -> Array:
        """The boxes of its pieces that the constraints leave, whatever the states are."""
        count = math.prod(natural(cuts[2]) + 1 for cuts in stage["pieces"])
        numbers = min(2 * len(self.model.inputs) * count, 10**30)
        afford(1e-6 * numbers, 100 * numbers)
        batches = [boxes[..., self.evaluated(boxes)[0]] for boxes in self._pieces(stage["pieces"])]
        boxes = np.concatenate(batches, axis=2)
        if stage["joined"] is None or not boxes.size:
            return boxes
        others = np.delete(boxes, natural(stage["joined"]), axis=0).reshape(-1, boxes.shape[2])
        groups = np.unique(others, axis=1, return_inverse=True)[1].ravel()
        hulls = np.full((groups.max() + 1, *boxes.T.shape[1:]), -np.inf)
        np.maximum.at(hulls, groups, boxes.T)
        return hulls.T

    def _pieces(self, pieces: list[Cuts]) -> Iterator[Array]:
        """Batches of (inputs, 2, k) boxes: the product of the cuts of all but the states."""
        model = self.model
        columns = [column for column, v in enumerate(model.inputs) if v not in self.states]
        tables = [tops_of(edges_of(cuts)).T for cuts in pieces]
        total = math.prod(table.shape[1] for table in tables)
        afford(2e-8 * min(total, 10**30))
        for first in range(0, total, 2 * model.batch):
            numbers = np.arange(first, min(first + 2 * model.batch, total))
            boxes = model.bounds[:, model.inputs].T[..., None].repeat(len(numbers), axis=2)
            # By hand, since `unravel_index` takes only 64 axes.
            for column, table in reversed(list(zip(columns, tables, strict=True))):
                numbers, own = np.divmod(numbers, table.shape[1])
                np.minimum(boxes[column], table.take(own, axis=1), out=boxes[column])
            yield boxes

    def evaluated(self, boxes: Array) -> tuple[Indices, Array]:
        """Of (inputs, 2, k) boxes: those that may hold a point, and their images as `top`s."""
        afford()
        model, kept = self.model, np.flatnonzero(~_are_void(self.model.rounded(boxes.T).T))
        if not len(kept):
            return kept, np.zeros((0, 2, model.size))
        rows = model.over(boxes.take(kept, axis=2).T, Form)
        tops = np.fmin([row.top for row in rows[: model.size]], np.inf)
        is_left = ~(model.are_outside(rows) | _are_void(tops))
        return kept[is_left], tops.compress(is_left, axis=2).T


def _are_void(tops: Array) -> Mask:
    widths = tops[:, 0] + tops[:, 1]
    return np.logical_or.reduce(widths < 0, axis=0)


class Blocks:
    """Every marked cell with every piece, in blocks, so that most of them need not be evaluated.

    A block of level L has 2^L cells along each axis, and 2^L pieces in a row. It is named by a
    column of numbers: its place along each axis, and then among the pieces.
    """

    def __init__(self, step: Step, grid: Grid, stage: Data) -> None:
        self._step, self._edges, self._extent = step, grid.edges, grid.extent()
        # By level: which blocks of cells hold a mark, and the hull of each block of pieces.
        self._marks, self._hulls = [grid.marks], [step.allowed(stage)]
        while self._marks[-1].size > 1 or self._hulls[-1].shape[2] > 1:
            marks = self._marks[-1]
            spend_on_arrays(5 * marks.ndim, marks.size / 2)
            for axis in range(marks.ndim):
                marks = _maxima_of_pairs(marks, axis)
            self._marks.append(marks)
            self._hulls.append(_maxima_of_pairs(self._hulls[-1], 2))
        self.depth, self.piece_count = len(self._marks) - 1, self._hulls[0].shape[2]

    def count_at(self, level: int) -> int:
        return int(np.count_nonzero(self._marks[level])) * self._hulls[level].shape[2]

    def all_at(self, level: int) -> Indices:
        cells, count = np.array(np.nonzero(self._marks[level])), self._hulls[level].shape[2]
        return np.vstack([cells.repeat(count, axis=1), np.tile(np.arange(count), cells.shape[1])])

    def images(self, level: int, blocks: Indices, is_settled: BoxTest | None) -> Iterator[Array]:
        """A block whose image is not settled is halved along every axis, down to level 0."""
        batch = 2 * self._step.model.batch
        for first in range(0, blocks.shape[1], batch):
            own = blocks[:, first : first + batch]
            if not level:
                yield self._step.evaluated(self._boxes(level, own))[1]
                continue
            if is_settled is not None:
                kept, tops = self._step.evaluated(self._boxes(level, own))
                own = own[:, kept[~is_settled(tops)]]
            yield from self.images(level - 1, self._children(level, own), is_settled)

    def _boxes(self, level: int, blocks: Indices) -> Array:
        spend_on_arrays(8 * len(blocks), 2 * blocks.shape[1])
        boxes, inputs = self._hulls[level].take(blocks[-1], axis=2), self._step.model.inputs
        for axis, (state, edges) in enumerate(zip(self._step.states, self._edges, strict=True)):
            if state in inputs:
                low = edges.take(blocks[axis] << level)
                high = edges.take((blocks[axis] + 1) << level, mode="clip")
                tops = np.minimum([-low, high], self._extent[:, [axis]])
                column = boxes[inputs.index(state)]
                np.minimum(column, tops, out=column)
        return boxes

    def _children(self, level: int, blocks: Indices) -> Indices:
        marks, halves = self._marks[level - 1], np.array(list(product((0, 1), repeat=len(blocks))))
        spend_on_arrays(8, blocks.size * len(halves))
        children = (2 * blocks[:, :, None] + halves.T[:, None]).reshape(len(blocks), -1)
        counts = np.array([*marks.shape, self._hulls[level - 1].shape[2]])
        children = children.compress((children < counts[:, None]).all(axis=0), axis=1)
        return children.compress(marks[tuple(children[:-1])], axis=1)


def _maxima_of_pairs(table: np.ndarray, axis: int) -> np.ndarray:
    """Of entries 2i and 2i + 1 along an axis. An odd last entry stays as it is."""
    table = np.moveaxis(table, axis, 0)
    maxima, paired = table[::2].copy(order="K"), len(table) // 2
    np.maximum(maxima[:paired], table[1::2], out=maxima[:paired])
    return np.moveaxis(maxima, 0, axis)


def checks_of_steps(steps: list[Step], stages: list[Data]) -> Iterator[Check]:
    """Show that each step ends in the marked cells of its stage."""
    require(len(stages) == len(steps), "a step has no stage")
    for step, before, after in zip(steps, [None, *stages], stages, strict=False):
        yield partial(_check_step, step, before, after)


def checks_of_stages(
    steps: list[Step], stages: list[Data], sides: Regions, claimed: Mask
) -> Iterator[Check]:
    """Show that no point of the image lies in the sides that are claimed. B's come first."""
    yield from checks_of_steps(steps, stages)
    size = steps[-1].model.size
    last, count = Grid.read(stages[-1], size), 2 * size
    require(not claimed[:count].any() or (last.extent() < 1).all(), "B misses part of the image")
    own = sides.taken(count + np.flatnonzero(claimed[count:]))
    tops = last.highest(own.centre, own.half, own.normal)
    require(((tops < own.ahead) | (tops == -np.inf)).all(), "a plane misses part of the image")


@np.errstate(all="ignore")
def _check_step(step: Step, before: Data | None, after: Data) -> None:
    holds = Grid.read(after, step.model.size).holder()
    source = None if before is None else Grid.read(before, len(step.states))
    for images in step.images(source, after, holds):
        require(holds(images).all(), "a step leaves the cells of its stage")
