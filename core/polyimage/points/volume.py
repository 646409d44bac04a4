"""Estimate how much of the undecided band is image, by local solves at random points of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polyimage.provers.boxes.cell_task import Cells
from polyimage.proof.tree import Tree
from polyimage.support.arrays import Array, Indices, Mask

DRAWS = 20_000
TRIED, TRIED_INPUTS = (50, 1500), 10_000  # points that local solves aim at; their inputs in all
REACHED = 1e-3  # of the band's thickness in that cell
FEWEST_MISSES = 0.5  # a sample that is all reached shows a small error, but not that there is none


class Band(NamedTuple):
    """As shares of B."""

    volume: float
    uncertainty: float  # its standard error
    reached: float


def sample_band(tree: Tree, is_held: Mask, is_enclosed: Callable[[Array], Mask]) -> Band:
    """Besides the planes, the enclosure leaves out whole leaves, and points of the others."""
    leaves, rng = tree.leaves, np.random.default_rng(0)
    shares = (leaves.outer_share - leaves.inner.share).clip(0) * is_held
    if not (total := float(shares @ tree.volumes)) > 0:
        return Band(0.0, 0.0, 0.0)
    cell = rng.choice(len(leaves), DRAWS, p=shares * tree.volumes / total)
    e, lengths = _across_the_band(leaves, cell, rng)
    weights, points = lengths / shares[cell], leaves.centre[cell] + leaves.half[cell] * e
    if not weights.any():  # the band is in slivers that no line met
        return Band(total, total, 0.0)
    weights, is_kept = weights / weights.sum(), weights > 0
    is_kept[is_kept] = is_enclosed(points[is_kept])
    if not (share := float(np.average(is_kept, weights=weights))):  # exactly 1 if all are
        return Band(0.0, 0.0, 0.0)
    count = int(np.clip(TRIED_INPUTS // leaves.points.shape[2], *TRIED))
    tried = rng.choice(DRAWS, count, p=weights * is_kept / share)
    hits = int(_are_reached(tree, cell[tried], points[tried]).sum())
    reached = min(hits, count - FEWEST_MISSES) / count
    uncertainty = float(np.linalg.norm(weights * (is_kept - share)))
    return Band(total * share, total * uncertainty, total * share * reached)


def _across_the_band(leaves: Cells, cell: Indices, rng: np.random.Generator) -> tuple[Array, Array]:
    """On a random line through each of these cells: a point of the band, and its length there.

    The band may be far thinner than its cells, so plain random points would all miss it.
    """
    inner, each, m = leaves.inner, np.arange(len(cell)), leaves.half.shape[1]
    has_plane = np.isfinite(leaves.offsets).any(axis=1)
    axis = np.where(has_plane, abs(leaves.normal).argmax(axis=1), inner.axis)[cell]
    e = rng.uniform(-1, 1, (len(cell), m))
    e[each, axis] = 0

    def cut(ends: Array, normal: Array, limits: Array) -> Array:
        slope = np.where(normal[each, axis] == 0, 1e-300, normal[each, axis])
        own = (limits.T - (normal * e).sum(axis=1)) / slope
        low, high = np.where(slope > 0, own, own[::-1]).clip(*ends)
        return np.array([low, np.maximum(low, high)])

    outer = within = cut(np.array([[-1.0], [1.0]]), leaves.normal[cell], leaves.offsets[cell])
    if inner.share.any():
        normal, limits = (part[cell] for part in inner.seen_from(leaves.centre, leaves.half))
        for j in range(m):
            own = np.where((inner.axis[cell] == j)[:, None], normal, np.eye(m)[j])
            within = cut(within, own, limits[:, j])
    skipped = np.where(inner.share[cell] > 0, within[1] - within[0], 0)
    lengths = (outer[1] - outer[0] - skipped).clip(0)
    at = outer[0] + lengths * rng.random(len(cell))
    e[each, axis] = at + skipped * (at > within[0])
    return e, lengths


def _are_reached(tree: Tree, cells: Indices, targets: Array) -> Mask:
    """From the cell's nearest witness, then from another, then from a seed that maps nearby."""
    frame, leaves, rng = tree.frame, tree.leaves, np.random.default_rng(0)
    half, known, each = leaves.half[cells], leaves.points[cells], np.arange(len(cells))
    images = frame.images(known.reshape(-1, known.shape[2])).reshape(len(cells), known.shape[1], -1)
    nearest = np.nan_to_num(
        abs((images - targets[:, None]) / half[:, None]).sum(axis=2), nan=np.inf
    ).argmin(axis=1)
    starts = [known[each, nearest], known[each, rng.integers(known.shape[1], size=len(cells))]]
    starts.append(tree.near_seeds(targets)[:, 0])
    allowed = REACHED * (leaves.outer_share - leaves.inner.share)[cells].clip(1e-12, 0.1)
    reached = np.zeros(len(cells), dtype=bool)
    for start in starts:
        rows = np.flatnonzero(~reached)
        scale = half[rows] * np.minimum(1, 1e3 * allowed[rows, None])
        noise = 0.01 * half[rows].min(axis=1, keepdims=True) * rng.normal(size=start[rows].shape)
        found = frame.reacher.reach(
            start[rows] + noise, targets[rows], np.eye(half.shape[1]) / scale[:, None]
        )
        misses = abs(found.values[:, : half.shape[1]] - targets[rows]) / half[rows]
        reached[rows] = found.is_feasible & (misses.max(axis=1) <= 10 * allowed[rows])
    return reached
