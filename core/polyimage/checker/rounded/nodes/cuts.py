"""The linear program's rows. A *cut* is a form whose value is <= 0 at every point considered.

After the nodes' own forms come the cuts, and last one row to work in. Cuts are written only
here, so the rows are sound whichever of them the simplex method asks for.
"""

import math
from typing import NamedTuple

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.arithmetic import compiled
from polyimage.checker.rounded.nodes.forms import SLOPES, add, ends, finish, start
from polyimage.checker.rounded.nodes.functions import strip
from polyimage.checker.rounded.nodes.ranges import is_usable
from polyimage.checker.rounded.nodes.tape import HIGH, LOW, RELU, TIMES, Tape

NONE, END, CORNER, LINE = range(4)


class Cut(NamedTuple):
    """It bounds a node from above if `side` is HIGH, and else from below.

    END     by that end of its range
    CORNER  for a product, by McCormick's plane at the end `corner` of its first factor
    LINE    for a function, by the nearest line with this `slope`, which may touch it at `near`
    """

    kind: int
    node: int
    side: int
    corner: int
    slope: float
    near: float


@compiled
def remove_cut(forms: Array, row: int) -> None:
    start(forms, row, 0.0, 0.0)


@compiled
def copy_cut(forms: Array, row: int, other: int) -> None:
    for column in range(forms.shape[1]):
        forms[row, column] = forms[other, column]


@compiled
def write_cut(tape: Tape, ranges: Array, forms: Array, row: int, cut: Cut) -> None:
    k, symbols = cut.node, tape.symbols
    assert 0 <= k < len(ranges) <= row < len(forms) - 1
    assert LOW <= cut.side <= HIGH and LOW <= cut.corner <= HIGH
    operation, first, sign = tape.operation[k], tape.starts[k], 1.0 if cut.side == HIGH else -1.0
    if cut.kind == CORNER and operation == TIMES:
        # x·y - v·x - u·y + u·v = (x - u)(y - v), which is >= 0 for like ends and <= 0 otherwise.
        a, b = tape.operands[first], tape.operands[first + 1]
        u, v = ranges[a, cut.corner], ranges[b, cut.corner ^ cut.side]
        start(forms, row, sign * u * v, 0.0)
        add(forms, row, -sign * v, a, symbols[a])
        add(forms, row, -sign * u, b, symbols[b])
    elif cut.kind == LINE and operation >= RELU:
        a, p = tape.operands[first], tape.exponents[k]
        low, high, offset = ranges[a, LOW], ranges[a, HIGH], math.nan
        if is_usable(operation, p, low, high, tape.has_choices):
            offset = strip(operation, p, low, high, cut.slope, cut.near)[cut.side]
        start(forms, row, -sign * offset, 0.0)
        add(forms, row, -sign * cut.slope, a, symbols[a])
    else:
        start(forms, row, -sign * ranges[k, cut.side], 0.0)
    add(forms, row, sign, k, symbols[k])
    finish(forms, row, symbols[k])


@compiled
def highest(forms: Array, multipliers: Array) -> float:
    """A bound on the form that the caller has begun in the last row.

    To subtract multiples >= 0 of the cuts can only raise its value, so any multipliers will do.
    """
    last, symbols = len(forms) - 1, forms.shape[1] - SLOPES
    for j in range(symbols + 1):  # so many are the cuts
        if multipliers[j] > 0:
            add(forms, last, -multipliers[j], last - symbols - 1 + j, symbols)
    finish(forms, last, symbols)
    return ends(forms, last)[HIGH]
