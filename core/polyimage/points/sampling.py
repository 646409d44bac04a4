"""Points of a set, inside it and on its boundary."""

import numpy as np

from polyimage.points.local_solves import System
from polyimage.support.arrays import Array, Mask


def box_points(rng: np.random.Generator, count: int, dimension: int) -> Array:
    """Denser toward the faces, as polynomial interpolation wants."""
    return np.cos(np.pi * rng.random((count, dimension)))


def sample(
    system: System,
    count: int,
    rng: np.random.Generator,
    low: Array | float = -np.inf,
    high: Array | float = np.inf,
) -> tuple[Array, Mask]:
    """`count` points, and which of them lie in the set. The others are as near as was found."""
    points, solved = system.solve(box_points(rng, count, system.dimension), low, high)
    for attempt in range(3):
        good = np.flatnonzero(solved)
        redo = ~solved
        if attempt == 0:  # projections pile up on the boundary, so move a share of them inward
            redo |= rng.random(count) < 0.5
        if not len(good) or not redo.any():
            break
        first, second = points[rng.choice(good, (2, int(redo.sum())))]
        starts = first + (second - first) * rng.random((len(first), 1)) ** 2 / 2
        if len(good) < count // 4:
            starts += 0.05 * rng.normal(size=starts.shape)
        found, is_inside = system.solve(starts, low, high)
        better = np.flatnonzero(redo)[is_inside]
        points[better], solved[better] = found[is_inside], True
    return points, solved


def pushed_outward(
    system: System,
    points: Array,
    rng: np.random.Generator,
    low: Array | float = -np.inf,
    high: Array | float = np.inf,
) -> Array:
    """More points of the set, at which each output in turn is as low or high as can be found.

    Outputs are taken to lie in [-1, 1].
    """
    m, tries = system.output_count, 4
    values = system.outputs(points)
    axis, side = np.tile(np.arange(m), 2 * tries), np.tile(np.repeat([-1.0, 1.0], m), tries)
    ranks = np.argsort(-side * values[:, axis], axis=0)
    rank = np.repeat(np.arange(tries) ** 2, 2 * m) % len(points)
    every = np.arange(len(axis))
    best = points[ranks[rank, every]]
    beyond = np.ones(len(axis))
    for share in (0.9995, *[0.5] * 7):
        reached = side * system.outputs(best)[every, axis]
        if (beyond - reached).reshape(tries, -1).min(axis=0).max() < 1e-3 and share != 0.5:
            break
        goal = reached + share * (beyond - reached)
        lows, highs = np.full((len(axis), m), low), np.full((len(axis), m), high)
        lows[every, axis] = np.where(side > 0, goal, lows[every, axis])
        highs[every, axis] = np.where(side < 0, -goal, highs[every, axis])
        found, solved = system.solve(best + 1e-3 * rng.normal(size=best.shape), lows, highs)
        best[solved], beyond[~solved] = found[solved], goal[~solved]
        if solved.all() and share != 0.5:
            break
    return best
