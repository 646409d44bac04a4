"""Which points of the outputs' space local solves can reach. Volumes are estimated from that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyimage.points.reaching import Reacher
from polyimage.points.sampling import box_points
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.work import spend_on_arrays

MOST_STARTS = 1500  # among which the nearest is sought
RANDOM_STARTS = 300  # in each wave: a known point may lie on a sheet of f that ends too soon
MOST_WAVES = 8
WORTH_A_WAVE = 0.02  # the share of the targets left that the last wave must have reached
# A target is tried again from a point that is this much nearer than its earlier starts, or that is
# within so many of the points' spacings: next to a fold, a solve often needs several tries.
NEARER, NEAR = 0.8, 2


class Tried(NamedTuple):
    is_reached: Mask
    images: Array  # of the points of S at which the solves ended, on their targets or short of them


def even_points(count: int, dimension: int) -> Array:
    """In [0, 1)^dimension. The first few of them are evenly spread too.

    This is the Kronecker sequence of the generalised golden ratio, the root of x^(d+1) = x + 1.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    steps = ratio ** -np.arange(1.0, dimension + 1)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] * steps) % 1, dtype=float)


def try_to_reach(
    reacher: Reacher, targets: Array, accuracy: Array, starts: Sequence[Array], seeds: Array
) -> Tried:
    """`accuracy` is, like `targets`, (k, m): by how much each may be missed along each axis.

    Each target is tried from each of its own `starts`, and then in waves: from the known point
    whose image is nearest, and for a few, from anywhere. What one wave finds serves the next.
    Most targets that are left lie outside the image, and no new point comes much nearer to those.
    """
    size, rng = reacher.size, np.random.default_rng(0)
    is_reached, known, images = np.zeros(len(targets), dtype=bool), [seeds], [targets[:0]]

    def attempt(rows: Indices, points: Array) -> None:
        weights = np.eye(size) / (100 * accuracy[rows, None])
        # A start on a fold of f could not leave it.
        noise = 100 * accuracy[rows].min(axis=1, keepdims=True) * rng.normal(size=points.shape)
        found = reacher.reach(points + noise, targets[rows], weights, rounds=24)
        is_hit = (abs(found.values[:, :size] - targets[rows]) <= accuracy[rows]).all(axis=1)
        is_hit &= found.is_feasible
        is_reached[rows[is_hit]] = True
        known.append(found.points[is_hit])
        images.append(found.values[found.is_feasible, :size])

    for points in starts:
        if len(rows := np.flatnonzero(~is_reached)):
            attempt(rows, points[rows])
    tried_from = np.full(len(targets), np.inf)  # the distance of each one's nearest start so far
    for _ in range(MOST_WAVES):
        if not len(left := np.flatnonzero(~is_reached)):
            break
        rows = rng.permutation(left)[:RANDOM_STARTS]
        points = box_points(rng, len(rows), reacher.rows.dimension)
        # The newest points come first, since they may lie in a part of the image that was missed.
        pool = np.vstack([rng.permutation(each) for each in known[::-1]])[:MOST_STARTS]
        if len(pool):
            nearest, distances = _nearest(reacher, pool, targets[left])
            spacing = len(pool) ** (-1 / size)
            is_tried = distances < np.maximum(NEARER * tried_from[left], NEAR * spacing)
            tried_from[left[is_tried]] = distances[is_tried]
            rows = np.concatenate([rows, left[is_tried]])
            points = np.vstack([points, pool[nearest[is_tried]]])
        attempt(rows, points)
        noise = len(targets) ** (1 / 3) / 2  # about that of a count of even points
        if is_reached[left].sum() <= min(WORTH_A_WAVE * len(left), noise):
            break
    return Tried(is_reached, np.vstack(images))


def _nearest(reacher: Reacher, pool: Array, targets: Array) -> tuple[Indices, Array]:
    """With the distances. Both are on the scale of the pool's own images, however large B is."""
    images = np.nan_to_num(reacher.rows.values(pool.T)[: reacher.size].T)
    middle, scale = images.mean(axis=0), np.ptp(images, axis=0) + 1e-12
    images, targets = (images - middle) / scale, (targets - middle) / scale
    spend_on_arrays(1, len(images) * len(targets))
    squares, parts = (images**2).sum(axis=1), np.array_split(targets, 1 + len(targets) // 256)
    nearest = np.concatenate([(squares - 2 * part @ images.T).argmin(axis=1) for part in parts])
    return nearest, np.linalg.norm(images[nearest] - targets, axis=1)
