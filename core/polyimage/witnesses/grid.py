"""Volumes on a stratified sample of B: one random point in each cell of a grid.

On the coarsest grid, a local solve tries to reach every point. Each finer grid inherits those
verdicts, and solves again only near the image's boundary and wherever a verdict changes.
"""

from collections.abc import Callable

import numpy as np

from polyimage.support.arrays import Array, Indices, Mask
from polyimage.witnesses.pool import Witnesses

COARSEST = {1: 256, 2: 64, 3: 16, 4: 8}  # cells a side, by the number of outputs
FINEST = {1: 2**16, 2: 2048, 3: 128, 4: 32}
SCATTERED_POINTS = 16384  # for more outputs, where a grid is too coarse to help
MOST_WORK = 4e6  # local solves times variables, after which no finer grid is started
SEARCHED = 300  # boundary points retried from random starts, on each grid
NOISE_PER_BOUNDARY_CELL = 0.3  # the standard deviation, in cells, measured on discs


class Grid:
    def __init__(self, dimension: int, side: int) -> None:
        self.dimension = dimension
        self.shape = (side,) * dimension if dimension in COARSEST else (SCATTERED_POINTS,)
        self.count = int(np.prod(self.shape))
        self.cell_volume = 2.0**dimension / self.count

    def points(self, cells: Indices) -> Array:
        # SplitMix64 gives each cell its own offsets, so that none need be stored.
        keys = cells[None, :] * self.dimension + np.arange(1, self.dimension + 1)[:, None]
        bits = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        offsets = (bits >> np.uint64(11)).astype(np.int64) * 2.0**-53
        if self.dimension not in COARSEST:
            return 2 * offsets.T - 1
        return (
            (np.array(np.unravel_index(cells, self.shape)) + offsets) * (2 / self.shape[0]) - 1
        ).T

    def cells(self, points: Array) -> Indices:
        if self.dimension not in COARSEST:
            return np.zeros(0, dtype=np.int64)
        places = np.clip(((points + 1) / 2 * self.shape[0]).astype(np.int64), 0, self.shape[0] - 1)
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

    def mark(self, test: Callable[[Array], Mask], batch: int = 2**17) -> Mask:
        starts = range(0, self.count, batch)
        cells = (np.arange(start, min(start + batch, self.count)) for start in starts)
        return np.concatenate([test(self.points(part)) for part in cells])


class ImageGrid:
    """Which points of a grid the image holds. The grid is refined to a relative `precision`."""

    def __init__(self, witnesses: Witnesses, precision: float, is_late: Callable[[], bool]) -> None:
        self.witnesses, self.precision, self._is_late = witnesses, precision, is_late
        self._seeds = witnesses.seeds
        self._work = 0.0
        self.grid, self.reached, self.dots = self._classify(None)

    def search(self, cells: Indices, count: int) -> bool:
        """Try again for some of these unreached cells, from other starts. Were any reached?"""
        if not len(cells):
            return False
        chosen = self.witnesses.rng.choice(cells, count)
        targets = self.grid.points(chosen)
        found = self.witnesses.reach(targets, 1.0)
        found[~found] = self.witnesses.reach(targets[~found], 0.2)
        if not found.any():
            return False
        self._seeds = np.vstack([self._seeds, targets[found]])
        self.reached[chosen[found]] = True
        # A whole missed part is filled from the coarse grids down, and a stray cell in place.
        if not self._spread(
            self.grid, self.reached, self.grid.around(chosen[found]), rounds=6, only_gains=True
        ):
            self.reached |= self._classify(self.grid.shape[0])[1]
        return True

    def _classify(self, final_side: int | None) -> tuple[Grid, Mask, Array]:
        dimension = self._seeds.shape[1]
        side = COARSEST.get(dimension, 1)
        side //= (
            1 if self.witnesses.dimension <= 14 else 2 if self.witnesses.dimension <= 200 else 4
        )
        grid = Grid(dimension, max(side, 2))
        reached, todo = np.zeros(grid.count, dtype=bool), np.ones(grid.count, dtype=bool)
        dots = None
        while True:
            seeded = grid.cells(self._seeds)
            todo[seeded[~reached[seeded]]] = True
            self._spread(grid, reached, np.flatnonzero(todo))
            self._retry(
                grid, reached, ~reached if dots is None else grid.boundary(reached) & ~reached
            )
            if dots is None or len(dots) < 400:
                dots = grid.points(np.flatnonzero(reached))
            if self._is_finest(grid, reached, final_side):
                return grid, reached, dots
            todo, reached = grid.doubled(grid.boundary(reached)), grid.doubled(reached)
            grid = Grid(dimension, 2 * grid.shape[0])

    def _is_finest(self, grid: Grid, reached: Mask, final_side: int | None) -> bool:
        if grid.shape[0] >= (final_side or FINEST.get(grid.dimension, 0)):
            return True
        if final_side is not None:
            return False
        volume, error = grid.volume(reached)
        # A flat boundary along the grid has no neighbours to show its error.
        is_precise = error < self.precision * volume and grid.count >= 4096
        is_flat = not volume and grid.count >= 2**18
        return is_precise or is_flat or self._work > MOST_WORK or self._is_late()

    def _spread(
        self, grid: Grid, reached: Mask, todo: Indices, rounds: int = 60, only_gains: bool = False
    ) -> bool:
        """Solve these cells, then the neighbours of any that change. Did the changes die out?"""
        tries = np.zeros(grid.count, dtype=np.int8)
        for _ in range(rounds):
            todo = todo[(tries[todo] == 0) | (~reached[todo] & (tries[todo] < 2))]
            todo = todo[~reached[todo]] if only_gains else todo
            if not len(todo):
                return True
            before = reached[todo]
            reached[todo] = self._reach(grid.points(todo), 0.0 if not tries[todo].any() else 0.01)
            tries[todo] += 1
            todo = grid.around(todo[reached[todo] != before])
        return False

    def _retry(self, grid: Grid, reached: Mask, doubtful: Mask) -> None:
        """A nearby witness may lie on a sheet of f that ends, while another sheet goes on."""
        for _ in range(8):
            cells = self.witnesses.rng.permutation(np.flatnonzero(doubtful & ~reached))
            cells = cells[: SEARCHED if self.witnesses.dimension <= 40 else SEARCHED // 10]
            found = cells[self._reach(grid.points(cells), 1.0)]
            if not len(found):
                return
            reached[found] = True
            self._seeds = np.vstack([self._seeds, grid.points(found)])
            self._spread(grid, reached, grid.around(found), only_gains=True)
            if len(found) < 0.02 * len(cells):
                return

    def _reach(self, targets: Array, spread: float) -> Mask:
        reached = self.witnesses.charts[0].within_region(targets)
        self._work += reached.sum() * self.witnesses.dimension
        reached[reached] = self.witnesses.reach(targets[reached], spread)
        return reached
