"""The work on one batch of new cells. It may run in a worker, and depends only on its batch."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from polyimage.checker.rounded.slabs import slab_share
from polyimage.checker.rounded.verdicts import Pairs
from polyimage.points.reaching import Reacher
from polyimage.proof.cells import Cells, Fillings, Worked
from polyimage.proof.sums import Summed, Sums
from polyimage.proof.verdicts import Outcome
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.probing import Probes, probe
from polyimage.provers.boxes.search import Effort, bound_cells
from polyimage.provers.boxes.summing import bound_sum
from polyimage.support.arrays import Array
from polyimage.work import spent

# From the cells with their planes, and their probes: their parts of the inner set.
Filler = Callable[[Reacher, Cells, Probes], Fillings]


@dataclass
class Batch:
    reacher: Reacher
    sums: Sums | None
    children: Worked  # as they come from their parents
    seeds: Array  # (open, k, inputs): more points to start local solves from
    boxes: Pairs | None  # by place in `children.open`; None if no planes are wanted
    slack: float  # the least that is worth asking for, in a cell's units
    filler: Filler | None
    by_nodes: bool


def work_on(batch: Batch) -> Worked:
    children, reacher = batch.children, batch.reacher
    before = spent()
    if not len(children.open):
        return children
    cells = children.cells[children.open]
    probes = probe(reacher, cells, batch.seeds, batch.slack)
    aims, outer, summed = probes.aims, None, None
    if batch.boxes is not None:
        work = OPTIONS.overrun * children.work + OPTIONS.batch_work / 2
        effort = Effort(OPTIONS.boxes_for_a_cell, work, by_nodes=batch.by_nodes)
        if batch.sums:
            outer, summed = _bound_by_parts(reacher, batch.sums, aims, batch.boxes, effort)
        else:
            outer = bound_cells(reacher, aims, batch.boxes, effort)
        cells.offsets = outer.tops * [-1, 1]
    cells.normal, cells.points = aims.normal, np.hstack([probes.points, aims.best])
    cells.outer_share = slab_share(aims.normal, cells.offsets, 1)
    likely = np.minimum(probes.typical, aims.attained) * [-1, 1]
    cells.likely_share = slab_share(aims.normal, likely, 1)
    cells.awaits_patch[:] = batch.filler is None
    if batch.filler is not None:
        cells.inner = batch.filler(reacher, cells, probes)
    children.cells[children.open] = cells
    return replace(children, outer=outer, summed=summed, spent=spent() - before)


def _bound_by_parts(
    reacher: Reacher, sums: Sums, aims: Aims, pairs: Pairs, effort: Effort
) -> tuple[Outcome, Summed]:
    """Boxes of all the inputs are halved only where the image falls short of its convex hull."""
    cell, side = np.nonzero(aims.attained < np.inf)
    own, tops = aims[cell], np.full((len(aims), 2), np.inf)
    normal, witnesses = own.normal * (2 * side - 1)[:, None], aims.best[cell, side]
    tops[cell, side], summed, touching, _ = bound_sum(
        sums, own.centre, own.half, normal, own.slack, reacher.to_inputs(witnesses)
    )
    reach = abs(aims.normal).sum(axis=1, keepdims=True)
    allowed = aims.attained.clip(-reach) + 2 * aims.slack[:, None]
    allowed[cell, side] += np.where(abs(touching).max(axis=1) < OPTIONS.hull_nearby, np.inf, 0)
    is_settled = (tops <= allowed).all(axis=1) | (tops < -reach).any(axis=1) | sums.is_alone
    tops[tops >= reach] = np.inf
    is_kept = is_settled[pairs[0]]
    outer = Outcome.keeping(reacher, len(aims), (pairs[0][is_kept], pairs[1][is_kept]))
    if not is_settled.all():
        rest = pairs[0][~is_kept], pairs[1][~is_kept]
        outer = bound_cells(reacher, aims, rest, effort).joined(outer)
        outer.tops[is_settled] = np.inf
    is_used, outer.tops = (tops < outer.tops).ravel(), np.minimum(tops, outer.tops)
    return outer, summed.renamed((2 * cell + side).take).where(is_used.take)
