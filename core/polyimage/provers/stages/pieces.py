"""How one step cuts the inputs that no grid supplies."""

import math
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.rounded.steps import Step
from polyimage.provers.stages.options import OPTIONS
from polyimage.support.arrays import Array

MOST_SIDES = 3  # of choices: with more, a step takes the hull of their branches
JOINED_PIECES = 128
FEW_VALUES = 4  # of an integer, which then each get a piece
POINT = 1e-9  # of its size: a narrower range is not cut


class Fineness(NamedTuple):
    """Of a pass through all the stages."""

    side: int  # how many cells each grid has along an axis
    parts: int  # into which each input is cut


def pieces_of(step: Step, ranges: dict[int, Array], fineness: Fineness) -> dict[str, Any]:
    """A stage's hints. `ranges` has a `top` for each input but the sides of choices."""
    model = step.model
    others = [v for v in model.inputs if v not in step.states]
    wide = [v for v in others if v in ranges and is_wide(ranges[v])]
    parts = dict.fromkeys(wide, fineness.parts)
    joined = None
    if not step.states:  # there is no grid yet, so its inputs take the cells' place too
        count = min(fineness.side**model.size * fineness.parts, OPTIONS.most_first_pieces)
        parts = dict.fromkeys(wide, _side(count, len(wide)))
    elif len(wide) > 1 and any((ranges[v] < model.bounds[:, v]).any() for v in wide):
        # In a disc, say, one input is cut finely and joined again: slices need few boxes.
        joined = wide[-1]
        parts[joined] = JOINED_PIECES
    if step.states and math.prod(parts.values()) > OPTIONS.most_pieces:
        parts = dict.fromkeys(wide, _side(OPTIONS.most_pieces, len(wide)))
    return {
        "pieces": [_cuts(step, v, ranges.get(v), parts.get(v, 1)) for v in others],
        "joined": None if joined is None else model.inputs.index(joined),
    }


def hull_hints(steps: list[Step], ranges: dict[int, Array], side: int) -> dict[str, Any]:
    """For a lattice of directions with this side."""
    count = OPTIONS.hull_pieces * side
    return {"side": side, "hints": [_even_pieces(step, ranges, count) for step in steps]}


def _even_pieces(step: Step, ranges: dict[int, Array], count: int) -> dict[str, Any]:
    """The hints for about so many pieces in all."""
    others = [v for v in step.model.inputs if v not in step.states]
    wide = [v for v in others if v in ranges and is_wide(ranges[v])]
    parts = dict.fromkeys(wide, _side(count, len(wide)))
    return {
        "pieces": [_cuts(step, v, ranges.get(v), parts.get(v, 1)) for v in others],
        "joined": None,
    }


def _side(count: float, axes: int) -> int:
    """Of a cube with at most so many cells."""
    return int(np.clip(count ** (1 / max(axes, 1)), 1, OPTIONS.longest_side))


def _cuts(step: Step, v: int, top: Array | None, count: int) -> list[Any]:
    model = step.model
    bounds, column = model.bounds[:, v], model.inputs.index(v)
    if top is None:
        are_sides = model.whole & ~model.integers
        top, count = bounds, 2 if are_sides[column] and are_sides.sum() <= MOST_SIDES else 1
    elif model.integers[column]:
        values = int(np.floor(top).sum()) + 1
        count = max(values, 1) if values <= FEW_VALUES else min(values, count)
    # An end that is no bound is a cut too: the constraints then drop what lies beyond.
    below, above = (top < bounds).tolist()
    distance = float(top.sum()) / count
    return [float(-top[0]) + distance * (not below), distance, count - 1 + below + above]


def is_wide(top: Array) -> Any:
    return top.sum(axis=0) > POINT * abs(top).max(axis=0)
