"""Planes from inside: find patches of S whose images cover a cell up to a plane.

A patch's corners are local solves that aim a little beyond the cell. All start from one point, so
that they stay on one sheet of f. The checker's own evaluation then says what is wrong: a constraint
that fails between the corners gets a margin, and a face that falls short is aimed further out.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from polyimage.checker.rounded.inner import Patches, inner_share, patch_degree
from polyimage.checker.rounded.slabs import slab_share
from polyimage.points.reaching import Reacher
from polyimage.proof.cells import FILLED, NEW, Cells, Fillings
from polyimage.proof.thickness import thickened
from polyimage.proof.verdicts import ROOM
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS as BOXES
from polyimage.provers.boxes.probing import Probes
from polyimage.provers.patches.options import OPTIONS, REPAIR
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table


@dataclass
class _Drafts(Table):
    cell: Indices
    axis: Indices
    normal: Array  # its entry on the axis is 1
    faces: Array  # (k, m, 2): where each face aims
    is_edge: Mask  # (k, 2): does the image end before the cell does, on this side of the axis?
    margins: Array  # (k, corners, constraints)
    corners: Array  # (k, corners, n)


def fill(reacher: Reacher, cells: Cells, probes: Probes) -> Fillings:
    """For cells that have their planes: their parents' patches, or better ones."""
    aims, inner = probes.aims, cells.inner
    seen = slab_share(aims.normal, aims.attained * [-1, 1], 1)  # the share that witnesses span
    if len(rows := np.flatnonzero((seen > 1e-9) & (cells.outer_share > 0))):
        # First from the point that reaches furthest, and then from the one nearest the middle.
        nearest = abs(probes.places[rows]).max(axis=2).argmin(axis=1)
        starts = np.stack([aims.best[rows, 1], probes.points[rows, nearest]], axis=1)
        wanted = np.where(seen >= 1, FILLED, np.minimum(seen, cells.outer_share) - 2 * aims.slack)
        inner[rows] = _improved(
            reacher, aims[rows], starts, inner[rows], wanted[rows].clip(1e-12), seen[rows]
        )
    return inner


def _improved(
    reacher: Reacher, aims: Aims, starts: Array, best: Fillings, wanted: Array, outer: Array
) -> Fillings:
    """Improve on `best`, from (k, 2, n) `starts`. A cell is left once its share is `wanted`."""
    volumes = aims.half.prod(axis=1)
    drafts = _first_drafts(reacher, aims, np.arange(len(aims)))
    can_mend = np.zeros(len(aims), dtype=bool)
    for start, pieces in OPTIONS.attempts:
        is_short = best.share < wanted
        gain, gap = (volumes @ (share - best.share).clip(0) for share in (wanted, outer))
        are_few = is_short.sum() < min(OPTIONS.few_short / reacher.rows.dimension, len(aims) / 2)
        if gain <= OPTIONS.worth_trying * gap or (are_few and (start, pieces) != REPAIR):
            break
        if start is not None:
            drafts = _first_drafts(reacher, aims, np.flatnonzero(is_short))
            _start_from(reacher, aims[drafts.cell], drafts, starts[drafts.cell, start])
        else:
            drafts = drafts[is_short[drafts.cell] & can_mend[drafts.cell]]
        step = max(1, reacher.model.patch_batch * 2 // pieces**reacher.size)
        for first in range(0, len(drafts), step):
            part = drafts[first : first + step]
            found, can_mend[part.cell] = _attempt(
                reacher, aims[part.cell], part, pieces, start is None
            )
            is_better = found.share > best.share[part.cell]
            best[part.cell[is_better]] = found[is_better]
    return best


def _signs(size: int) -> Indices:
    """(corners, m): 0 or 1."""
    return np.array(list(product((0, 1), repeat=size)))


def _first_drafts(reacher: Reacher, aims: Aims, cells: Indices) -> _Drafts:
    m, own, each = reacher.size, aims[cells], np.arange(len(cells))
    axis = abs(own.normal).argmax(axis=1)
    leading = own.normal[each, axis, None]
    normal = own.normal / leading
    attained = np.where(leading > 0, own.attained, own.attained[:, ::-1]) / abs(leading)
    reach = abs(normal).sum(axis=1)[:, None]
    faces = np.tile([-1 - BOXES.overshoot, 1 + BOXES.overshoot], (len(cells), m, 1))
    faces[each, axis] = np.where(attained < np.inf, attained, reach + BOXES.overshoot) * [-1, 1]
    margins = np.zeros((len(cells), 2**m, reacher.rows.count - m))
    margins += (1e-9 + 0.01 * own.half.min(axis=1) ** 2)[:, None, None]
    corners = np.zeros((len(cells), 2**m, reacher.rows.dimension))
    return _Drafts(cells, axis, normal, faces, attained < np.inf, margins, corners)


def _frames(drafts: _Drafts) -> Array:
    """(k, m, m): q = frame @ e."""
    frames = np.tile(np.eye(drafts.normal.shape[1]), (len(drafts), 1, 1))
    frames[np.arange(len(drafts)), drafts.axis] = drafts.normal
    return frames


def _targets(aims: Aims, drafts: _Drafts, q: Array) -> tuple[Array, Array]:
    """For (k, c, m) values of q: the aims in w, and the weights that measure a miss in q."""
    frames = _frames(drafts)
    inverse = 2 * np.eye(frames.shape[1]) - frames
    points = aims.centre[:, None] + aims.half[:, None] * (q @ inverse.mT)
    return points, np.repeat((frames / aims.half[:, None])[:, None], q.shape[1], axis=1)


def _start_from(reacher: Reacher, aims: Aims, drafts: _Drafts, starts: Array) -> None:
    """Move to the middle of the patch, off any fold that the start may lie on."""
    if len(drafts):
        points, weights = _targets(aims, drafts, drafts.faces.mean(axis=2)[:, None])
        noise = np.random.default_rng(0).normal(size=starts.shape)
        starts = starts + 0.1 * aims.half.min(axis=1)[:, None] * noise
        middle = reacher.reach(starts, points[:, 0], weights[:, 0], drafts.margins[:, 0], rounds=12)
        drafts.corners[:] = middle.points[:, None]


def _attempt(
    reacher: Reacher, aims: Aims, drafts: _Drafts, pieces: int, is_repair: bool
) -> tuple[Fillings, Mask]:
    """Changes the drafts for the next attempt, and says for which that may help."""
    model, m, each = reacher.model, reacher.size, np.arange(len(drafts))
    signs = _signs(m)
    points, weights = _targets(aims, drafts, drafts.faces[:, np.arange(m), signs])
    is_far = signs.T[drafts.axis]  # (k, corners)
    is_on_edge = np.take_along_axis(drafts.is_edge, is_far, axis=1)
    starts, points, weights, margins = (
        a.reshape(len(drafts) * 2**m, *a.shape[2:])
        for a in (drafts.corners, points, weights, drafts.margins)
    )
    reached = reacher.reach(starts, points, weights, margins, rounds=8 if is_repair else 16)
    drafts.corners[:] = reached.points.reshape(drafts.corners.shape)
    values = reached.values.reshape(len(drafts), 2**m, -1)
    normal = _chords(drafts, (values[..., :m] - aims.centre[:, None]) / aims.half[:, None])

    corners, thickness = thickened(reacher, drafts.corners, pieces, patch_degree(model))
    patches = Patches(model, corners, thickness, pieces, patch_degree(model))
    limits = patches.limits(aims.centre, aims.half, drafts.axis, normal)
    limits = np.nan_to_num(limits, nan=0.0).clip(-16, 16)
    limits = np.ceil((limits * [1, -1] + ROOM) * 2**24) * [1, -1] / 2**24
    share = inner_share(drafts.axis, normal, limits)
    share *= patches.are_in_set & (limits[..., 0] < limits[..., 1]).all(axis=1)

    ends = np.ones((len(drafts), m, 1))
    ends[each, drafts.axis, 0] = abs(normal).sum(axis=1)
    shortfall = (ends - limits * [-1, 1]).clip(0, 1)
    shortfall[each, drafts.axis] *= ~drafts.is_edge
    drafts.faces += OPTIONS.safety * shortfall * [-1, 1]
    drafts.normal[:] = normal
    for row, form in enumerate(patches.rows[model.inequalities]):
        violation = form.top[0].reshape(*[pieces] * m, -1) * reacher.rows.scales[m + row]
        near, far = (
            np.array(
                [part[side].reshape(-1, len(drafts)).max(axis=0) for part in _halved(violation, m)]
            )[drafts.axis, each]
            for side in (0, 1)
        )
        needed = np.nan_to_num(np.where(is_far, far[:, None], near[:, None])).clip(0, 0.3)
        # A face on the image's edge stays there unless its own half of the patch is at fault.
        needed = np.where(is_on_edge, needed, needed.max(axis=1, keepdims=True))
        raised = (
            np.maximum(values[..., m + row], drafts.margins[..., row]) + OPTIONS.safety * needed
        )
        drafts.margins[..., row] = np.where(needed > 0, raised, drafts.margins[..., row])
    found = Fillings(
        share,
        np.full(len(drafts), NEW),
        aims.centre,
        aims.half,
        drafts.axis,
        normal,
        limits,
        np.full(len(drafts), pieces),
        np.hstack([corners, thickness]),
    )
    return found, ~patches.are_in_set | shortfall.any(axis=(1, 2))


def _halved(table: Array, size: int) -> list[list[Array]]:
    return [np.split(table, 2, axis=axis) for axis in range(size)]


def _chords(drafts: _Drafts, e: Array) -> Array:
    """The normal of the plane that best fits the faces on the image's edge."""
    m, each = e.shape[2], np.arange(len(drafts))
    signs = _signs(m)
    weight = np.take_along_axis(drafts.is_edge, signs.T[drafts.axis], axis=1)
    weight = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1)
    spans = np.einsum("kc,cj,kci->kji", weight, 2.0 * signs - 1, np.nan_to_num(e))
    spans[each, drafts.axis] = np.eye(m)[drafts.axis]
    is_sound = abs(np.linalg.det(spans)) > 0.05
    spans[~is_sound] = np.eye(m)
    fitted = np.linalg.solve(spans, np.eye(m)[drafts.axis][..., None])[..., 0]
    is_sound &= abs(fitted).max(axis=1) < OPTIONS.steepest
    normal = np.where(is_sound[:, None], fitted, drafts.normal)
    return np.rint(normal * 2**16) / 2**16
