"""Ever finer passes through the stages. Each has more cells than the last, or more parts.

The excess that either causes falls in proportion to their widths. So what a refinement gained says
what the next one of its kind will gain, and how much is left to gain in all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from polyimage.provers.stages.marking import UnboundedStageError
from polyimage.provers.stages.options import OPTIONS
from polyimage.provers.stages.pieces import Fineness
from polyimage.work import spent

T = TypeVar("T")
GROWTH = 2.5  # about that of the work, from one pass to the next
CELL_RATIO, PART_RATIO = 1.5, 2  # of their widths, from one pass to the next
FINEST_PARTS = 4  # times the cells along an axis: more parts are only a cost
UNKNOWN = 1.0  # the excess that is assumed where none has been measured
MOST_FAILURES = 6  # passes in a row that bound nothing


class Rung(NamedTuple, Generic[T]):
    fineness: Fineness
    proof: T | None  # None if it bounded nothing
    size: float  # the logarithm of what it enclosed
    work: float


@dataclass(frozen=True)
class Ladder(Generic[T]):
    """`make` gives a pass's proof, and the volume or the width that it encloses."""

    make: Callable[[Fineness], tuple[T, float]]
    states: int
    top: Rung[T] | None = None
    by_cells: float = UNKNOWN  # the excess that they are thought to cause, in `Rung.size`
    by_parts: float = UNKNOWN
    failures: int = 0

    @property
    def excess(self) -> float:
        return self.by_cells + self.by_parts

    @property
    def price(self) -> float:
        return max(OPTIONS.step_work, GROWTH * self.top.work if self.top else 0)

    def goes_on(self, tolerance: float) -> bool:
        can_gain = sum(self._within_reach()) > OPTIONS.aim * tolerance
        return self.top is None or (can_gain and self.failures < MOST_FAILURES)

    def climbed(self, tolerance: float) -> "Ladder[T]":
        """By one rung, or by several cheap ones."""
        last_work, ladder = spent() + OPTIONS.step_work, self._next()
        while ladder.goes_on(tolerance) and spent() < last_work:
            ladder = ladder._next()
        return ladder

    def _within_reach(self) -> tuple[float, float]:
        """The excess by cells and by parts, where those can still be refined."""
        side, parts = self.top.fineness if self.top else (0, 0)
        finer = CELL_RATIO * side
        has_room = finer**self.states <= OPTIONS.largest_grid and finer <= OPTIONS.longest_side
        is_coarse = parts < FINEST_PARTS * side
        return self.by_cells * has_room, self.by_parts * is_coarse

    def _next(self) -> "Ladder[T]":
        if (old := self.top) is None:
            side = round(OPTIONS.first_cells ** (1 / self.states))
            return replace(self, top=self._rung(Fineness(side, 1)))
        (side, parts), (by_cells, by_parts) = old.fineness, self._within_reach()
        is_of_parts = _worth(by_parts, PART_RATIO, 1) > _worth(by_cells, CELL_RATIO, self.states)
        is_of_parts &= not self.failures % 2
        if is_of_parts:
            ratio: float = max(PART_RATIO, OPTIONS.first_parts // parts)
            new = self._rung(Fineness(side, int(parts * ratio)))
        else:
            ratio = CELL_RATIO
            new = self._rung(Fineness(math.ceil(side * ratio), parts))
        if new.proof is None:
            failures = MOST_FAILURES if old.proof is not None else self.failures + 1
            return replace(self, top=old if old.proof is not None else new, failures=failures)
        if old.proof is None:
            return replace(self, top=new, failures=0)
        left = max(old.size - new.size, 0) / (ratio - 1)
        if not is_of_parts:
            return replace(self, top=new, by_cells=left)
        # An input that only shifts one state needs no parts.
        return replace(self, top=new if left else old, by_parts=left)

    def _rung(self, fineness: Fineness) -> Rung[T]:
        before = spent()
        try:
            proof, size = self.make(fineness)
        except UnboundedStageError:
            return Rung(fineness, None, math.inf, spent() - before)
        return Rung(fineness, proof, math.log(size or 1e-300), spent() - before)


def _worth(excess: float, ratio: float, axes: int) -> float:
    """Of a refinement: what it gains, over the logarithm of what it costs."""
    return excess * (1 - 1 / ratio) / (axes * math.log(ratio))
