"""Many small linear programs at once, by the dual simplex method.

Maximise goal · e over e ∈ [-1, 1]^n with low <= G e <= high. The method starts at the best corner
of the box and brings in the most violated row. Its multipliers give a true bound at every step, so
it may stop early. The last axis of every array runs over the programs.
"""

from typing import NamedTuple

import numpy as np

from polyimage.support.arrays import Array, Mask
from polyimage.work import spend_on_arrays

FEASIBLE = 1e-9  # rows are scaled to unit length
LEAST_PIVOT = 1e-9


class Optimum(NamedTuple):
    multipliers: Array  # (rows, k): positive on a row's lower end, negative on its upper
    point: Array  # (n, k)
    is_empty: Mask  # then the multipliers show it, with no goal


def maximise(goal: Array, G: Array, low: Array, high: Array) -> Optimum:
    n, count = goal.shape
    lengths = abs(G).sum(axis=1) + 1e-300
    corner = np.where(goal >= 0, 1.0, -1.0)
    found = Optimum(np.zeros(low.shape), corner, np.zeros(count, dtype=bool))
    activity = np.einsum("rnk,nk->rk", G, corner)
    alive = np.flatnonzero(((activity < low) | (activity > high)).any(axis=0))
    rows = np.flatnonzero(((low > -lengths) | (high < lengths))[:, alive].any(axis=1))
    if not len(rows):
        return found
    at, size = np.ix_(rows, alive), len(rows)
    lengths = lengths[at]
    # The basic variables are tableau · the others. Places 0 to size - 1 of `state` are basic.
    tableau = G[rows][:, :, alive] / lengths[:, None]
    costs = goal[:, alive] + corner[:, alive] * 1e-10 * (1 + np.arange(n)[:, None] / n)
    state = np.empty((4, size + n, len(alive)))  # value, lower end, upper end, name
    state[:3, :size] = np.array([activity[at], low[at], high[at]]) / lengths
    state[1:3, :size] = state[1:3, :size].clip(-4, 4)
    state[0, size:], state[1, size:], state[2, size:] = corner[:, alive], -1, 1
    state[3] = np.arange(size + n)[:, None]
    sides = corner[:, alive]  # at which end each non-basic variable stands
    place = np.arange(len(alive))
    duals, points = np.zeros((2, size + n, len(alive)))
    for left in range(3 * n + 3, -1, -1):
        spend_on_arrays(60, (tableau.size + 2 * state.size) / 9)
        each = np.arange(len(place))
        value, lower, upper = state[:3, :size]
        excess = np.maximum(lower - value, value - upper)
        p = excess.argmax(axis=0)
        rise = np.where(value[p, each] < lower[p, each], 1.0, -1.0)
        excess, row = excess[p, each], np.ascontiguousarray(tableau[p, :, each].T)
        gain = -sides * row * rise
        ratios = np.where(gain > LEAST_PIVOT, abs(costs) / gain, np.inf)
        q = ratios.argmin(axis=0)
        is_open = excess > FEASIBLE
        is_empty = is_open & (ratios[q, each] == np.inf)
        goes_on = is_open & ~is_empty & (left > 0)
        if not goes_on.all():
            done = np.flatnonzero(~goes_on)
            names, own, empty = state[3][:, done].astype(int), place[done], is_empty[done]
            points[names, own] = state[0][:, done]
            duals[names[size:], own] = -np.where(empty, (rise * row)[:, done], costs[:, done])
            duals[names[p[done], np.arange(len(done))], own] = rise[done] * empty
            found.is_empty[alive[own]] = empty
            if not goes_on.any():
                break
            tableau, state, costs, sides, row, place, p, q, rise, excess = (
                np.compress(goes_on, array, axis=-1)
                for array in (tableau, state, costs, sides, row, place, p, q, rise, excess)
            )
            each = np.arange(len(place))
        pivot, column = row[q, each], tableau[:, q, each]
        move = rise * excess / pivot
        state[0, :size] += column * move
        state[0, size + q, each] += move
        state[:, p, each], state[:, size + q, each] = state[:, size + q, each], state[:, p, each]
        row /= -pivot
        row[q, each], tableau[:, q, each] = 1 / pivot, 0
        tableau += column[:, None] * row
        tableau[p, :, each] = row.T
        entering, costs[q, each], sides[q, each] = costs[q, each], 0, -rise
        costs += entering * row
    found.multipliers[at] = duals[:size] / lengths
    found.point[:, alive] = points[size:].clip(-1, 1)
    return found
