"""Planes from outside: halve boxes of the inputs until none reaches much past what is attained."""

import math
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.forms import middle_and_radius
from polyimage.checker.rounded.verdicts import CUT, DROP, KEEP, Pairs, halves
from polyimage.points.reaching import Reacher
from polyimage.proof.verdicts import Outcome, Verdicts
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.relaxation import Bounds, bound_boxes
from polyimage.support.arrays import Array, Indices, inverse
from polyimage.work import spend_on_arrays, spent

THINNEST = 1e-13  # of a box's side, against its distance from 0


class Effort(NamedTuple):
    """How hard a search tries."""

    crowd: int  # the most boxes that a cell halves in a round
    work: float = math.inf  # after which the bounds are taken as they are,
    passable: float = math.inf  # unless they are above this
    by_nodes: bool = False  # whether boxes that affine forms leave open are bounded by nodes too


def bound_beyond(
    reacher: Reacher, aims: Aims, box: Array, effort: Effort
) -> tuple[Array, Verdicts]:
    """Bounds on side 1 over all of a box, in the cells or not; and verdicts that drop it all."""
    pairs = np.arange(len(aims)), np.tile(box, (len(aims), 1, 1))
    outcome = bound_cells(reacher, aims, pairs, effort, is_inside=False)
    verdicts, tops = outcome.verdicts, outcome.tops[:, 1]
    is_bounded = (verdicts.verdict == KEEP) & (tops[verdicts.region] < np.inf)
    verdicts.verdict[is_bounded], verdicts.multipliers[is_bounded] = DROP, outcome.sides.multipliers
    verdicts.target[is_bounded] = outcome.sides.target
    return tops, verdicts


def bound_cells(
    reacher: Reacher, aims: Aims, pairs: Pairs, effort: Effort, is_inside: bool = True
) -> Outcome:
    """Raises `aims.attained` and `aims.best` in place."""
    model, (owner, boxes) = reacher.model, pairs
    reach = abs(aims.normal).sum(axis=1)[:, None] if is_inside else np.full((len(aims), 1), np.inf)
    floor = np.tile(-reach, 2)  # a bound that had to be accepted serves for the other boxes too
    last_work = spent() + effort.work
    log, kept, n = [], [], boxes.shape[2]
    for left in range(OPTIONS.rounds_per_input * (n + 1), -1, -1):
        spend_on_arrays(150, len(boxes) * (n + model.equalities.stop) / 4)
        afford()
        targets = np.maximum(aims.attained + aims.slack[:, None], floor)
        targets[(targets >= reach) & (aims.attained > -reach)] = np.inf
        parts = model.batches(boxes)
        found = Bounds.joined(
            [
                bound_boxes(
                    reacher, aims[owner[s]], targets[owner[s]], boxes[s], is_inside, effort.by_nodes
                )
                for s in parts
            ]
        )[inverse(np.concatenate(parts))]
        _raise_attained(aims, owner, found)
        targets = np.maximum(targets, aims.attained + aims.slack[:, None])
        is_open = ~found.is_empty & (found.tops > targets[owner]).any(axis=1)

        middle, radius = middle_and_radius(model.rounded(boxes).transpose(1, 0, 2))
        blame = np.where(radius > THINNEST * abs(middle), found.blame, 0)
        # A product blames both factors alike, however thin one is already: prefer the wider.
        axis = (blame * (radius / reacher.rows.radius) ** OPTIONS.width_power).argmax(axis=1)
        is_stuck = is_open & ~((blame.max(axis=1) > 0) & (left > 0))
        if spent() > last_work:
            will_do = (found.tops < effort.passable) | (targets[owner] == np.inf) | is_inside
            is_stuck |= is_open & will_do.all(axis=1)
        np.maximum.at(floor, owner[is_stuck], found.tops[is_stuck])
        _thin_out(
            floor,
            owner[is_open],
            np.where(found.tops > targets[owner], found.tops, -np.inf)[is_open],
            effort.crowd,
        )
        cut = np.flatnonzero(is_open & (found.tops > np.maximum(floor, targets)[owner]).any(axis=1))
        verdict, at = np.where(found.is_empty, DROP, KEEP), np.zeros(len(owner))
        verdict[cut], at[cut] = (
            CUT + axis[cut],
            _short(middle[cut, axis[cut]], radius[cut, axis[cut]]),
        )
        advised = found.cut_at[cut, axis[cut]]
        is_within = (-boxes[cut, 0, axis[cut]] < advised) & (advised < boxes[cut, 1, axis[cut]])
        at[cut] = np.where(is_within & ~model.whole[axis[cut]], advised, at[cut])
        at = np.where(model.whole[axis], np.floor(at) + 0.5, at) if model.whole.any() else at
        log.append(Verdicts(owner, verdict, at, found.refutation, found.refutation_target))
        keep = verdict == KEEP
        own = found[keep]
        kept.append((owner[keep], boxes[keep], own.tops, own.multipliers, own.targets))
        owner, boxes = np.repeat(owner[cut], 2), halves(boxes[cut], axis[cut], at[cut])
        if not len(owner):
            break

    owner, boxes, own_tops, multipliers, hints = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(owner, kind="stable")
    tops = np.full((len(aims), 2), -np.inf)
    np.maximum.at(tops, owner, own_tops)
    tops[tops >= reach] = np.inf
    row, side = np.nonzero(tops[owner] < np.inf)
    sides = Verdicts(
        2 * owner[row] + side,
        np.full(len(row), DROP),
        np.zeros(len(row)),
        multipliers[row, side],
        hints[row, side],
    )
    return Outcome(
        tops, _by_region(Verdicts.joined(log)), (owner[order], boxes[order]), _by_region(sides)
    )


def _thin_out(floor: Array, owner: Indices, tops: Array, crowd: int) -> None:
    """In a crowded cell, give up on the lower half of the boxes: their bound becomes the floor."""
    for cell in np.flatnonzero(np.bincount(owner) > crowd):
        own = np.sort(tops[owner == cell], axis=0)
        floor[cell] = np.maximum(floor[cell], own[-crowd // 2])


def _by_region(verdicts: Verdicts) -> Verdicts:
    return verdicts[np.argsort(verdicts.region, kind="stable")]


def _short(middle: Array, radius: Array) -> Array:
    """Nearby numbers with few bits, which compress well."""
    unit = np.ldexp(1.0, np.frexp(radius)[1] - 4)
    return np.rint(middle / unit) * unit


def _raise_attained(aims: Aims, owner: Indices, found: Bounds) -> None:
    before = aims.attained[owner]
    np.maximum.at(aims.attained, owner, found.attained)
    row, side = np.nonzero((found.attained > before) & (found.attained == aims.attained[owner]))
    aims.best[owner[row], side] = found.points[row, side]
