"""Parts of B as *pieces*: each is a box, cut by two parallel planes as a leaf is."""

from typing import NamedTuple

import numpy as np

from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.rounding import up, up_size


class Pieces(NamedTuple):
    """Where offsets[:, 0] <= normal · e <= offsets[:, 1], with e = (w - centre)/half."""

    centre: Array
    half: Array
    normal: Array
    offsets: Array

    @staticmethod
    def whole(centre: Array, half: Array) -> "Pieces":
        return Pieces(centre, half, 0 * half, np.tile([-np.inf, np.inf], (len(half), 1)))

    @staticmethod
    def joined(parts: list["Pieces"]) -> "Pieces":
        return Pieces._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.half)

    def taken(self, rows: Indices | Mask) -> "Pieces":
        return Pieces._make(column[rows] for column in self)

    def without_void(self) -> "Pieces":
        reach = up_size(abs(self.normal).sum(axis=1), self.half.shape[1] + 1)
        low, high = self.offsets.T
        return self.taken(~((low > reach) | (high < -reach) | (low > high)))

    def halved(self) -> "Pieces":
        """Along each one's longest side. All is exact but the offsets, which move outward."""
        is_axis = np.arange(self.half.shape[1]) == self.half.argmax(axis=1)[:, None]
        half, normal = self.half / (1 + is_axis), self.normal / (1 + is_axis)
        shift, halves = (normal * is_axis).sum(axis=1, keepdims=True), []
        for side in (-1, 1):
            moved = (self.offsets - side * shift) * [-1, 1]
            offsets = np.where(np.isinf(moved), moved, up(moved) + 1e-300) * [-1, 1]
            halves.append(Pieces(self.centre + side * half * is_axis, half, normal, offsets))
        return Pieces.joined(halves).without_void()


def enclosure_of(bracket: Bracket) -> Pieces:
    """They hold the enclosure. Its polynomials may cut more from them."""
    tree = bracket.partition
    leaves = tree.centre[tree.leaves], tree.half[tree.leaves], bracket.normals, bracket.offsets
    return Pieces(*leaves).taken(bracket.is_held)


def outside_inner_set(bracket: Bracket) -> Pieces:
    """They hold all of B that is not in the inner set."""
    tree, inner = bracket.partition, bracket.inner
    leaves = Pieces.whole(tree.centre[tree.leaves], tree.half[tree.leaves])
    if inner is None:
        return leaves
    is_bare, size = np.ones(leaves.size, dtype=bool), bracket.claim.size
    is_bare[inner.leaves] = False
    parts, own, far = [leaves.taken(is_bare)], leaves.taken(inner.leaves), np.inf
    for j in range(size):
        normal = np.where((inner.axes == j)[:, None], inner.normals, np.eye(size)[j])
        below = np.where([True, False], -far, inner.limits[:, j, ::-1])
        above = np.where([False, True], far, inner.limits[:, j, ::-1])
        parts += [own._replace(normal=normal, offsets=offsets) for offsets in (below, above)]
    return Pieces.joined(parts).without_void()


def axis_directions(size: int) -> Array:
    """-e₁, e₁, -e₂, e₂, and so on."""
    return np.asarray(np.kron(np.eye(size), [[-1], [1]]), dtype=float)


def faces_of_b(size: int) -> Pieces:
    box = Pieces.whole(np.zeros((2 * size, size)), np.ones((2 * size, size)))
    offsets = np.tile([1, np.inf], (2 * size, 1))
    return box._replace(normal=axis_directions(size), offsets=offsets)
