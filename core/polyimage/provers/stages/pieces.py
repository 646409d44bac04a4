"""How one step of a chain cuts the inputs that no grid supplies."""

import math
from typing import Any

import numpy as np

from polyimage.checker.rounded.stages import Chain, Step
from polyimage.support.arrays import Array

LONGEST_AXIS = 2**16  # in pieces, or in a grid's cells
MOST_SIDES = 3  # of choices: with more, a step takes the hull of their branches
JOINED_PIECES = 128
FEW_VALUES = 4  # of an integer, which then each get a piece
POINT = 1e-9  # of its size: a narrower range is not cut


class Pieces:
    """`ranges` has a `top` for each variable that the first step reads.

    `cells` is about how many boxes the first step's states make, and `parts` cuts each disturbance.
    """

    def __init__(self, chain: Chain, ranges: dict[int, Array]) -> None:
        self._chain, self._ranges, later = chain, ranges, chain.middle.model
        own = [v for v in later.inputs if v in ranges and v not in chain.states]
        # In a disc, say, one disturbance is cut finely and joined again: slices need few boxes.
        self.is_round = len(own) > 1 and any((ranges[v] < later.bounds[:, v]).any() for v in own)
        self._joined = own.pop() if self.is_round else None

    def per_cell(self, parts: int) -> int:
        """The most boxes that a later step evaluates for each cell."""
        step = self._chain.middle
        others = set(step.model.inputs) - {*step.states, self._joined}
        return math.prod(self._count(step, v, 1, parts) for v in others)

    def in_all(self, step: Step, parts: int) -> int:
        """The pieces of the inputs that are no states, before any is dropped or joined."""
        others = set(step.model.inputs) - set(self._chain.states)
        return math.prod(self._cuts(step, v, 1, parts)[2] + 1 for v in others)

    def to_data(self, step: Step, cells: float, parts: int) -> dict[str, Any]:
        model, joined = step.model, self._joined if step.states else None
        pieces = [self._cuts(step, v, cells, parts) for v in model.inputs if v not in step.states]
        return {"pieces": pieces, "joined": None if joined is None else model.inputs.index(joined)}

    def _cuts(self, step: Step, v: int, cells: float, parts: int) -> list[Any]:
        bounds, count = step.model.bounds[:, v], self._count(step, v, cells, parts)
        top = self._ranges.get(v, bounds)
        # An end that is no bound is a cut too: the constraints then drop what lies beyond.
        below, above = (top < bounds).tolist()
        distance = float(top.sum()) / count
        return [float(-top[0]) + distance * (not below), distance, count - 1 + below + above]

    def _count(self, step: Step, v: int, cells: float, parts: int) -> int:
        model, ranges, states = step.model, self._ranges, self._chain.states
        column, are_sides = model.inputs.index(v), model.whole & ~model.integers
        if v not in ranges:
            return 2 if are_sides[column] and are_sides.sum() <= MOST_SIDES else 1
        if not is_wide(ranges[v]):
            return 1
        if v in states:
            cells *= self.per_cell(parts) / self.in_all(step, parts)  # it drops no piece beforehand
            wide = sum(is_wide(ranges[each]) for each in states if each in ranges)
            return min(round(cells ** (1 / wide)) or 1, LONGEST_AXIS)
        count = JOINED_PIECES if v == self._joined and step.states else parts
        if model.integers[column]:
            values = int(np.floor(ranges[v]).sum()) + 1
            return max(values, 1) if values <= FEW_VALUES else min(values, count)
        return count


def is_wide(top: Array) -> Any:
    return top.sum(axis=0) > POINT * abs(top).max(axis=0)
