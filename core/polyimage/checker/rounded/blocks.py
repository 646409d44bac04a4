"""The images of every marked cell with every piece of a step's own variables.

They are taken in blocks, so that most need not be evaluated. A block of level L has 2^L cells along
each axis, and 2^L pieces in a row. It is named by a column of numbers: its place along each axis,
and then among the pieces. A block whose image is not settled is halved along all of these.

The last halving needs no evaluation. The block's affine forms also hold on its halves, and on so
small a block they are nearly exact.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.forms import SIDES, Form, middle_and_radius
from polyimage.checker.rounded.grids import BoxTest, Grid
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up
from polyimage.checker.rounded.steps import Step
from polyimage.work import spend_on_arrays

NEARLY_EXACT = 0.1  # a form's error, as a share of its radius. Any value is sound


class Blocks:
    """A prover may take forms that are nearly exact as they are. The checker `tries_harder`."""

    def __init__(self, step: Step, grid: Grid, stage: Data, tries_harder: bool) -> None:
        self._step, self._edges, self._extent = step, grid.edges, grid.extent()
        self._tries_harder = tries_harder
        # By level: which blocks of cells hold a mark, and the hull of each block of pieces.
        self._marks, self._hulls = [grid.marks], [step.allowed(stage)]
        while self._marks[-1].size > 1 or self._hulls[-1].shape[2] > 1:
            marks = self._marks[-1]
            spend_on_arrays(3 * marks.ndim, marks.size / 4)
            for axis in range(marks.ndim):
                marks = _maxima_of_pairs(marks, axis)
            self._marks.append(marks)
            self._hulls.append(_maxima_of_pairs(self._hulls[-1], 2))
        self.depth, self.piece_count = len(self._marks) - 1, self._hulls[0].shape[2]
        self._halves = np.array(list(product((0, 1), repeat=grid.marks.ndim + 1))).T

    def count_at(self, level: int) -> int:
        return int(np.count_nonzero(self._marks[level])) * self._hulls[level].shape[2]

    def all_at(self, level: int) -> Indices:
        cells, count = np.array(np.nonzero(self._marks[level])), self._hulls[level].shape[2]
        return np.vstack([cells.repeat(count, axis=1), np.tile(np.arange(count), cells.shape[1])])

    def images(self, level: int, blocks: Indices, is_settled: BoxTest) -> Iterator[Array]:
        """Batches of (k, 2, size) `top`s. With boxes that are settled, they hold the image."""
        batch = self._step.model.batch
        for first in range(0, blocks.shape[1], batch):
            own = blocks[:, first : first + batch]
            found = self._step.evaluated(self._boxes(level, own))
            if not level:
                yield found.tops
                continue
            open_ = np.flatnonzero(~is_settled(found.tops))
            own = own.take(found.kept[open_], axis=1)
            is_left = self._has_halves(level, own)
            if level == 1 and len(open_):
                forms = [form.taken(found.columns[open_]) for form in found.forms]
                tops = self._on_halves(own, forms)
                if self._tries_harder:
                    is_left[is_left] = ~is_settled(_chosen(tops, is_left))
                else:
                    is_exact = np.all([f.error <= NEARLY_EXACT * f.radius for f in forms], axis=0)
                    yield _chosen(tops, is_left & is_exact)
                    is_left &= ~is_exact
            half, block = np.nonzero(is_left)
            halves = 2 * own.take(block, axis=1) + self._halves.take(half, axis=1)
            yield from self.images(level - 1, halves, is_settled)

    def _boxes(self, level: int, blocks: Indices) -> Array:
        """(inputs, 2, k). A place beyond the last stands for the last."""
        spend_on_arrays(8 * len(blocks), blocks.shape[1])
        boxes = self._hulls[level].take(blocks[-1], axis=2, mode="clip")
        inputs = self._step.model.inputs
        for axis, (state, edges) in enumerate(zip(self._step.states, self._edges, strict=True)):
            if state in inputs:
                low = edges.take(blocks[axis] << level, mode="clip")
                high = edges.take((blocks[axis] + 1) << level, mode="clip")
                tops = np.minimum([-low, high], self._extent[:, [axis]])
                column = boxes[inputs.index(state)]
                np.minimum(column, tops, out=column)
        return boxes

    def _has_halves(self, level: int, blocks: Indices) -> Mask:
        """(halves, k): whether each holds a marked cell and a piece."""
        marks = self._marks[level - 1]
        spend_on_arrays(6, blocks.size * 2**marks.ndim / 2)
        cells = 2 * blocks[:-1, None] + self._halves[:-1, ::2, None]
        is_marked = (cells < np.array(marks.shape)[:, None, None]).all(axis=0)
        is_marked &= marks.take(np.ravel_multi_index(tuple(cells), marks.shape, mode="clip"))
        has_piece = 2 * blocks[-1] + [[0], [1]] < self._hulls[level - 1].shape[2]
        return (is_marked[:, None] & has_piece).reshape(self._halves.shape[1], -1)

    def _on_halves(self, blocks: Indices, forms: list[Form]) -> Array:
        """(size, 2, halves, k): `top`s, from the forms on these blocks of level 1."""
        model, states = self._step.model, self._step.states
        whole = model.rounded(self._boxes(1, blocks).T).T
        middle, radius = middle_and_radius(whole.transpose(1, 0, 2))
        # (inputs, 2, lower or upper half, k): the `top` of each input's symbol on the halves.
        ends = np.stack([self._boxes(0, 2 * blocks + half) for half in (0, 1)], axis=2)
        shifts = (SIDES[:, :, None] * middle).transpose(1, 0, 2)[:, :, None]
        symbols = np.fmin(up(up(ends - shifts) / radius[:, None, None]), 1).clip(-1)
        axes = [states.index(v) if v in states else len(states) for v in model.inputs]
        spend_on_arrays(len(forms) * (6 + 4 * len(axes)), 8 * blocks.shape[1])
        tops = []
        for form in forms:
            terms = np.zeros((len(blocks), *symbols.shape[1:]))  # by the axis that is halved
            for axis, slope, own in zip(axes, form.linear[1:], symbols, strict=True):
                terms[axis] += abs(slope) * np.where(slope > 0, own, own[::-1])
            doubt = sum_error(form.size, len(axes) + len(blocks) + 4) + UNDERFLOW
            total = (SIDES * form.linear[0] + (form.error + doubt))[:, None]
            for own in terms:
                total = (total[:, :, None] + own[:, None]).reshape(2, -1, blocks.shape[1])
            tops.append(np.fmin(total, form.top[:, None]))
        return np.array(tops)


def _chosen(tops: Array, is_chosen: Mask) -> Array:
    return tops.reshape(len(tops), 2, -1).compress(is_chosen.ravel(), axis=2).T


def _maxima_of_pairs(table: np.ndarray, axis: int) -> np.ndarray:
    """Of entries 2i and 2i + 1 along an axis. An odd last entry stays as it is."""
    table = np.moveaxis(table, axis, 0)
    maxima, paired = table[::2].copy(order="K"), len(table) // 2
    np.maximum(maxima[:paired], table[1::2], out=maxima[:paired])
    return np.moveaxis(maxima, 0, axis)
