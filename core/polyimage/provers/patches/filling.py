"""Planes from inside: find patches of S whose images cover a cell up to a plane.

A patch's corners are local solves that aim a little beyond the cell. All start from one point, so
that they stay on one sheet of f. The checker's own evaluation then says what is wrong: a constraint
that fails between the corners gets a margin, and a face that falls short is aimed further out.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.inner import Patches, inner_share, seen_from
from polyimage.proof.verdicts import Aims
from polyimage.provers.boxes.relaxation import ROOM
from polyimage.points.reaching import Reacher
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.tables import Table

OVERSHOOT = 0.06  # of a cell's half side
BEYOND = 0.3  # how far past the image a face aims, where the image ends in the cell
LOOSELY = 0.25  # the weight of that aim, against those across the face
SAFETY = 1.3  # on each repair
THICKER = 1.5  # than an equality's largest value on the flat patch
STEEPEST = 4.0
WORTH_TRYING = 0.25  # of what a batch leaves undecided: the least that a further attempt may gain
FEW_SHORT = 200  # cells times inputs: splitting so few is cheaper than a fresh start
NEW = -1
# Each attempt starts from a point, or with None repairs the last; and has so many pieces a side.
REPAIR = None, 2
ATTEMPTS = ((0, 2), REPAIR, REPAIR, (1, 2), REPAIR, (None, 4))


@dataclass
class Fillings(Table):
    """Each cell's part of the inner set. Its patch may have been made for a larger cell."""

    share: Array
    node: Indices  # the cell that it was made for, or NEW until the tree has numbered that
    centre: Array  # of that cell, in whose units the rest is
    half: Array
    axis: Indices
    normal: Array
    limits: Array  # (k, m, 2)
    pieces: Indices
    patch: Array  # (k, corners + equalities, n)

    @staticmethod
    def none(model: Model, count: int) -> "Fillings":
        m, whole = model.size, np.zeros((2, count), dtype=np.int64)
        rows = 2**m + model.equalities.stop - model.equalities.start if m <= 3 else 0
        patch = np.zeros((count, rows, len(model.inputs)))
        return Fillings(
            np.zeros(count),
            np.full(count, NEW),
            np.zeros((count, m)),
            np.ones((count, m)),
            whole[0],
            np.zeros((count, m)),
            np.zeros((count, m, 2)),
            whole[1],
            patch,
        )

    def seen_from(self, centre: Array, half: Array) -> tuple[Array, Array]:
        """The normals and limits, in the units of cells that lie within the patches' own."""
        return seen_from(centre, half, self.centre, self.half, self.axis, self.normal, self.limits)

    def handed_to(self, centre: Array, half: Array) -> "Fillings":
        share = inner_share(self.axis, *self.seen_from(centre, half))
        return replace(self, share=np.where(self.share > 0, share, 0))


@dataclass
class _Drafts(Table):
    cell: Indices
    axis: Indices
    normal: Array  # its entry on the axis is 1
    faces: Array  # (k, m, 2): where each face aims
    is_edge: Mask  # (k, 2): does the image end before the cell does, on this side of the axis?
    margins: Array  # (k, corners, constraints)
    corners: Array  # (k, corners, n)


def fill_cells(
    reacher: Reacher, aims: Aims, starts: Array, best: Fillings, wanted: Array, outer: Array
) -> Fillings:
    """Improve on `best`, from (k, 2, n) `starts`. A cell is left once its share is `wanted`."""
    volumes = aims.half.prod(axis=1)
    drafts = _first_drafts(reacher, aims, np.arange(len(aims)))
    can_mend = np.zeros(len(aims), dtype=bool)
    for start, pieces in ATTEMPTS:
        is_short = best.share < wanted
        gain, gap = (volumes @ (share - best.share).clip(0) for share in (wanted, outer))
        are_few = is_short.sum() < min(FEW_SHORT / reacher.rows.dimension, len(aims) / 2)
        if gain <= WORTH_TRYING * gap or (are_few and (start, pieces) != REPAIR):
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
    faces = np.tile([-1 - OVERSHOOT, 1 + OVERSHOOT], (len(cells), m, 1))
    faces[each, axis] = np.where(attained < np.inf, attained + BEYOND, reach + OVERSHOOT) * [-1, 1]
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
        faces = drafts.faces.copy()
        faces[np.arange(len(drafts)), drafts.axis] -= BEYOND * drafts.is_edge * [-1, 1]
        points, weights = _targets(aims, drafts, faces.mean(axis=2)[:, None])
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
    is_loose = np.take_along_axis(drafts.is_edge, is_far, axis=1)
    weights[each, :, drafts.axis] *= np.where(is_loose, LOOSELY, 1)[..., None]
    starts, points, weights, margins = (
        a.reshape(len(drafts) * 2**m, *a.shape[2:])
        for a in (drafts.corners, points, weights, drafts.margins)
    )
    reached = reacher.reach(starts, points, weights, margins, rounds=8 if is_repair else 16)
    drafts.corners[:] = reached.points.reshape(drafts.corners.shape)
    values = reached.values.reshape(len(drafts), 2**m, -1)
    normal = _chords(drafts, (values[..., :m] - aims.centre[:, None]) / aims.half[:, None])

    corners, thickness = thickened(reacher, drafts.corners, pieces)
    patches = Patches(model, corners, thickness, pieces)
    limits = patches.limits(aims.centre, aims.half, drafts.axis, normal)
    limits = np.nan_to_num(limits, nan=0.0).clip(-16, 16)
    limits = np.ceil((limits * [1, -1] + ROOM) * 2**24) * [1, -1] / 2**24
    share = inner_share(drafts.axis, normal, limits)
    share *= patches.are_in_set & (limits[..., 0] < limits[..., 1]).all(axis=1)

    ends = np.ones((len(drafts), m, 1))
    ends[each, drafts.axis, 0] = abs(normal).sum(axis=1)
    shortfall = (ends - limits * [-1, 1]).clip(0, 1)
    shortfall[each, drafts.axis] *= ~drafts.is_edge
    drafts.faces += SAFETY * shortfall * [-1, 1]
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
        needed = np.where(is_loose, needed, needed.max(axis=1, keepdims=True))
        raised = np.maximum(values[..., m + row], drafts.margins[..., row]) + SAFETY * needed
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
    is_sound &= abs(fitted).max(axis=1) < STEEPEST
    normal = np.where(is_sound[:, None], fitted, drafts.normal)
    return np.rint(normal * 2**16) / 2**16


def thickened(reacher: Reacher, points: Array, pieces: int) -> tuple[Array, Array]:
    """(k, corners, n) points as corners for the checker, and a direction for each equality."""
    model, rows = reacher.model, reacher.rows
    count, equalities = len(points), model.equalities.stop - model.equalities.start
    low, high = reacher.to_inputs(reacher.low.T), reacher.to_inputs(reacher.high.T)
    corners = reacher.to_inputs(points)
    if points.shape[1] > 1:  # fewer bits, which compress well
        spread = np.ptp(points, axis=1).max(axis=1)[:, None, None] * rows.radius
        unit = np.ldexp(1.0, np.frexp(spread)[1] - 22)
        corners = (np.rint(corners / unit) * unit).clip(low, high)
    corners = np.where(model.integers, np.rint(corners), corners)
    thickness = np.zeros((count, equalities, points.shape[2]))
    if not equalities:
        return corners, thickness
    jacobian = rows.with_jacobian(points.mean(axis=1).T)[1] / rows.scales[rows.rows]
    slopes = np.nan_to_num(reacher.equations.dense(jacobian)[model.equalities]).transpose(2, 0, 1)
    # An input that stands at one of its bounds should not be the one to give way.
    bounds = model.bounds[:, model.inputs]
    room = np.minimum(corners.min(axis=1) + bounds[0], bounds[1] - corners.max(axis=1))
    room = (room / rows.radius).clip(1e-4, 0.05)[:, None]
    scale = abs(slopes).max(axis=2, keepdims=True) + 1e-300
    steps = np.linalg.pinv(slopes / scale * room).mT * room / scale * rows.radius
    forms = Patches(model, corners, thickness, pieces).rows[model.equalities]
    sizes = np.array(
        [
            (h.size + 1e3 * h.error * (points.shape[1] == 1)).reshape(-1, count).max(axis=0)
            for h in forms
        ]
    ).T
    thickness = np.nan_to_num(THICKER * sizes[..., None] * steps * ~model.whole, posinf=0, neginf=0)
    thickness = thickness.clip(-rows.radius, rows.radius).astype(np.float32).astype(float)
    inset = 1.001 * abs(thickness).sum(axis=1, keepdims=True) + 1e-12 * abs(corners)
    return np.minimum(np.maximum(corners, inset - bounds[0]), bounds[1] - inset), thickness
