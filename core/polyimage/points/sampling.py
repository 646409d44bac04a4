"""The sampler: points of S, and among them some whose images lie at the edge of f(S).

`sample` moves random starts into S. `pushed_outward` and `extremes` go on from those points toward
the image's edge, and take the outputs to be scaled to about [-1, 1]; `sampled_image` does all
three. `spread_inward` goes on from them toward the inside of S.
"""

import numpy as np

from polyimage.checker.rounded.pieces import axis_directions
from polyimage.points.local_solver import LocalSolver, Reached, Targets
from polyimage.support.arrays import Array

RESTARTS, FEW_FEASIBLE = 5, 0.1  # solves start again while under this share of them succeeds
FAINT = 1e-9  # a weight on the outputs with which the descent ends after one step
MARGIN = 1e-9  # on the inequalities, so that the points keep them in spite of rounding
JUST_OUTSIDE, FAR_OUTSIDE = 1.5, 9.0  # where outputs are aimed
STEPS_INTO_SET = 10
EXTREME_TRIES = 4  # for each side of each output
EXTREME_LEADS = (0.3, 0.01)  # by which a solve tries to beat the best value, in turn
EXTREME_ROUNDS = 6  # of each such solve
INWARD_TRIES = 3


def box_points(rng: np.random.Generator, count: int, dimension: int) -> Array:
    """Denser toward the faces, as polynomial interpolation wants."""
    return np.cos(np.pi * rng.random((count, dimension)))


def sample(solver: LocalSolver, starts: Array, rng: np.random.Generator) -> Array:
    """Points of S, at most one for each start."""
    count = len(starts)
    found = _into_set(solver, starts)
    # On stiff equalities one solve is too short, so the next goes on from where it ended.
    for _ in range(RESTARTS):
        if found.is_feasible.mean() >= FEW_FEASIBLE:
            break
        starts, feasible = found.points, found.points[found.is_feasible]
        if len(feasible):  # such solves all end in one corner of S, so scatter from there
            noise = rng.normal(size=starts.shape) * 10 ** rng.uniform(-4, -1, (count, 1))
            scattered = rng.choice(feasible, count) + noise
            starts = np.where(found.is_feasible[:, None], starts, scattered)
        found = _into_set(solver, starts)
    return found.points[found.is_feasible]


def _into_set(solver: LocalSolver, starts: Array) -> Reached:
    """The target is each start's own image, so that the images stay spread out."""
    if solver.size in (0, solver.rows.count):  # no outputs, or no constraints
        return solver.restore(starts, steps=STEPS_INTO_SET)
    images = np.nan_to_num(solver.outputs(starts.clip(-1, 1)))
    return solver.solve(starts, Targets.points(images, FAINT), MARGIN, rounds=25)


def pushed_outward(
    solver: LocalSolver, points: Array, count: int, rng: np.random.Generator, rounds: int = 16
) -> Array:
    """At most `count` more points of S, from solves that aim all around the image."""
    m = solver.size
    aims = rng.normal(size=(count, m))
    aims *= JUST_OUTSIDE / abs(aims).max(axis=1, keepdims=True)
    aims[::3] *= rng.uniform(0, 0.7, (len(aims[::3]), 1))  # a window may be small
    aims[: 2 * m] = FAR_OUTSIDE * axis_directions(m)[:count]
    # Half start from the point that is furthest their way. The rest may find other parts of S.
    starts = points[(aims @ solver.outputs(points).T).argmax(axis=1)]
    starts[count // 2 :] = points[rng.integers(len(points), size=count - count // 2)]
    found = solver.solve(starts, Targets.points(aims), rounds=rounds)
    return found.points[found.is_feasible]


def extremes(solver: LocalSolver, points: Array) -> Array:
    """More points of S, at which each output in turn is as low or as high as can be found.

    Each solve asks for one output to gain a lead on its best value, and leaves the others free.
    The leads shrink, since least squares converges well only on a target that is near.
    """
    directions = axis_directions(solver.size)
    ranking = np.argsort(-solver.outputs(points) @ directions.T, axis=0)
    ranks = np.arange(EXTREME_TRIES) ** 2 % len(points)
    # Not only the very best, which may all lie next to one local optimum.
    best = points[ranking[ranks].ravel()]
    directions = np.tile(directions, (EXTREME_TRIES, 1))
    for lead in EXTREME_LEADS:
        images = solver.outputs(best)
        low = np.where(directions > 0, images + lead, -np.inf)
        high = np.where(directions < 0, images - lead, np.inf)
        found = solver.solve(best, Targets.ranges(low, high), rounds=EXTREME_ROUNDS)
        gains = ((found.values[:, : solver.size] - images) * directions).sum(axis=1)
        is_better = found.is_feasible & (gains > 0)
        best[is_better] = found.points[is_better]
    return best


def sampled_image(solver: LocalSolver, count: int, rng: np.random.Generator) -> Array:
    """Points of f(S), with the extremes of each output among them. Empty if S seems to be."""
    points = sample(solver, box_points(rng, count, solver.rows.dimension), rng)
    if len(points):
        outer = pushed_outward(solver, points, count // 8, rng, EXTREME_ROUNDS)
        points = np.vstack([points, outer])
        points = np.vstack([points, extremes(solver, points)])
    return solver.outputs(points)


def spread_inward(
    solver: LocalSolver, points: Array, count: int, rng: np.random.Generator
) -> Array:
    """At most `count` points of S: half of these, and new ones from chords between them.

    Starts outside S end on its boundary, so `sample` alone leaves too few inside.
    """
    kept = points[::2]
    for _ in range(INWARD_TRIES):
        missing = count - len(kept)
        if not missing or not len(points):
            break
        first, second = rng.choice(points, (2, missing))
        starts = first + (second - first) * rng.random((missing, 1)) ** 2 / 2
        if len(points) < count // 4:  # the chords of so few would leave gaps
            starts += 0.05 * rng.normal(size=starts.shape)
        found = _into_set(solver, starts)
        kept = points = np.vstack([kept, found.points[found.is_feasible]])
    return kept
