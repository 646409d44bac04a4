"""*Seals*: further patches, each of which covers all of one box.

An inner set may have cracks that have next to no volume, but that an inner shape could not cross.
A piece whose box is sealed lies in the image, so a shape need not avoid it.
"""

import numpy as np

from polyimage.checker.budget import check_each
from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.rounded.arrays import Array, Indices, unpack
from polyimage.checker.rounded.evaluator import Model, read_graph
from polyimage.checker.rounded.inner import Covers, checks_of_patches
from polyimage.checker.rounded.pieces import Pieces
from polyimage.checker.rounded.rounding import up_size
from polyimage.errors import require


def limits_of_whole_cells(axes: Indices, normals: Array) -> Array:
    """(k, m, 2): those that a patch must pass to cover its cell."""
    reach = np.ones_like(normals)
    reach[np.arange(len(axes)), axes] = up_size(abs(normals).sum(axis=1), normals.shape[1] + 1)
    return reach[..., None] * [-1, 1]


class Seals:
    def __init__(self, claim: Claim, region: Ranges, data: Data | None) -> None:
        """Raises ProofError unless they are proved."""
        self._boxes: set[bytes] = set()
        if data is None:
            return
        centre, half, normals = (
            unpack(data[key], "<f8", claim.size) for key in ("centres", "halves", "normals")
        )
        axes = unpack(data["axes"], "u1")
        require(len(centre) == len(half) == len(axes) == len(normals), "a patch lacks a part")
        covers = Covers(centre, half, axes, normals, limits_of_whole_cells(axes, normals))
        check_each(
            map, checks_of_patches(Model(claim, read_graph(claim, data), region), data, covers)
        )
        self._boxes = set(_keys(centre, half))

    def unsealed(self, pieces: Pieces) -> Pieces:
        """Only a seal on the very box of a piece counts, and so its halves are powers of two."""
        if not self._boxes:
            return pieces
        is_open = [key not in self._boxes for key in _keys(pieces.centre, pieces.half)]
        return pieces.taken(np.array(is_open, dtype=bool))


def _keys(centre: Array, half: Array) -> list[bytes]:
    return [row.tobytes() for row in np.hstack([centre + 0.0, half])]
