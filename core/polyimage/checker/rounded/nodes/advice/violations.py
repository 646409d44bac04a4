"""The cut that the linear program's present point violates most."""

import math

from polyimage.checker.rounded.arrays import Array, Mask
from polyimage.checker.rounded.nodes.arithmetic import compiled
from polyimage.checker.rounded.nodes.cuts import CORNER, END, LINE, NONE, Cut
from polyimage.checker.rounded.nodes.forms import CENTRE, ERROR, RADIUS, SLOPES
from polyimage.checker.rounded.nodes.functions import slope, value
from polyimage.checker.rounded.nodes.tape import HIGH, LOW, RELU, SUM, TIMES, Tape

LEAST_VIOLATION = 1e-7  # of a node's radius
WORTH_A_LINE = 0.02  # of a function's error: tangents could otherwise be added without end


@compiled
def evaluate(tape: Tape, forms: Array, point: Array, values: Array) -> None:
    """The nodes' forms at these symbols."""
    for k in range(len(values)):
        if tape.operation[k] == SUM:
            total = tape.constants[k, LOW]
            for t in range(tape.starts[k], tape.starts[k + 1]):
                total += tape.slopes[t] * values[tape.operands[t]]
        else:
            total = forms[k, CENTRE]
            for i in range(tape.symbols[k]):
                total += forms[k, SLOPES + i] * point[i]
        values[k] = total


@compiled
def most_violated(
    tape: Tape, ranges: Array, forms: Array, values: Array, is_spent: Mask
) -> tuple[float, Cut]:
    """With its violation, as a share of its node's radius. The goal's own range is left out.

    A function's tangent cuts the point off only on its convex side. `is_spent` has, by node and
    side, where one has failed to.
    """
    worst, cut = LEAST_VIOLATION, Cut(NONE, 0, 0, 0, 0.0, 0.0)
    for k in range(len(tape.is_whole), len(values) - 1):
        operation, z = tape.operation[k], values[k]
        unit = forms[k, RADIUS] + 1e4 * forms[k, ERROR] + 1e-4 * abs(forms[k, CENTRE])
        if z - ranges[k, HIGH] > worst * unit:
            worst, cut = (z - ranges[k, HIGH]) / unit, Cut(END, k, HIGH, 0, 0.0, 0.0)
        if ranges[k, LOW] - z > worst * unit:
            worst, cut = (ranges[k, LOW] - z) / unit, Cut(END, k, LOW, 0, 0.0, 0.0)
        if operation == TIMES:
            a, b = tape.operands[tape.starts[k]], tape.operands[tape.starts[k] + 1]
            if not forms[a, ERROR] + forms[b, ERROR] < math.inf:
                continue
            for corner in range(2):
                for side in range(2):
                    u, v = ranges[a, corner], ranges[b, corner ^ side]
                    excess = (2 * side - 1) * (z - v * values[a] - u * values[b] + u * v)
                    if excess > worst * unit:
                        worst, cut = excess / unit, Cut(CORNER, k, side, corner, 0.0, 0.0)
        elif operation >= RELU:
            a, p = tape.operands[tape.starts[k]], tape.exponents[k]
            x = min(max(values[a], ranges[a, LOW]), ranges[a, HIGH])
            off = z - value(operation, p, x)
            side = HIGH if off > 0 else LOW
            least = WORTH_A_LINE * forms[k, SLOPES + tape.symbols[k] - 1]
            if abs(off) > max(worst * unit, least) and not is_spent[k, side]:
                worst, cut = abs(off) / unit, Cut(LINE, k, side, 0, slope(operation, p, x), x)
    return worst, cut
