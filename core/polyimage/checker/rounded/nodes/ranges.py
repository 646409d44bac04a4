"""Narrowing the nodes' ranges. Each pass returns False if it shows that no point is left.

At each point that is being considered, every node's value lies in its range. In a branch that a
choice does not take, a node may be undefined. It then counts as 0, and so nothing is concluded
about it or from it unless its operand's whole range lies where it is defined.
"""

import math

import numpy as np

from polyimage.checker.rounded.arrays import Array, Indices
from polyimage.checker.rounded.nodes.arithmetic import (
    compiled,
    down,
    hull,
    middle_and_radius,
    narrow,
    up,
)
from polyimage.checker.rounded.nodes.forms import ERROR, add, ends, finish, name_error, start
from polyimage.checker.rounded.nodes.functions import around, image, power, strip, value
from polyimage.checker.rounded.nodes.tape import (
    CHOICE,
    EVEN_POWER,
    EXP,
    HIGH,
    INPUT,
    LOG,
    LOW,
    ODD_POWER,
    RELU,
    ROOT,
    SUM,
    TIMES,
    Tape,
)

UNDECIDED = -1


@compiled
def forward(tape: Tape, ranges: Array, forms: Array) -> bool:
    """From the inputs up: make each node's form, and narrow its range by that and by intervals."""
    operands, symbols = tape.operands, tape.symbols
    for k in range(len(ranges)):
        operation, first = tape.operation[k], tape.starts[k]
        low, high = -math.inf, math.inf
        if operation == SUM:
            low, high = tape.constants[k, LOW], tape.constants[k, HIGH]
            start(forms, k, low, high - low)
            for t in range(first, tape.starts[k + 1]):
                add(forms, k, tape.slopes[t], operands[t], symbols[operands[t]])
                least, most = _term(ranges, tape.slopes[t], operands[t])
                low, high = down(low + least), up(high + most)
        elif operation == TIMES:
            low, high = _product(ranges, forms, symbols, k, operands[first], operands[first + 1])
        else:
            start(forms, k, 0.0, math.inf)
            if operation == INPUT:
                if tape.is_whole[k]:
                    low, high = np.ceil(ranges[k, LOW]), np.floor(ranges[k, HIGH])
            elif operation == CHOICE:
                low, high = _choice(ranges, forms, symbols, k, operands[first : first + 4])
            else:
                a, p = operands[first], tape.exponents[k]
                if is_usable(operation, p, ranges[a, LOW], ranges[a, HIGH], tape.has_choices):
                    low, high = image(operation, p, ranges[a, LOW], ranges[a, HIGH])
                    _chord(ranges, forms, symbols, k, a, operation, p)
        finish(forms, k, symbols[k])
        least, most = ends(forms, k)
        if not (narrow(ranges, k, low, high) and narrow(ranges, k, least, most)):
            return False
        if operation != SUM:
            middle, radius = middle_and_radius(ranges[k, LOW], ranges[k, HIGH])
            if radius < forms[k, ERROR]:  # the range alone says more
                start(forms, k, middle, radius)
                finish(forms, k, 0)
            name_error(forms, k, symbols[k] - 1)
    return True


@compiled
def is_usable(operation: int, p: float, low: float, high: float, has_choices: bool) -> bool:
    """Whether a function is known to be defined at every point that is being considered."""
    if not has_choices or low > 0:
        return True
    return operation not in (LOG, ROOT) and (p >= 0 or high < 0)


@compiled
def _term(ranges: Array, slope: float, node: int) -> tuple[float, float]:
    a, b = slope * ranges[node, LOW], slope * ranges[node, HIGH]
    return down(np.minimum(a, b)), up(np.maximum(a, b))


@compiled
def _product(
    ranges: Array, forms: Array, symbols: Indices, k: int, a: int, b: int
) -> tuple[float, float]:
    """x·y = v·x + u·y - u·v + (x - u)(y - v), about the middles u and v."""
    x_low, x_high, y_low, y_high = ranges[a, LOW], ranges[a, HIGH], ranges[b, LOW], ranges[b, HIGH]
    u, x_radius = middle_and_radius(x_low, x_high)
    v, y_radius = middle_and_radius(y_low, y_high)
    start(forms, k, -u * v, x_radius * y_radius)
    add(forms, k, v, a, symbols[a])
    add(forms, k, u, b, symbols[b])
    return hull(x_low * y_low, x_low * y_high, x_high * y_low, x_high * y_high)


@compiled
def _chord(
    ranges: Array, forms: Array, symbols: Indices, k: int, a: int, operation: int, p: float
) -> None:
    low, high = ranges[a, LOW], ranges[a, HIGH]
    s = (value(operation, p, high) - value(operation, p, low)) / (high - low)
    least, most = strip(operation, p, low, high, s, math.nan)
    middle, radius = middle_and_radius(least, most)
    start(forms, k, middle, radius)
    add(forms, k, s, a, symbols[a])


@compiled
def _taken(ranges: Array, parts: Indices) -> int:
    """The branch of a choice. Its parts are the condition, the side, and the two branches."""
    condition, side = parts[0], parts[1]
    if ranges[side, LOW] >= 1 or ranges[side, HIGH] <= 0:
        return int(parts[2] if ranges[side, LOW] >= 1 else parts[3])
    if ranges[condition, LOW] >= 0:
        return int(parts[2])
    return int(parts[3]) if ranges[condition, HIGH] < 0 else UNDECIDED


@compiled
def _choice(
    ranges: Array, forms: Array, symbols: Indices, k: int, parts: Indices
) -> tuple[float, float]:
    branch = _taken(ranges, parts)
    if branch == UNDECIDED:
        a, b = parts[2], parts[3]
        return hull(ranges[a, LOW], ranges[a, HIGH], ranges[b, LOW], ranges[b, HIGH])
    start(forms, k, 0.0, 0.0)
    add(forms, k, 1.0, branch, symbols[branch])
    return ranges[branch, LOW], ranges[branch, HIGH]


@compiled
def backward(tape: Tape, ranges: Array) -> bool:
    """From the goal down, each node's range narrows those of its operands."""
    operands = tape.operands
    for k in range(len(ranges) - 1, len(tape.is_whole) - 1, -1):
        operation, first = tape.operation[k], tape.starts[k]
        low, high, is_left = ranges[k, LOW], ranges[k, HIGH], True
        if operation == SUM:
            least, most = tape.constants[k, LOW], tape.constants[k, HIGH]
            for t in range(first, tape.starts[k + 1]):
                below, above = _term(ranges, tape.slopes[t], operands[t])
                least, most = down(least + below), up(most + above)
            # No term can rise above its least value by more than the whole sum can; and so on.
            rise, fall = up(high - least), up(most - low)
            for t in range(first, tape.starts[k + 1]):
                a, c = operands[t], tape.slopes[t]
                gain, loss = (rise / c, fall / c) if c > 0 else (fall / abs(c), rise / abs(c))
                new_low, new_high = down(ranges[a, HIGH] - up(loss)), up(ranges[a, LOW] + up(gain))
                is_left &= c == 0 or narrow(ranges, a, new_low, new_high)
        elif operation == TIMES:
            a, b = operands[first], operands[first + 1]
            is_left = _divide(ranges, a, low, high, b) and _divide(ranges, b, low, high, a)
        elif operation == CHOICE:
            branch = _taken(ranges, operands[first : first + 4])
            is_left = branch == UNDECIDED or narrow(ranges, branch, low, high)
        else:
            a, p = operands[first], tape.exponents[k]
            if is_usable(operation, p, ranges[a, LOW], ranges[a, HIGH], tape.has_choices):
                is_left = _invert(ranges, a, low, high, operation, p)
        if not is_left:
            return False
    return True


@compiled
def _divide(ranges: Array, factor: int, low: float, high: float, other: int) -> bool:
    """factor·other lies in [low, high]."""
    a, b = ranges[other, LOW], ranges[other, HIGH]
    if a <= 0 <= b:
        return True
    least, most = hull(low / a, low / b, high / a, high / b)
    return narrow(ranges, factor, least, most)


@compiled
def _invert(ranges: Array, a: int, low: float, high: float, operation: int, p: float) -> bool:
    """The function of node a lies in [low, high]."""
    if operation == RELU:
        return narrow(ranges, a, low if low > 0 else -math.inf, high)
    if operation == EXP:
        least, most = image(LOG, 0.0, np.maximum(low, 0.0), high)
    elif operation == LOG:
        least, most = image(EXP, 0.0, low, high)
    elif operation == ODD_POWER:
        least, most = image(ODD_POWER, 1 / p, low, high)
    elif operation in (ROOT, EVEN_POWER):
        least, most = around(ROOT, power(abs(np.maximum(low, 0.0)), 1 / p), power(abs(high), 1 / p))
        if operation == EVEN_POWER:  # that is the range of its size, on whichever side it can be
            may_be_below, may_be_above = not ranges[a, LOW] > -least, not ranges[a, HIGH] < least
            least, most = -most if may_be_below else least, most if may_be_above else -least
    else:
        return True
    return narrow(ranges, a, least, most)
