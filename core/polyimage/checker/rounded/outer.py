"""The outer set: no point of S maps beyond B, or beyond a cell's two planes."""

from collections.abc import Iterator

import numpy as np

from polyimage.checker.budget import Check
from polyimage.checker.rounded.arrays import Array, Mask
from polyimage.checker.rounded.partition import Partition
from polyimage.checker.rounded.verdicts import Regions, Replay, handed_down
from polyimage.errors import require


def sides_of(tree: Partition, normals: Array, offsets: Array) -> Regions:
    """What the image must miss: beyond each of the 2m sides of B; behind and ahead of each leaf."""
    require(len(normals) == len(offsets) == len(tree.leaves), "a leaf has no planes")
    is_sane = (abs(normals) <= 1).all() and not np.isnan(offsets).any()
    require(is_sane, "a plane or a cut is not a number")
    size = normals.shape[1]
    cells = np.repeat([0] * size + tree.leaves.tolist(), 2)
    normals = np.kron(np.vstack([np.eye(size), normals]), [[-1], [1]])
    ahead = np.concatenate([np.ones(2 * size), (offsets * [-1, 1]).ravel()])
    return Regions(tree.centre[cells], tree.half[cells], normals, ahead, True)


def checks_of_sides(
    replay: Replay, tree: Partition, sides: Regions, claimed: Mask, start: Array
) -> Iterator[Check]:
    """`start` is a (2, n) box that holds all of S that maps into the window.

    The verdicts' regions are: all space; the sides of B; each cell; the sides of each leaf.
    """
    count = 2 * replay.model.size  # of the sides of B
    kept = yield from replay.first(start)
    own = np.flatnonzero(claimed[:count])
    beyond = sides.taken(own)._replace(is_inside=False)
    left = yield from replay.judge(handed_down(kept, 0 * own), 1 + own, beyond)
    require(not len(left[0]), "B misses part of the image")

    # A cell is replayed only if some side below it is claimed.
    is_needed = np.zeros(len(tree.splits), dtype=bool)
    is_needed[tree.leaves] = claimed[count:].reshape(-1, 2).any(axis=1)
    for level in reversed(tree.levels):
        is_needed[tree.parent[level][is_needed[level]]] = True

    above = np.zeros(1, dtype=int)  # the cells of the level before, whose boxes are in `kept`
    for level in tree.levels:
        cells = level.start + np.flatnonzero(is_needed[level])
        inherited = handed_down(kept, np.searchsorted(above, tree.parent[cells]))
        regions = Regions.cells(tree.centre[cells], tree.half[cells])
        kept = yield from replay.judge(inherited, 1 + count + cells, regions)
        above = cells
        # Each leaf of this level twice: its place in `cells`, and its two rows of `sides`.
        own = np.repeat(np.flatnonzero(tree.splits[cells] == 0), 2)
        rows = count + 2 * np.searchsorted(tree.leaves, cells[own]) + np.arange(len(own)) % 2
        own, rows = own[claimed[rows]], rows[claimed[rows]]
        numbers = 1 + len(tree.splits) + rows
        left = yield from replay.judge(handed_down(kept, own), numbers, sides.taken(rows))
        require(not len(left[0]), "a plane misses part of the image")
