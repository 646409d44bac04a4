"""Which input to cut: the one whose width causes most of the linear program's error."""

import math

import numpy as np

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.advice.simplex import Simplex
from polyimage.checker.rounded.nodes.arithmetic import compiled
from polyimage.checker.rounded.nodes.forms import RADIUS, SLOPES
from polyimage.checker.rounded.nodes.functions import value
from polyimage.checker.rounded.nodes.tape import HIGH, LOW, RELU, SUM, TIMES, Tape

UNSEEN_SHARE = 0.1  # of a node's possible error, which counts even if the point shows none


@compiled
def score_inputs(tape: Tape, ranges: Array, forms: Array, lp: Simplex, scores: Array) -> None:
    """Call it straight after the bound, while the last row holds the goal less its cuts.

    A node's error at the point is weighed by its multipliers. It is then handed down to the
    symbols of its operands, in proportion to their slopes, until it reaches the inputs.
    """
    weights, blame, values = np.zeros(len(ranges)), np.zeros(len(lp.point)), lp.values
    for j in range(len(blame)):
        weights[lp.nodes[j]] += lp.multipliers[j]
    for k in range(len(ranges) - 1, len(scores) - 1, -1):
        operation, first, own = tape.operation[k], tape.starts[k], tape.symbols[k] - 1
        if operation == SUM:
            continue
        a, possible = tape.operands[first], forms[k, SLOPES + own]
        error, count = possible, 1
        if operation == TIMES:
            error, count = abs(values[k] - values[a] * values[tape.operands[first + 1]]), 2
        elif operation >= RELU:
            x = min(max(values[a], ranges[a, LOW]), ranges[a, HIGH])
            error = min(abs(values[k] - value(operation, tape.exponents[k], x)), 2 * possible)
        weight = weights[k] + abs(forms[len(forms) - 1, SLOPES + own]) / possible
        total = blame[own] + weight * (error + UNSEEN_SHARE * possible)
        for t in range(first, first + count):
            operand = tape.operands[t]
            share = total / (count * forms[operand, RADIUS])
            if share < math.inf:
                for i in range(tape.symbols[operand]):
                    blame[i] += share * abs(forms[operand, SLOPES + i])
    for i in range(len(scores)):
        scores[i] = blame[i]
