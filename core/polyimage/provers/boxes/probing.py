"""Local solves aim at each cell's corners. What they miss them by points out of the image."""

from itertools import product
from typing import NamedTuple

import numpy as np

from polyimage.points.reaching import Reacher
from polyimage.proof.cells import Cells
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS
from polyimage.support.arrays import Array


class Probes(NamedTuple):
    aims: Aims  # each cell's normal, and how far the image is known to reach along it
    points: Array  # (cells, corners, inputs): where the solves ended
    places: Array  # (cells, corners, outputs): their images, in the cell's units
    typical: Array  # (cells, 2): for each side, the mean height of those that fell short there


def probe(reacher: Reacher, cells: Cells, seeds: Array, least_slack: float) -> Probes:
    """`seeds` is (cells, k, inputs): points to start from, beside the cells' own witnesses."""
    count, m = cells.centre.shape
    given = np.hstack([cells.points, seeds])
    corners = np.array(list(product((-1.0, 1.0), repeat=min(m, 3))))
    corners = corners[:, np.arange(m) % 3] * np.where(np.arange(m) < 3, 1, corners[:, [0]])
    corners *= 1 + OPTIONS.overshoot
    centre, half, each = cells.centre[:, None], cells.half[:, None], np.arange(count)[:, None]

    known = reacher.rows.values(given.reshape(-1, reacher.rows.dimension).T)[:m]
    known = np.nan_to_num((known.T.reshape(count, -1, m) - centre) / half, nan=1e9)
    nearest = ((known[:, None] - corners[:, None]) ** 2).sum(axis=3).argmin(axis=2)
    starts = given[each, nearest]
    starts += (
        0.02 * half.min(axis=2)[..., None] * np.random.default_rng(0).normal(size=starts.shape)
    )
    weights = np.repeat(np.eye(m) / half, len(corners), axis=0)
    reached = reacher.reach(
        starts.reshape(len(weights), -1),
        (centre + half * corners).reshape(-1, m),
        weights,
        rounds=12,
    )
    points = reached.points.reshape(starts.shape)
    is_feasible = reached.is_feasible.reshape(count, -1)
    places = np.nan_to_num((reached.values[:, :m].reshape(count, -1, m) - centre) / half)
    places[~is_feasible] = 1e9

    misses = (corners - places) * is_feasible[..., None]
    lengths = np.linalg.norm(misses, axis=2)
    longest = misses[each, lengths.argmax(axis=1)[:, None]]
    normal = (misses * np.sign((misses * longest).sum(axis=2, keepdims=True))).sum(axis=1)
    is_whole = lengths.max(axis=1) < OPTIONS.missed
    normal[is_whole] = np.eye(m)[-1]
    normal = np.rint(normal / abs(normal).max(axis=1, keepdims=True) * 2**13) / 2**13

    heights = (places * normal[:, None]).sum(axis=2)[..., None] * [-1, 1]
    # A point outside the cell says nothing of a side that faces away from the cell's corners.
    outside = (abs(places).max(axis=2, keepdims=True) - 1).clip(0)
    heights = np.where(is_feasible[..., None], heights - (outside - 0.5).clip(0) * 4, -np.inf)
    reach = abs(normal).sum(axis=1, keepdims=True)
    attained = heights.max(axis=1)
    attained[attained > reach * (1 + OPTIONS.overshoot - OPTIONS.missed)] = np.inf
    slack = np.clip(
        OPTIONS.curvature * cells.half.max(axis=1),
        min(least_slack, OPTIONS.most_slack),
        OPTIONS.most_slack,
    )
    best = points[each, heights.argmax(axis=1)]
    is_short = (misses * normal[:, None]).sum(axis=2)[..., None] * [-1, 1] > OPTIONS.missed
    typical = np.where(is_short, heights, 0).sum(axis=1) / is_short.sum(axis=1)
    typical[~is_short.any(axis=1) | (attained == np.inf)] = np.inf
    aims = Aims(cells.centre, cells.half, normal, attained, slack, best)
    return Probes(aims, points, places, typical)
