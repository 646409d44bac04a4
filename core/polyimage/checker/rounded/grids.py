"""Grids with some cells marked. A stage's marked cells hold all that its states can be."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Data
from polyimage.checker.exact.polynomial import natural
from polyimage.checker.rounded.arrays import Array, Indices, Mask, unpack
from polyimage.checker.rounded.rounding import sum_error
from polyimage.errors import require
from polyimage.work import spend_on_arrays

Cuts = tuple[float, float, int]  # the first, the distance between them, and how many
BoxTest = Callable[[Array], Mask]  # of (k, 2, size) `top`s


def edges_of(cuts: Cuts) -> Array:
    """From -inf to inf, so that the parts between them cover the line."""
    first, distance, count = cuts
    is_plain = all(type(each) in (int, float) and math.isfinite(each) for each in cuts)
    require(is_plain and distance >= 0, "a grid's cuts do not rise")
    afford(size=100 * natural(count))
    inner = float(first) + float(distance) * np.arange(count)
    require(np.isfinite(inner).all(), "a grid's cuts do not rise")
    return np.concatenate([[-np.inf], inner, [np.inf]])


def tops_of(edges: Array) -> Array:
    return np.column_stack([-edges[:-1], edges[1:]])


class Grid(NamedTuple):
    edges: list[Array]  # along each axis
    marks: Mask

    @staticmethod
    def read(data: Data, size: int) -> "Grid":
        require(len(data["cuts"]) == size, "bad grid")
        edges = list(map(edges_of, data["cuts"]))
        shape = [len(each) - 1 for each in edges]
        afford(size=20 * math.prod(map(len, edges)))
        packed, count = unpack(data["marks"], "u1"), math.prod(shape)
        require(len(packed) == (count + 7) // 8, "bad grid")
        marks = np.unpackbits(packed, count=count).reshape(shape).astype(bool)
        afford(size=50 * size * int(marks.sum()))
        return Grid(edges, marks)

    def extent(self) -> Array:
        """The (2, size) `top` of the marked cells."""
        axes = range(len(self.edges))
        used = (self.marks.any(axis=tuple(i for i in axes if i != j)) for j in axes)
        pairs = zip(self.edges, used, strict=True)
        return np.array([tops_of(e)[rows].max(axis=0, initial=-np.inf) for e, rows in pairs]).T

    def holder(self) -> BoxTest:
        """A test of whether a box touches only marked cells."""
        spend_on_arrays(3 * self.marks.ndim, self.marks.size)
        # A summed-area table: its entries at a span's corners count the unmarked cells in the span.
        unmarked = np.pad(~self.marks, (1, 0)).astype(np.uint32)
        require(unmarked.size < 2**32, "bad grid")
        gaps = summed_along_each_axis(unmarked).ravel()

        def holds(boxes: Array) -> Mask:
            counts = np.zeros(len(boxes), dtype=np.int64)
            for sign, places in corners(self.edges, boxes):
                counts += np.int64(sign) * gaps.take(places)
            return counts == 0

        return holds

    def blocks(self, centre: Array, half: Array) -> Iterator[tuple[Indices, Mask]]:
        """For each leaf: the first cell that it touches, and the marks of all those."""
        boxes = np.stack([half - centre, centre + half], axis=1)
        for first, stop in zip(*spans(self.edges, boxes), strict=True):
            yield first, self.marks[tuple(map(slice, first, stop))]

    def highest(self, centre: Array, half: Array, normal: Array) -> Array:
        """For each leaf, a bound on normal · e where it meets the marked cells."""
        found = np.full(len(centre), -np.inf)
        for i, (first, marks) in enumerate(self.blocks(centre, half)):
            spend_on_arrays(10 * marks.ndim, marks.size / 4)
            afford()
            terms = []
            for j, (edges, own) in enumerate(zip(self.edges, np.nonzero(marks), strict=True)):
                ends = edges[first[j] + own + (normal[i, j] > 0)]
                terms.append(normal[i, j] * ((ends - centre[i, j]) / half[i, j]).clip(-1, 1))
            found[i] = np.max(sum(terms), initial=-np.inf)
        size = len(self.edges)  # as many terms, each at most 1
        return found + sum_error(float(size), 4 * size)


def spans(edges: list[Array], boxes: Array) -> Indices:
    """(2, k, size): along each axis, the first cell that a box touches, and one past the last."""
    ends = [
        (_cells_at(own, -below, "left"), _cells_at(own, high, "right") + 1)
        for own, (below, high) in zip(edges, boxes.T, strict=True)
    ]
    return np.array(ends).transpose(1, 2, 0)


@np.errstate(all="ignore")
def _cells_at(edges: Array, values: Array, side: Literal["left", "right"]) -> Indices:
    """As `searchsorted` among the finite edges. They are even, so a guess is far quicker."""
    last = len(edges) - 2
    scale = (last - 1) / (edges[last] - edges[1])
    cells = np.fmin(np.fmax((values - edges[1]) * scale + 1, 0), last).astype(np.int64)
    wrong = np.flatnonzero(~((edges.take(cells) < values) & (values < edges.take(cells + 1))))
    cells[wrong] = np.searchsorted(edges[1:-1], values[wrong], side)
    return cells


def corners(edges: list[Array], boxes: Array) -> Iterator[tuple[int, Indices]]:
    """Of those spans, in a table with an entry for each edge. The sign is + at the last corner."""
    ends, shape = spans(edges, boxes), list(map(len, edges))
    spend_on_arrays(4 * 2 ** len(edges), 3 * len(boxes))
    for sides in product((0, 1), repeat=len(edges)):
        places = [ends[side, :, j] for j, side in enumerate(sides)]
        yield (-1) ** sides.count(0), np.ravel_multi_index(places, shape)


def summed_along_each_axis(table: np.ndarray) -> np.ndarray:
    """In place."""
    return reduce(lambda sums, axis: sums.cumsum(axis, out=sums), range(table.ndim), table)
