"""The convex hulls of one pass. Most of an arm's reach is convex, and there they beat any grid."""

from typing import Any

from polyimage.checker.claim import Ranges
from polyimage.checker.rounded.grids import Grid
from polyimage.checker.rounded.hulls import Support, is_affine, supports_of
from polyimage.checker.rounded.steps import Step
from polyimage.errors import ProofError
from polyimage.provers.stages.options import OPTIONS
from polyimage.provers.stages.pieces import hull_hints
from polyimage.provers.stages.series import Series

ROOM = 1e-9  # of a hull's size: the checker's may be larger by rounding, on another processor


class Hulls:
    def __init__(self, series: Series, region: Ranges, cells: int) -> None:
        """`cells` are those along an axis of the pass's grids."""
        self.data: dict[str, Any] | None = None
        self._hulls: list[Support] = []
        self._turn = 0
        if series.entries is None:
            return
        steps = [*series.steps.before_last, series.steps.last(region)]
        if all(map(is_affine, steps)):
            side = min(OPTIONS.hull_sides, key=lambda side: abs(2 * side - cells))
            self.data = hull_hints(steps, series.ranges, side)
            try:
                self._hulls = supports_of(steps, self.data)
            except ProofError:  # a step has no bound on such large pieces
                self.data = None

    def clipped(self, step: Step, grid: Grid) -> Grid:
        """Call it for each step in turn. B may have moved by the last, so that is made again."""
        if self.data is None:
            return grid
        hull, self._turn = self._hulls[self._turn], self._turn + 1
        if self._turn == len(self._hulls):
            last = self.data | {"hints": self.data["hints"][-1:]}
            (hull,) = supports_of([step], last, self._hulls[-2])
        return hull._replace(values=hull.values + ROOM * abs(hull.values).max()).clipped(grid)
