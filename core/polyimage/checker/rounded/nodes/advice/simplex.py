"""The dual simplex method, on the symbols. No row is written until the point violates it.

The basis has one row a_j·e <= b_j for each symbol: a cut scaled to length 1, or a side of
[-1, 1]^V. The point e makes them all tight, and the goal's slopes are Σ dual_j·a_j with dual >= 0.
Each pivot brings in the most violated row, and so lowers the goal's value at the point.
"""

import math
from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.nodes.advice.violations import (
    LEAST_VIOLATION,
    evaluate,
    most_violated,
)
from polyimage.checker.rounded.nodes.arithmetic import compiled
from polyimage.checker.rounded.nodes.cuts import LINE, copy_cut, remove_cut, write_cut
from polyimage.checker.rounded.nodes.forms import CENTRE, ERROR, RADIUS, SLOPES
from polyimage.checker.rounded.nodes.tape import Tape

PIVOTS_PER_SYMBOL = 4
SLOW = 0.95  # it gives up if this share of the gap to the target outlasts a run of pivots
LEAST_PIVOT = 1e-9
WORTH_NARROWING = 0.9  # a symbol's new end, in place of 1


class Simplex(NamedTuple):
    point: Array
    duals: Array
    inverse: Array  # of the basis
    scales: Array  # a_j over its cut; 0 for a side
    nodes: Indices  # that each row of the basis is about
    multipliers: Array  # the answer: for each cut of the basis, and for the one that was entering
    values: Array  # of the nodes, at the point
    shares: Array  # the entering row, as a combination of the basis
    is_spent: Mask  # see `most_violated`


@compiled
def new_simplex(nodes: int, symbols: int) -> Simplex:
    return Simplex(
        np.zeros(symbols),
        np.zeros(symbols),
        np.zeros((symbols, symbols)),
        np.zeros(symbols),
        np.zeros(symbols, dtype=np.int64),
        np.zeros(symbols + 1),
        np.zeros(nodes),
        np.zeros(symbols),
        np.zeros((nodes, 2), dtype=np.bool_),
    )


@compiled
def solve(tape: Tape, ranges: Array, forms: Array, lp: Simplex, target: float) -> tuple[bool, int]:
    """Set the multipliers, stopping once the goal is below the target.

    Returns whether they are meant to show that no point is left, and the number of pivots.
    """
    goal, count = len(ranges) - 1, len(lp.point)
    entering, is_empty, pivots = len(ranges) + count, False, 0
    _start_at_best_corner(forms, lp, goal)
    gap = math.inf
    while pivots < PIVOTS_PER_SYMBOL * count + 10:
        evaluate(tape, forms, lp.point, lp.values)
        if lp.values[goal] + 10 * forms[goal, ERROR] < target:
            break
        if pivots % (count // 2 + 4) == 0:
            gap, earlier_gap = lp.values[goal] - target, gap
            if gap > SLOW * earlier_gap:
                break
        pivots += 1
        worst, cut = most_violated(tape, ranges, forms, lp.values, lp.is_spent)
        symbol = _furthest_out(lp.point)
        excess, scale = abs(lp.point[symbol]) - 1, 0.0
        if excess > worst:
            remove_cut(forms, entering)
            for j in range(count):
                lp.shares[j] = math.copysign(1.0, lp.point[symbol]) * lp.inverse[symbol, j]
        elif worst > LEAST_VIOLATION:
            write_cut(tape, ranges, forms, entering, cut)
            scale = 1 / forms[entering, RADIUS]
            excess = _express(forms, lp, entering, scale)
            if cut.kind == LINE and not excess > 1e-9:
                lp.is_spent[cut.node, cut.side] = True
                continue
        else:
            break
        if not excess > 1e-12:
            break
        leaving = _ratio_test(lp)
        while leaving >= 0 and lp.scales[leaving] == 0 and excess > 2 * lp.shares[leaving]:
            excess -= 2 * lp.shares[leaving]
            _flip(lp, leaving)
            leaving = _ratio_test(lp)
        if leaving < 0:
            is_empty, lp.multipliers[count] = True, scale
            break
        _pivot(lp, leaving, excess)
        lp.scales[leaving], lp.nodes[leaving] = scale, cut.node
        copy_cut(forms, len(ranges) + leaving, entering)
    for j in range(count):
        lp.multipliers[j] = lp.scales[j] * (-lp.shares[j] if is_empty else lp.duals[j])
    return is_empty, pivots


@compiled
def _start_at_best_corner(forms: Array, lp: Simplex, goal: int) -> None:
    count = len(lp.point)
    for i in range(count):
        slope = forms[goal, SLOPES + i]
        lp.point[i] = 1.0 if slope >= 0 else -1.0
        # Small and unequal additions keep ties from making it cycle.
        lp.duals[i] = abs(slope) + 1e-10 * forms[goal, RADIUS] * (1 + i / count)
        lp.scales[i] = 0.0
        for j in range(count):
            lp.inverse[i, j] = 0.0
        lp.inverse[i, i] = lp.point[i]
    lp.multipliers[count] = 0.0
    lp.is_spent.fill(False)


@compiled
def _furthest_out(point: Array) -> int:
    best = 0
    for i in range(len(point)):
        if abs(point[i]) > abs(point[best]):
            best = i
    return best


@compiled
def _express(forms: Array, lp: Simplex, row: int, scale: float) -> float:
    """Set the shares. Returns the scaled row's value at the point."""
    shares, inverse = lp.shares, lp.inverse
    excess = scale * (forms[row, CENTRE] - forms[row, ERROR])
    for j in range(len(shares)):
        shares[j] = 0.0
    for i in range(len(shares)):
        slope = scale * forms[row, SLOPES + i]
        if slope != 0:
            excess += slope * lp.point[i]
            for j in range(len(shares)):
                shares[j] += slope * inverse[i, j]
    return float(excess)


@compiled
def _ratio_test(lp: Simplex) -> int:
    """The row whose dual reaches 0 first, or -1 if none does."""
    leaving, least = -1, math.inf
    for j in range(len(lp.shares)):
        if lp.shares[j] > LEAST_PIVOT and (lp.duals[j] + 1e-13) / lp.shares[j] < least:
            leaving, least = j, (lp.duals[j] + 1e-13) / lp.shares[j]
    return leaving


@compiled
def _flip(lp: Simplex, side: int) -> None:
    """Move to the opposite side. Its dual is negative until the pivot that follows."""
    for i in range(len(lp.point)):
        lp.point[i] -= 2 * lp.inverse[i, side]
        lp.inverse[i, side] = -lp.inverse[i, side]
    lp.shares[side], lp.duals[side] = -lp.shares[side], -lp.duals[side]


@compiled
def _pivot(lp: Simplex, leaving: int, excess: float) -> None:
    shares, inverse = lp.shares, lp.inverse
    dual = lp.duals[leaving] / shares[leaving]
    for j in range(len(shares)):
        lp.duals[j] = max(lp.duals[j] - dual * shares[j], 0.0)
    lp.duals[leaving] = dual
    for i in range(len(shares)):
        move = inverse[i, leaving] / shares[leaving]
        if move != 0:
            lp.point[i] -= move * excess
            for j in range(len(shares)):
                inverse[i, j] -= move * shares[j]
            inverse[i, leaving] = move


@compiled
def aim_at_symbol(lp: Simplex, symbol: int, sign: float, gap: float, unit: float) -> float:
    """Set multipliers that bound sign·unit·e_symbol + weight·goal, and return that weight.

    Where the goal is within `gap` of its optimum, rows with large duals are nearly tight, so the
    symbols stay near the point. The weight is 0 if that would narrow this symbol too little.
    """
    weight = 0.0
    for j in range(len(lp.duals)):
        if 2 * lp.duals[j] > gap:
            weight = max(weight, -sign * lp.inverse[symbol, j] / lp.duals[j])
    weight += 1e-9 / gap
    end = sign * lp.point[symbol] + weight * gap
    for j in range(len(lp.duals)):
        share = sign * lp.inverse[symbol, j] + weight * lp.duals[j]
        lp.multipliers[j] = unit * lp.scales[j] * share
        end += 2 * max(-share, 0.0)
    return weight * unit if end < WORTH_NARROWING else 0.0
