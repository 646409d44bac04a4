"""The work on one batch of new cells. It runs in a worker, and depends only on its arguments."""

import time
from dataclasses import dataclass
from itertools import product

import numpy as np

from polyimage.checker.budget import OverBudgetError, within
from polyimage.checker.rounded.partition import slab_share
from polyimage.checker.rounded.verdicts import Pairs
from polyimage.proof.verdicts import Aims, Outcome
from polyimage.provers.boxes.search import bound_cells
from polyimage.provers.patches.filling import OVERSHOOT, Fillings, fill_cells
from polyimage.points.reaching import Reacher
from polyimage.proof.sums import Summed, Sums
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table
from polyimage.support.threads import single_thread

MISSED = 0.01  # of a half side: a corner further than this from the image counts as outside it
MOST_PROBES = 8
CURVATURE, MOST_SLACK = 0.25, 0.25  # a plane's slack is about what a curved edge costs anyway
HULL_SAG = 1.0  # times its size: by how much a round edge may bulge between a cell's witnesses
NEARBY = 4.0  # half sides: a plane that touches the image this near to its cell is sharp
CROWD = 600  # boxes in one cell; past that, splitting the cell gains more
FILLED = 1 - 1e-6  # an inner share that counts as all of a cell


@dataclass
class Cells(Table):
    centre: Array
    half: Array
    points: Array  # (k, witnesses, n): points of S that map into the cell or near it
    normal: Array
    offsets: Array  # (k, 2)
    outer_share: Array
    likely_share: Array  # of the image, as the witnesses suggest
    seems_whole: Mask
    inner: Fillings

    @staticmethod
    def unbounded(centre: Array, half: Array, points: Array, inner: Fillings) -> "Cells":
        """Cells with no planes."""
        offsets, (outer, likely) = (
            np.tile([-np.inf, np.inf], (len(half), 1)),
            np.ones((2, len(half))),
        )
        return Cells(
            centre, half, points, 0 * half, offsets, outer, likely, inner.share >= FILLED, inner
        )


@dataclass
class Batch:
    reacher: Reacher
    sums: Sums | None
    cells: Cells  # as they come from their parents
    open: Indices  # those that the parents' patches do not fill
    seeds: Array  # (open, k, n): more points to start local solves from
    pairs: Pairs | None  # by place in `open`; None if no planes from outside are wanted
    wants_inner: bool
    slack: float  # the least that is worth asking for, in a cell's units
    seconds_left: float


@dataclass
class Worked:
    cells: Cells
    open: Indices
    outer: Outcome | None  # by place in `open`
    summed: Summed | None  # by 2·place + side
    seconds: float


def witness_count(size: int) -> int:
    return min(2**size, MOST_PROBES) + 2


def work_on(batch: Batch) -> Worked | None:
    """None if the time ran out."""
    started = time.monotonic()
    try:
        with within(batch.seconds_left), single_thread(), np.errstate(all="ignore"):
            cells, outer, summed = batch.cells, None, None
            if len(batch.open):
                cells[batch.open], outer, summed = _work_on(batch, cells[batch.open])
    except OverBudgetError:
        return None
    return Worked(cells, batch.open, outer, summed, time.monotonic() - started)


def _work_on(batch: Batch, cells: Cells) -> tuple[Cells, Outcome | None, Summed | None]:
    aims, probes, places, typical = _probe(batch, cells)
    offsets, inner, outer, summed = cells.offsets, cells.inner, None, None
    if batch.pairs is not None:
        if batch.sums:
            outer, summed = _bound_by_parts(batch.reacher, batch.sums, aims, batch.pairs)
        else:
            outer = bound_cells(batch.reacher, aims, batch.pairs, CROWD)
        offsets = outer.tops * [-1, 1]
    share = slab_share(aims.normal, offsets, 1)
    seen = slab_share(aims.normal, aims.attained * [-1, 1], 1)
    if batch.wants_inner and len(rows := np.flatnonzero((seen > 1e-9) & (share > 0))):
        # First from the point that reaches furthest, and then from the one nearest the middle.
        nearest = abs(places[rows]).max(axis=2).argmin(axis=1)
        starts = np.stack([aims.best[rows, 1], probes[rows, nearest]], axis=1)
        wanted = np.where(seen >= 1, FILLED, np.minimum(seen, share) - 2 * aims.slack)
        inner[rows] = fill_cells(
            batch.reacher, aims[rows], starts, inner[rows], wanted[rows].clip(1e-12), seen[rows]
        )
    likely = slab_share(aims.normal, np.minimum(typical, aims.attained) * [-1, 1], 1)
    points = np.hstack([probes, aims.best])
    return (
        Cells(
            aims.centre, aims.half, points, aims.normal, offsets, share, likely, seen >= 1, inner
        ),
        outer,
        summed,
    )


def _bound_by_parts(
    reacher: Reacher, sums: Sums, aims: Aims, pairs: Pairs
) -> tuple[Outcome, Summed]:
    """Boxes of all the inputs are halved only where the image falls short of its convex hull."""
    cell, side = np.nonzero(aims.attained < np.inf)
    own, tops = aims[cell], np.full((len(aims), 2), np.inf)
    normal, witnesses = own.normal * (2 * side - 1)[:, None], aims.best[cell, side]
    tops[cell, side], summed, touching = sums.bound(
        own.centre, own.half, normal, own.slack, reacher.to_inputs(witnesses)
    )
    reach = abs(aims.normal).sum(axis=1, keepdims=True)
    allowed = (
        aims.attained.clip(-reach) + (2 * aims.slack + HULL_SAG * aims.half.max(axis=1))[:, None]
    )
    allowed[cell, side] += np.where(abs(touching).max(axis=1) < NEARBY, np.inf, 0)
    is_settled = (tops <= allowed).all(axis=1) | (tops < -reach).any(axis=1) | sums.is_alone
    tops[tops >= reach] = np.inf
    is_kept = is_settled[pairs[0]]
    outer = Outcome.keeping(reacher, len(aims), (pairs[0][is_kept], pairs[1][is_kept]))
    if not is_settled.all():
        rest = pairs[0][~is_kept], pairs[1][~is_kept]
        outer = bound_cells(reacher, aims, rest, CROWD).joined(outer)
        outer.tops[is_settled] = np.inf
    is_used, outer.tops = (tops < outer.tops).ravel(), np.minimum(tops, outer.tops)
    return outer, summed.renamed((2 * cell + side).take).where(is_used.take)


def _probe(batch: Batch, cells: Cells) -> tuple[Aims, Array, Array, Array]:
    """Reach for each cell's corners. What they are missed by points out of the image.

    Also returns the points reached, their images in the cell's units, and for each side the mean
    height of those that fell short there.
    """
    reacher, (count, m) = batch.reacher, cells.centre.shape
    given = np.hstack([cells.points, batch.seeds])
    corners = np.array(list(product((-1.0, 1.0), repeat=min(m, 3))))
    corners = corners[:, np.arange(m) % 3] * np.where(np.arange(m) < 3, 1, corners[:, [0]])
    corners *= 1 + OVERSHOOT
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
    is_whole = lengths.max(axis=1) < MISSED
    normal[is_whole] = np.eye(m)[-1]
    normal = np.rint(normal / abs(normal).max(axis=1, keepdims=True) * 2**13) / 2**13

    heights = (places * normal[:, None]).sum(axis=2)[..., None] * [-1, 1]
    # A point outside the cell says nothing of a side that faces away from the cell's corners.
    outside = (abs(places).max(axis=2, keepdims=True) - 1).clip(0)
    heights = np.where(is_feasible[..., None], heights - (outside - 0.5).clip(0) * 4, -np.inf)
    reach = abs(normal).sum(axis=1, keepdims=True)
    attained = heights.max(axis=1)
    attained[attained > reach * (1 + OVERSHOOT - MISSED)] = np.inf
    slack = np.clip(CURVATURE * cells.half.max(axis=1), min(batch.slack, MOST_SLACK), MOST_SLACK)
    best = points[each, heights.argmax(axis=1)]
    is_short = (misses * normal[:, None]).sum(axis=2)[..., None] * [-1, 1] > MISSED
    typical = np.where(is_short, heights, 0).sum(axis=1) / is_short.sum(axis=1)
    typical[~is_short.any(axis=1) | (attained == np.inf)] = np.inf
    return Aims(cells.centre, cells.half, normal, attained, slack, best), points, places, typical
