"""An upper bound on the goal, over the points of S in one box that map into one cell.

The ranges are narrowed, and a linear program gives a bound. If that is above the target, only the
points that beat the target still matter. Assuming that narrows the ranges further, and so on.
"""

import math

import numpy as np

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.advice.branching import score_columns
from polyimage.checker.rounded.nodes.advice.simplex import (
    Simplex,
    aim_at_symbol,
    new_simplex,
    solve,
)
from polyimage.checker.rounded.nodes.arithmetic import compiled, down, narrow, up
from polyimage.checker.rounded.nodes.cuts import highest, remove_cut
from polyimage.checker.rounded.nodes.forms import ERROR, RADIUS, SLOPES, add, start
from polyimage.checker.rounded.nodes.ranges import backward, forward
from polyimage.checker.rounded.nodes.records import Answers, Asked
from polyimage.checker.rounded.nodes.tape import HIGH, LOW, Tape

MOST_ROUNDS = 8
WORTH_A_ROUND = 0.75  # the share of its height above the target that the last round left


def bound_each(tape: Tape, asked: Asked, answers: Answers) -> None:
    """This is the one function that is called from Python, by `loading.py`."""
    nodes, symbols = len(tape.operation), tape.symbols[-1]
    ranges, lp = np.zeros((nodes, 2)), new_simplex(nodes, symbols)
    forms = np.zeros((nodes + symbols + 2, SLOPES + symbols))
    for row in range(len(asked.target)):
        answers.top[row] = -math.inf
        if _set_up(tape, ranges, asked, row):
            answers.top[row] = _bound(tape, ranges, forms, lp, asked.target[row], answers, row)


@compiled
def _set_up(tape: Tape, ranges: Array, asked: Asked, row: int) -> bool:
    """Write the box and the cell into the ranges, and the goal into the tape."""
    goal, is_left = len(ranges) - 1, True
    for k in range(len(ranges)):
        ranges[k, LOW], ranges[k, HIGH] = tape.ranges[k, LOW], tape.ranges[k, HIGH]
    for i in range(asked.box.shape[2]):
        is_left &= narrow(ranges, tape.columns[i], -asked.box[row, LOW, i], asked.box[row, HIGH, i])
    low, high = 0.0, 0.0
    for j in range(asked.normal.shape[1]):
        t, centre, half = tape.starts[goal] + j, asked.centre[row, j], asked.half[row, j]
        tape.slopes[t] = asked.normal[row, j] / half
        shift = tape.slopes[t] * centre
        low, high = down(low - up(shift)), up(high - down(shift))
        if asked.is_inside:
            is_left &= narrow(ranges, tape.operands[t], down(centre - half), up(centre + half))
    tape.constants[goal, LOW], tape.constants[goal, HIGH] = low, high
    return is_left


@compiled
def _bound(
    tape: Tape, ranges: Array, forms: Array, lp: Simplex, target: float, answers: Answers, row: int
) -> float:
    goal, symbols, last = len(ranges) - 1, forms.shape[1] - SLOPES, len(forms) - 1
    columns = tape.columns[: answers.box.shape[2]]
    top = math.inf
    floor = -math.inf  # points whose goal is at most this are no longer considered
    answers.passes[row] += 1
    if not forward(tape, ranges, forms):
        return floor
    for _ in range(MOST_ROUNDS):
        before = top
        answers.passes[row] += 1
        if not (backward(tape, ranges) and forward(tape, ranges, forms)):
            return floor
        top = max(ranges[goal, HIGH], floor)  # neither is a NaN
        for i, k in enumerate(columns):
            answers.box[row, LOW, i], answers.box[row, HIGH, i] = -ranges[k, LOW], ranges[k, HIGH]
        is_linear = forms[goal, ERROR] < math.inf
        if top <= target or (not is_linear and floor == target):
            return top
        if not is_linear:  # next to a pole; but the points that beat the target may lie off it
            floor = target
            narrow(ranges, goal, target, math.inf)
            continue

        for cut in range(len(ranges), last):  # the symbols have new meanings
            remove_cut(forms, cut)
        seems_empty, pivots = solve(tape, ranges, forms, lp, target)
        answers.pivots[row] += pivots
        start(forms, last, 0.0, 0.0)
        if seems_empty:
            return floor if highest(forms, lp.multipliers) < 0 else top
        add(forms, last, 1.0, goal, symbols)
        bound = highest(forms, lp.multipliers)
        if not narrow(ranges, goal, -math.inf, bound):
            return floor
        top = max(ranges[goal, HIGH], floor)
        if top <= target:
            return top

        score_columns(tape, ranges, forms, lp, answers.scores[row])
        for i, k in enumerate(columns):
            answers.point[row, i] = lp.values[k]
        if not top - target < WORTH_A_ROUND * (before - target):
            break
        floor = target
        narrow(ranges, goal, target, math.inf)
        if not _narrow_inputs(ranges, forms, lp, len(tape.is_whole), target, bound - target):
            return floor
    return top


@compiled
def _narrow_inputs(
    ranges: Array, forms: Array, lp: Simplex, inputs: int, target: float, gap: float
) -> bool:
    """Where goal >= target and weight > 0, sign·x is at most sign·x + weight·(goal - target)."""
    goal, symbols, last = len(ranges) - 1, forms.shape[1] - SLOPES, len(forms) - 1
    for i in range(inputs):
        for sign in (-1.0, 1.0):
            weight = aim_at_symbol(lp, i, sign, gap, forms[i, RADIUS])
            if weight > 0:
                start(forms, last, -weight * target, 0.0)
                add(forms, last, weight, goal, symbols)
                add(forms, last, sign, i, symbols)
                end = highest(forms, lp.multipliers)
                low, high = (-math.inf, end) if sign > 0 else (-end, math.inf)
                if not narrow(ranges, i, low, high):
                    return False
    return True
