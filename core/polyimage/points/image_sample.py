"""Which points of a weighted sample of B the image holds.

A grid covers the witnesses' own extent, and scattered points in ever larger shells cover the rest
of B. On the coarse grids, a local solve tries to reach every point. Each finer grid inherits those
verdicts, and solves again only where the image's edge is near, or where a verdict changes.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from polyimage.checker.budget import OverBudgetError
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.points.grid import COARSEST, FINEST, Grid
from polyimage.points.pool import Witnesses

MOST_WORK = 4e6  # local solves times variables, after which no finer grid is started
SEARCHED = 300  # boundary points retried from random starts, on each grid
AUDITED = 2000  # until this many points are reached, none inherits its verdict: it may be in a hole
MARGIN = 0.15  # around the witnesses, as a share of their extent
SHELL_POINTS, SHELL_GROWTH = 4096, 3
NOISY = 0.01  # past this relative error on the finest grid, its doubtful cells are sampled again
REDRAWS = 12


class ImageSample:
    """Its points are numbered: the grid's, then the shells'. It aims at a relative `precision`."""

    def __init__(self, witnesses: Witnesses, precision: float, has_volume: bool) -> None:
        self.witnesses, self.precision, self.has_volume = witnesses, precision, has_volume
        self._seeds, self._work = witnesses.seeds, 0.0
        self.dots = witnesses.seeds[:0]
        self.is_measured, self._redrawn = False, 0.0
        self._lay_out()

    def refine(self) -> None:
        """As far as the time allows. Each grid stands once it is complete."""
        with suppress(OverBudgetError):
            if self.has_volume:
                outside = self.witnesses.rng.permutation(self._beyond)[: 2 * SEARCHED]
                if (found := self._reach(outside, 1.0)[0]).any():
                    self._seeds = np.vstack([self._seeds, outside[found]])
                    self._lay_out()
                self._classify(None)
            else:
                self._keep(Grid(self.grid.box, FINEST.get(self.grid.dimension, 4) // 4), None)
            self.is_measured = True

    @property
    def volume(self) -> float:
        return self.weigh(self.reached) + self._redrawn

    def points(self, rows: Indices) -> Array:
        """The rows must be in rising order."""
        cut = np.searchsorted(rows, self.grid.count)
        return np.vstack([self.grid.points(rows[:cut]), self._beyond[rows[cut:] - self.grid.count]])

    def weigh(self, rows: Indices | Mask) -> float:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        cut = np.searchsorted(rows, self.grid.count)
        return float(
            cut * self.grid.cell_volume + self._weights[rows[cut:] - self.grid.count].sum()
        )

    def mark(self, test: Callable[[Array], Mask]) -> Mask:
        return np.concatenate([self.grid.mark(test), test(self._beyond)])

    def uncertainty(self, marked: Mask) -> float:
        """The standard error of `weigh`."""
        own, beyond = np.split(marked, [self.grid.count])
        return float(np.hypot(self.grid.volume(own)[1], np.linalg.norm(self._weights[beyond])))

    def search(self, rows: Indices, count: int) -> bool:
        """Try again for some of these unreached points, from other starts. Were any reached?"""
        if not len(rows) or not self.has_volume:
            return False
        chosen = np.unique(self.witnesses.rng.choice(rows, count))
        targets = self.points(chosen)
        found = self._reach(targets, 1.0)[0]
        found[~found] = self._reach(targets[~found], 0.2)[0]
        if not found.any():
            return False
        self._seeds = np.vstack([self._seeds, targets[found]])
        self.reached[chosen[found]] = True
        # A whole missed part is filled from the coarse grids down, and a stray cell in place.
        around = self.grid.around(chosen[found & (chosen < self.grid.count)])
        own = self.reached[: self.grid.count]
        if not self._spread(self.grid, own, np.zeros_like(own), around, rounds=6, only_gains=True):
            own |= self._classify(self.grid.shape[0])
        return True

    def _lay_out(self) -> None:
        size, seeds = self.witnesses.size, self._seeds
        box = np.array([[-1.0], [1.0]]) * np.ones(size)
        if len(seeds):
            low, high = seeds.min(axis=0), seeds.max(axis=0)
            margin = np.where(high - low > 1e-9, MARGIN * (high - low), 2)
            box = np.array([low - margin, high + margin]).clip(-1, 1)
        side, count = COARSEST.get(size, 1), self.witnesses.dimension
        self._first = Grid(box, max(2, side // (1 if count <= 14 else 2 if count <= 200 else 4)))
        points, weights = [np.zeros((0, size))], [np.zeros(0)]
        while (abs(box) < 1).any():
            larger = (box.mean(axis=0) + SHELL_GROWTH * (box - box.mean(axis=0))).clip(-1, 1)
            shell = Grid(larger, round(SHELL_POINTS ** (1 / size)))
            drawn = shell.points(np.arange(shell.count))
            points.append(drawn[((drawn < box[0]) | (drawn > box[1])).any(axis=1)])
            weights.append(np.full(len(points[-1]), shell.cell_volume))
            box = larger
        self._beyond, self._weights = np.vstack(points), np.concatenate(weights)
        self._keep(self._first, None)

    def _keep(self, grid: Grid, reached: Mask | None) -> None:
        self.grid, self.reached = grid, np.zeros(grid.count + len(self._beyond), dtype=bool)
        if reached is not None:
            self.reached[: grid.count], self.is_measured = reached, True

    def _classify(self, final_side: int | None) -> Mask:
        grid = self._first
        reached, todo = np.zeros(grid.count, dtype=bool), np.ones(grid.count, dtype=bool)
        while True:
            touched = np.zeros(grid.count, dtype=bool)  # not reached, but the image comes close
            seeded = grid.cells(self._seeds)
            todo[seeded[~reached[seeded]]] = touched[seeded[~reached[seeded]]] = True
            self._spread(grid, reached, touched, np.flatnonzero(todo))
            self._retry(grid, reached, ~reached if grid is self._first else grid.boundary(reached))
            doubtful = grid.boundary(reached) | (touched & ~reached)
            if final_side is None:
                self._keep(grid, reached)
                self.dots = (
                    grid.points(np.flatnonzero(reached)) if len(self.dots) < 400 else self.dots
                )
            if self._is_finest(grid, reached, doubtful, final_side):
                break
            audited = reached & (reached.sum() < AUDITED / self.witnesses.dimension**0.5)
            todo, reached = grid.doubled(doubtful | audited), grid.doubled(reached)
            grid = Grid(grid.box, 2 * grid.shape[0])
        volume, error = grid.volume(reached)
        if final_side is None and error >= NOISY * volume and grid.dimension in COARSEST:
            self._redraw(grid, reached, np.flatnonzero(doubtful))
        return reached

    def _redraw(self, grid: Grid, reached: Mask, cells: Indices) -> None:
        """An image thinner than the cells is hit in few of them, so count more points in each."""
        counts, rng = [int(reached[cells].sum())], self.witnesses.rng
        corners = grid.box[0] + grid.step * np.array(np.unravel_index(cells, grid.shape)).T
        while len(counts) < REDRAWS and self._work < MOST_WORK / 8:
            counts.append(
                int(self._reach(corners + grid.step * rng.random(corners.shape), 0.0)[0].sum())
            )
            self._redrawn = (float(np.mean(counts)) - counts[0]) * grid.cell_volume

    def _is_finest(self, grid: Grid, reached: Mask, doubtful: Mask, final_side: int | None) -> bool:
        if grid.shape[0] >= (final_side or FINEST.get(grid.dimension, 0)):
            return True
        if final_side is not None:
            return False
        volume, error = grid.volume(reached)
        # A flat boundary along the grid has no neighbours to show its error.
        is_precise = error < self.precision * volume and grid.count >= 4096
        return is_precise or self._work > MOST_WORK or not doubtful.any()

    def _spread(
        self,
        grid: Grid,
        reached: Mask,
        touched: Mask,
        todo: Indices,
        rounds: int = 60,
        only_gains: bool = False,
    ) -> bool:
        """Solve these cells, then the neighbours of any that change. Did the changes die out?"""
        tries = np.zeros(grid.count, dtype=np.int8)
        for _ in range(rounds):
            todo = todo[(tries[todo] == 0) | (~reached[todo] & (tries[todo] < 2))]
            todo = todo[~reached[todo]] if only_gains else todo
            if not len(todo):
                return True
            before = reached[todo]
            reached[todo], misses = self._reach(
                grid.points(todo), 0.01 if tries[todo].any() else 0.0
            )
            # A solve that fails ends about halfway between its target and the image.
            touched[todo] |= (misses < 0.55 * grid.step).all(axis=1)
            tries[todo] += 1
            todo = grid.around(todo[reached[todo] != before])
        return False

    def _retry(self, grid: Grid, reached: Mask, doubtful: Mask) -> None:
        """A nearby witness may lie on a sheet of f that ends, while another sheet goes on."""
        for _ in range(8):
            cells = self.witnesses.rng.permutation(np.flatnonzero(doubtful & ~reached))
            cells = cells[: SEARCHED if self.witnesses.dimension <= 40 else SEARCHED // 10]
            found = cells[self._reach(grid.points(cells), 1.0)[0]]
            if not len(found):
                return
            reached[found] = True
            self._seeds = np.vstack([self._seeds, grid.points(found)])
            self._spread(grid, reached, np.zeros_like(reached), grid.around(found), only_gains=True)
            if len(found) < 0.02 * len(cells):
                return

    def _reach(self, targets: Array, spread: float) -> tuple[Mask, Array]:
        reached, misses = self.witnesses.within_region(targets), np.full(targets.shape, np.inf)
        rows = np.flatnonzero(reached)
        self._work += len(rows) * self.witnesses.dimension
        if len(rows):
            reached[rows], misses[rows] = self.witnesses.reach(targets[rows], spread)
        return reached, misses
