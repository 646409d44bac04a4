"""Planes for a separable sum: each part is pushed along the normal on its own few inputs.

That gives the image's convex hull, which a sum of many parts nearly fills.
"""

from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.sums import summed
from polyimage.proof.sums import Summed, Sums
from polyimage.provers.boxes.aims import Aims
from polyimage.provers.boxes.options import OPTIONS
from polyimage.provers.boxes.search import Effort, bound_beyond
from polyimage.support.arrays import Array


class SumBounds(NamedTuple):
    tops: Array  # of normal · e
    proofs: Summed
    touching: Array  # about where the image reaches them, in e
    inputs: Array  # that give those points


def bound_sum(
    sums: Sums, centre: Array, half: Array, normal: Array, slack: Array, witnesses: Array
) -> SumBounds:
    """`witnesses` are inputs that reach far along each normal."""
    inputs = witnesses.copy()
    tops, verdicts, touching = [], [], sums.constant[1] - centre
    for reacher, box, columns in zip(sums.reachers, sums.boxes, sums.columns, strict=True):
        points = reacher.from_inputs(witnesses[:, columns])
        values = reacher.rows.values(points.T)
        heights = (values[: reacher.size].T / half * normal).sum(axis=1)
        heights[~reacher.nearly_holds(values)] = -np.inf
        aims = Aims.ahead(half, normal, heights, slack / len(sums.boxes), points)
        own, proof = bound_beyond(reacher, aims, box, Effort(OPTIONS.boxes_for_a_part))
        tops.append(own)
        verdicts.append(proof)
        touching += reacher.rows.values(aims.best[:, 1].T)[: reacher.size].T
        inputs[:, columns] = reacher.to_inputs(aims.best[:, 1])
    proofs = Summed(np.arange(len(half)), np.column_stack(tops), verdicts)
    bounds = summed(proofs.tops, sums.constant, centre, half, normal)
    bounds = np.where(np.isfinite(bounds), bounds + 1e-12 * (1 + abs(bounds)), np.inf)
    return SumBounds(bounds, proofs, touching / half, inputs)
