"""The part of a cell between two parallel planes: its volume, and how far it reaches.

Within a cell, e = (w - centre)/half runs over [-1, 1]^m, and a plane is normal · e = offset. Halves
are powers of two, so to multiply or divide by one is exact.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.forms import SIDES, Form
from polyimage.checker.rounded.partition import MOST_OUTPUTS
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up_size

LEAST_SLOPE = 2.0**-13  # of the largest: below it, the formula for a share cancels too much


def along(units: Sequence[Form], centre: Array, half: Array, normal: Array) -> Form:
    """The form of normal · e, from those of w. The arrays are (k, m)."""
    slopes = (normal / half).T
    shifts = slopes * centre.T
    remainder = sum_error(abs(shifts).sum(axis=0), len(shifts) + 1)
    terms = list(zip(slopes, units, strict=True))
    # Its interval is the sum of the terms' intervals, less the shifts.
    parts = np.array([abs(slope) * np.where(slope > 0, w.top, w.top[::-1]) for slope, w in terms])
    parts = np.where(slopes[:, None] == 0, 0, parts)
    doubt = 2 * remainder + sum_error(abs(parts).sum(axis=0), len(parts) + 2) + UNDERFLOW
    top = parts.sum(axis=0) - SIDES * shifts.sum(axis=0) + doubt
    return units[0].combination(terms, -shifts.sum(axis=0), remainder, top)


def share_behind(normal: Array, offset: Array, side: int) -> Array:
    """The share of [-1, 1]^m where normal · e <= offset, rounded up (side 1) or down (-1).

    With a = |normal| and d of its entries non-zero, inclusion and exclusion over the corners give
    Σ_s Π s · max(0, offset + s·a)^d / (d! Π 2a), summed over the signs s. It is exactly 0 only if
    no point is left.
    """
    a = abs(normal)
    size = up_size(a.sum(axis=1), normal.shape[1] + 2)
    shares = np.where(offset < -size, 0.0, np.where(offset >= size, 1.0, max(side, 0)))
    cut = np.flatnonzero((abs(offset) < size) & (size < np.inf) & (a.shape[1] <= MOST_OUTPUTS))
    if not len(cut):
        return shares
    largest = a[cut].max(axis=1)
    a, offset = a[cut] / largest[:, None], offset[cut] / largest
    # Small slopes are left out, and the plane moves by as much as they can add. It also moves by
    # the rounding of the slopes and the offset, which are now at most 1 and m in size.
    is_used = a >= LEAST_SLOPE
    offset = offset + side * ((a * ~is_used).sum(axis=1) + sum_error(2.0 * MOST_OUTPUTS, 4))
    a, count = a * is_used, is_used.sum(axis=1)
    afford(len(cut) * 2 ** a.shape[1] * 1e-7)
    total = np.zeros(len(cut))
    for signs in np.array(list(product((1, -1), repeat=a.shape[1]))):
        depth = np.maximum(offset + (a * signs).sum(axis=1), 0)
        total += np.where(is_used, depth[:, None] * signs, signs > 0).prod(axis=1)
    # There are 2^d terms, each a product of d depths, whose own terms add up to under 2.1·Σa. The
    # depths take 8d roundings, their product d, the sum 2^d and the scale 2d + 1: at most 64d.
    doubt = sum_error(2**count * (2.1 * a.sum(axis=1)) ** count, 64 * count)
    scale = np.where(is_used, 2 * a * is_used.cumsum(axis=1), 1).prod(axis=1)
    shares[cut] = ((total + side * doubt) / scale).clip(0, 1)
    return shares


def slab_share(normal: Array, offsets: Array, side: int) -> Array:
    """The same for offsets[:, 0] <= normal · e <= offsets[:, 1]."""
    behind = share_behind(normal, offsets[:, 1], side)
    ahead = share_behind(-normal, -offsets[:, 0], side)
    is_void = (behind == 0) | (ahead == 0) | (offsets[:, 0] > offsets[:, 1])
    doubt = sum_error(2.0, 1)  # to subtract 1 is exact wherever the share is not negative
    return np.where(is_void, 0, (behind + ahead - 1 + side * doubt).clip(0, 1))


@np.errstate(all="ignore")
def furthest(direction: Array, centre: Array, half: Array, normal: Array, offsets: Array) -> Array:
    """A bound on direction · w over each cell's slab. Each cell may have a direction of its own.

    For any t, d·e = t·(normal·e) + (d - t·normal)·e. The best t cancels one entry of d.
    """
    d = direction * half
    best = abs(d).sum(axis=1)
    candidates = (d / normal).T if d.shape[1] <= MOST_OUTPUTS else ()
    for t in candidates:
        end, rest = t * np.where(t > 0, offsets[:, 1], offsets[:, 0]), t[:, None] * normal
        doubt = sum_error(abs(end) + abs(rest).sum(axis=1), 4 * MOST_OUTPUTS)
        best = np.fmin(best, end + abs(d - rest).sum(axis=1) + doubt)
    # The terms in the direction itself, since |centre| + half <= 1. Each goes through at most m + 7
    # roundings, of which two are left for the caller, who may have rounded the direction up.
    doubt = sum_error(abs(direction).sum(axis=-1), 8 * direction.shape[-1])
    return (direction * centre).sum(axis=1) + best + doubt
