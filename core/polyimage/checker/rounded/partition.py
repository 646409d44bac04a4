"""A partition of B = [-1, 1]^m into cells, and the planes that cut them.

Within a cell, e = (w - centre)/half runs over [-1, 1]^m. Halves are powers of two, so the cells'
ends are exact. Cells are numbered level by level, the children of one cell side by side.
"""

import base64
import math
import zlib
from itertools import product
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.forms import EPSILON, SIDES, UNDERFLOW, Array, Form
from polyimage.errors import require

MOST_OUTPUTS = 8  # with more, B is neither split nor cut
MOST_LEVELS = 200
SMALLEST_HALF = 2.0**-40
LEAST_SLOPE = 2.0**-13  # of the largest: below it, the formula for a share cancels too much


def unpack(text: str, kind: str, *shape: int) -> Any:
    """Rows of this shape, stored column by column and byte by byte, deflated, in base 64."""
    stream, data, item = zlib.decompressobj(), bytearray(), np.dtype(kind)
    data += stream.decompress(base64.b64decode(text, validate=True), 2**24)
    while stream.unconsumed_tail and not stream.eof:
        afford(size=3 * len(data))
        data += stream.decompress(stream.unconsumed_tail, 2**24)
    planes = np.frombuffer(data + stream.flush(), np.uint8).reshape(item.itemsize, -1)
    require(stream.eof and not stream.unused_data, "an array is damaged")
    values = np.ascontiguousarray(planes.T).view(item)
    return values.reshape(math.prod(shape), -1).T.reshape(-1, *shape)


def children_of(centre: Array, half: Array, masks: Any) -> tuple[Any, Array, Array]:
    """Halve each cell along the axes in its mask. Bit j of a child's place is its side on j."""
    places = np.arange(2 ** min(centre.shape[1], MOST_OUTPUTS))
    afford(size=len(masks) * len(places) * 16 * centre.shape[1])
    parent, place = np.nonzero((places & ~masks[:, None] == 0) & (masks[:, None] > 0))
    axes = np.minimum(np.arange(centre.shape[1]), MOST_OUTPUTS)
    is_halved = masks[parent, None] >> axes & 1
    half = half[parent] / (1 + is_halved)
    return parent, centre[parent] + is_halved * (2 * (place[:, None] >> axes & 1) - 1) * half, half


class Partition:
    def __init__(self, size: int, splits: Any) -> None:
        self.splits = splits = splits.astype(np.int64)
        require((splits < (2**size if size <= MOST_OUTPUTS else 1)).all(), "a split has no axis")
        levels = [(np.zeros(1, dtype=np.int64), np.zeros((1, size)), np.ones((1, size)))]
        self.levels: list[slice] = []
        while count := len(levels[-1][0]):
            start = self.levels[-1].stop if self.levels else 0
            self.levels.append(slice(start, start + count))
            require(start + count <= len(splits) and len(levels) < MOST_LEVELS, "cells are missing")
            parent, centre, half = children_of(*levels[-1][1:], splits[self.levels[-1]])
            levels.append((parent + start, centre, half))
        self.parent, self.centre, self.half = map(np.concatenate, zip(*levels, strict=True))
        require(len(self.parent) == len(splits) and self.half.min() >= SMALLEST_HALF, "bad splits")
        self.leaves = np.flatnonzero(splits == 0)


def along(units: list[Any], centre: Array, half: Array, normal: Array) -> Form:
    """The form of normal · e, from those of w. The arrays are (k, m)."""
    slopes = (normal / half).T
    shifts = slopes * centre.T
    remainder = (len(shifts) + 1) * EPSILON * abs(shifts).sum(axis=0)
    terms = list(zip(slopes, units, strict=True))
    parts = np.array([abs(slope) * np.where(slope > 0, w.top, w.top[::-1]) for slope, w in terms])
    parts = np.where(slopes[:, None] == 0, 0, parts)
    doubt = 2 * remainder + (len(parts) + 2) * EPSILON * abs(parts).sum(axis=0) + UNDERFLOW
    top = parts.sum(axis=0) - SIDES * shifts.sum(axis=0) + doubt
    return units[0].combination(terms, -shifts.sum(axis=0), remainder, top)


def share_behind(normal: Array, offset: Array, side: int) -> Array:
    """The share of [-1, 1]^m where normal · e <= offset, rounded up (side 1) or down (-1).

    With a = |normal| and d of its entries non-zero, inclusion and exclusion over the corners give
    Σ_s Π s · max(0, offset + s·a)^d / (d! Π 2a), summed over the signs s. It is exactly 0 only if
    no point is left.
    """
    a, size = abs(normal), abs(normal).sum(axis=1) * (1 + (normal.shape[1] + 2) * EPSILON)
    shares = np.where(offset < -size, 0.0, np.where(offset >= size, 1.0, max(side, 0)))
    cut = np.flatnonzero((abs(offset) < size) & (size < np.inf) & (a.shape[1] <= MOST_OUTPUTS))
    if not len(cut):
        return shares
    largest = a[cut].max(axis=1)
    a, offset = a[cut] / largest[:, None], offset[cut] / largest
    is_used = a >= LEAST_SLOPE
    offset = offset + side * ((a * ~is_used).sum(axis=1) + 64 * EPSILON)
    a, count = a * is_used, is_used.sum(axis=1)
    afford(len(cut) * 2 ** a.shape[1] * 1e-7)
    total = np.zeros(len(cut))
    for signs in np.array(list(product((1, -1), repeat=a.shape[1]))):
        depth = np.maximum(offset + (a * signs).sum(axis=1), 0)
        total += np.where(is_used, depth[:, None] * signs, signs > 0).prod(axis=1)
    doubt = 2**count * 64 * count * EPSILON * (2.1 * a.sum(axis=1)) ** count
    scale = np.where(is_used, 2 * a * is_used.cumsum(axis=1), 1).prod(axis=1)
    shares[cut] = ((total + side * doubt) / scale).clip(0, 1)
    return shares


def slab_share(normal: Array, offsets: Array, side: int) -> Array:
    """The same for offsets[:, 0] <= normal · e <= offsets[:, 1]."""
    behind = share_behind(normal, offsets[:, 1], side)
    ahead = share_behind(-normal, -offsets[:, 0], side)
    is_void = (behind == 0) | (ahead == 0) | (offsets[:, 0] > offsets[:, 1])
    return np.where(is_void, 0, (behind + ahead - 1 + side * 2 * EPSILON).clip(0, 1))


@np.errstate(all="ignore")
def furthest(direction: Array, centre: Array, half: Array, normal: Array, offsets: Array) -> Array:
    """A bound on direction · w over each cell's slab.

    For any t, d·e = t·(normal·e) + (d - t·normal)·e. The best t cancels one entry of d.
    """
    d = direction * half
    best = abs(d).sum(axis=1)
    for t in (d / normal).T if d.shape[1] <= MOST_OUTPUTS else ():
        end, rest = t * np.where(t > 0, offsets[:, 1], offsets[:, 0]), t[:, None] * normal
        doubt = 32 * EPSILON * (abs(end) + abs(rest).sum(axis=1))
        best = np.fmin(best, end + abs(d - rest).sum(axis=1) + doubt)
    return (
        (direction * centre).sum(axis=1)
        + best
        + 8 * len(direction) * EPSILON * abs(direction).sum()
    )
