"""Estimate how much of the undecided band is image, by local solves at random points of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polyimage.subdivision.tree import Tree
from polyimage.support.arrays import Array, Indices, Mask

DRAWS = 30_000  # candidates, of which those in the band are kept
TRIED, TRIED_INPUTS = (50, 1500), 10_000  # points that local solves aim at; their inputs in all
REACHED = 1e-3  # of the band's thickness in that cell


class Band(NamedTuple):
    """As shares of B."""

    volume: float
    uncertainty: float  # its standard error
    reached: float


def sample_band(tree: Tree, is_enclosed: Callable[[Array], Mask]) -> Band:
    """`is_enclosed` applies what else is known of the enclosure than the planes."""
    leaves, rng, m = tree.leaves, np.random.default_rng(0), len(tree.frame.region)
    # Points are drawn along each cell's slab, which may be far thinner than the cell.
    axis, each = abs(leaves.normal).argmax(axis=1), np.arange(len(leaves))
    leading = leaves.normal[each, axis]
    lengths = np.ptp(leaves.offsets.clip(-m, m), axis=1) / np.maximum(abs(leading), 1e-300)
    is_thin = (lengths < 2) & np.isfinite(leaves.offsets).all(axis=1)
    sizes = (
        tree.volumes * np.where(is_thin, lengths / 2, 1) * (leaves.outer_share > leaves.inner.share)
    )
    if not sizes.sum() > 0:
        return Band(0.0, 0.0, 0.0)
    cell = np.searchsorted(sizes.cumsum(), rng.random(DRAWS) * sizes.sum()).clip(max=len(sizes) - 1)
    e = rng.uniform(-1, 1, (DRAWS, m))
    thin = np.flatnonzero(is_thin[cell])
    own = cell[thin]
    height = rng.uniform(*leaves.offsets[own].T)
    e[thin, axis[own]] += (height - (e[thin] * leaves.normal[own]).sum(axis=1)) / leading[own]

    height = (e * leaves.normal[cell]).sum(axis=1)
    keep = (
        (abs(e) <= 1).all(axis=1)
        & (leaves.offsets[cell, 0] <= height)
        & (height <= leaves.offsets[cell, 1])
    )
    inner, q = leaves.inner, e.copy()
    normal, limits = (part[cell] for part in inner.seen_from(leaves.centre, leaves.half))
    q[np.arange(DRAWS), inner.axis[cell]] = (e * normal).sum(axis=1)
    keep &= ~((inner.share[cell] > 0) & ((limits[..., 0] <= q) & (q <= limits[..., 1])).all(axis=1))
    points = leaves.centre[cell] + leaves.half[cell] * e
    keep[keep] = is_enclosed(points[keep])
    share = float(keep.mean())
    tried = np.flatnonzero(keep)[: np.clip(TRIED_INPUTS // leaves.points.shape[2], *TRIED)]
    reached = float(_are_reached(tree, cell[tried], points[tried]).mean()) if len(tried) else 0.0
    total = float(sizes.sum())
    return Band(
        total * share, total * (share * (1 - share) / DRAWS) ** 0.5, total * share * reached
    )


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
