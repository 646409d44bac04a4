"""Which column to cut: the one whose width causes most of the linear program's error."""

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
def score_columns(tape: Tape, ranges: Array, forms: Array, lp: Simplex, scores: Array) -> None:
    """Call it straight after the bound, while the last row holds the goal less its cuts.

    A node's error at the point is weighed by its multipliers. It is then handed down to the
    symbols of its operands, in proportion to their slopes, until it reaches the inputs.
    A sum has no symbol, so its score is the error that passes through it in the graph.
    """
    weights, blame, values = np.zeros(len(ranges)), np.zeros(len(lp.point)), lp.values
    errors, inputs = np.zeros(len(ranges)), len(tape.is_whole)
    for j in range(len(blame)):
        weights[lp.nodes[j]] += lp.multipliers[j]
    for k in range(len(ranges) - 1, inputs - 1, -1):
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
        errors[k] = weight * (error + UNSEEN_SHARE * possible)
        total = blame[own] + errors[k]
        for t in range(first, first + count):
            operand = tape.operands[t]
            share = total / (count * forms[operand, RADIUS])
            if share < math.inf:
                for i in range(tape.symbols[operand]):
                    blame[i] += share * abs(forms[operand, SLOPES + i])
    if len(scores) > inputs:
        _hand_down(tape, ranges, errors)
    for i in range(len(scores)):
        scores[i] = blame[i] if i < inputs else errors[tape.columns[i]]


@compiled
def _hand_down(tape: Tape, ranges: Array, errors: Array) -> None:
    """Add each node's error to those of its operands: by their widths in a sum, and else evenly."""
    for k in range(len(ranges) - 1, len(tape.is_whole) - 1, -1):
        terms = range(tape.starts[k], tape.starts[k + 1])
        total = 0.0
        for t in terms:
            total += _weight(tape, ranges, k, t)
        if 0 < total < math.inf and errors[k] > 0:
            for t in terms:
                errors[tape.operands[t]] += errors[k] * _weight(tape, ranges, k, t) / total


@compiled
def _weight(tape: Tape, ranges: Array, k: int, t: int) -> float:
    if tape.operation[k] != SUM:
        return 1.0
    operand = tape.operands[t]
    return float(abs(tape.slopes[t]) * (ranges[operand, HIGH] - ranges[operand, LOW]))
