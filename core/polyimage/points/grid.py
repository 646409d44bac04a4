"""A stratified sample of a box: one random point in each cell of a grid."""

from collections.abc import Callable

import numpy as np

from polyimage.checker.budget import afford
from polyimage.support.arrays import Array, Indices, Mask

COARSEST = {1: 256, 2: 64, 3: 16, 4: 8}  # cells a side, by the number of outputs
FINEST = {1: 2**16, 2: 2048, 3: 128, 4: 32}
SCATTERED_POINTS = 16384  # for more outputs, where a grid is too coarse to help
NOISE_PER_BOUNDARY_CELL = 0.3  # the standard deviation, in cells, measured on discs


class Grid:
    def __init__(self, box: Array, side: int) -> None:
        """`box` is (2, m): its lower and upper corner."""
        self.box, self.dimension = box, (dimension := box.shape[1])
        self.shape = (side,) * dimension if dimension in COARSEST else (SCATTERED_POINTS,)
        self.count = int(np.prod(self.shape))
        self.cell_volume = float(np.prod(box[1] - box[0])) / self.count
        self.step = (box[1] - box[0]) / (side if dimension in COARSEST else 1)

    def points(self, cells: Indices) -> Array:
        # SplitMix64 gives each cell its own offsets, so that none need be stored.
        keys = cells[None, :] * self.dimension + np.arange(1, self.dimension + 1)[:, None]
        bits = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        offsets = (bits >> np.uint64(11)).astype(np.int64) * 2.0**-53
        if self.dimension not in COARSEST:
            return self.box[0] + self.step * offsets.T
        return self.box[0] + self.step * (np.array(np.unravel_index(cells, self.shape)) + offsets).T

    def cells(self, points: Array) -> Indices:
        if self.dimension not in COARSEST:
            return np.zeros(0, dtype=np.int64)
        places = np.clip((points - self.box[0]) / self.step, 0, self.shape[0] - 1).astype(np.int64)
        return np.ravel_multi_index(tuple(places.T), self.shape)

    def around(self, cells: Indices) -> Indices:
        """The cells and their neighbours."""
        if self.dimension not in COARSEST:
            return cells
        places = np.array(np.unravel_index(cells, self.shape)).T
        steps = np.array(list(np.ndindex(*[3] * self.dimension))) - 1
        steps = steps[abs(steps).sum(axis=1) <= (2 if self.dimension == 2 else 1)]
        moved = (places[:, None] + steps).reshape(-1, self.dimension)
        return np.unique(np.ravel_multi_index(tuple(moved.T), self.shape, mode="clip"))

    def boundary(self, marked: Mask) -> Mask:
        """The cells next to one with the other verdict."""
        if self.dimension not in COARSEST:
            return np.ones(self.count, dtype=bool)
        edge = np.zeros(self.shape, dtype=bool)
        for axis in range(self.dimension):
            view, own = np.moveaxis(marked.reshape(self.shape), axis, 0), np.moveaxis(edge, axis, 0)
            differs = view[1:] != view[:-1]
            own[1:] |= differs
            own[:-1] |= differs
        return edge.ravel()

    def doubled(self, marked: Mask) -> Mask:
        finer = marked.reshape(self.shape)
        for axis in range(self.dimension):
            finer = np.repeat(finer, 2, axis=axis)
        return finer.ravel()

    def volume(self, marked: Mask) -> tuple[float, float]:
        """And its standard error."""
        count = int(marked.sum())
        if self.dimension in COARSEST:
            noise = NOISE_PER_BOUNDARY_CELL * np.sqrt(self.boundary(marked).sum())
        else:
            noise = np.sqrt(count * (1 - count / self.count))
        return count * self.cell_volume, float(noise) * self.cell_volume

    def mark(self, test: Callable[[Array], Mask], batch: int = 2**16) -> Mask:
        starts = range(0, self.count, batch)
        cells = (np.arange(start, min(start + batch, self.count)) for start in starts)
        marks = []
        for part in cells:
            afford()
            marks.append(test(self.points(part)))
        return np.concatenate(marks)
