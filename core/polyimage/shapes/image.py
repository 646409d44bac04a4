"""A checked result, as the shapes see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.exclusion import UnitPolynomials, may_hold_points, substituted
from polyimage.checker.rounded.pieces import Pieces, enclosure_of
from polyimage.checker.shape import outputs_in_units
from polyimage.proof.frame import Frame
from polyimage.proof.units import Units
from polyimage.support.arrays import Array, Indices, Mask
from polyimage.support.decimals import from_float

MOST_CORNERS = 400_000  # of all the pieces whose vertices are taken
FINEST_HALF = 2.0**-8  # of a piece that polynomials cut, before its corners stand for it


@dataclass
class Image:
    bracket: Bracket
    may_hold: Callable[[Array], Mask]  # by the enclosure
    surely_reaches: Callable[[Array], Mask]  # by the inner set
    frame: Callable[[], Frame]  # for local solves; it is slow to make

    @property
    def size(self) -> int:
        return self.bracket.claim.size

    @cached_property
    def units(self) -> Units:
        return Units(self.bracket.claim.axes, self.bracket.region)

    @cached_property
    def outputs(self) -> list[Poly]:
        """In the unit coordinates."""
        return outputs_in_units(self.bracket.claim, self.bracket.region)

    def in_units(self, polys: list[Poly]) -> UnitPolynomials:
        """From polynomials in the outputs."""
        return UnitPolynomials([substituted(poly, self.outputs) for poly in polys], self.size)

    def to_user(self, point: Array) -> list[fmpq]:
        values = {j: Poly.of(from_float(at)) for j, at in enumerate(point)}
        return [output.substitute(values).constant for output in self.outputs]

    def to_unit(self, point: list[fmpq]) -> Array:
        rows = zip(self.bracket.claim.axes, self.bracket.region, strict=True)
        return np.array(
            [
                float(
                    (2 * sum(a * y for a, y in zip(row, point, strict=True)) - low - high)
                    / (high - low)
                )
                for row, (low, high) in rows
            ]
        )

    @cached_property
    def enclosure(self) -> Pieces:
        return enclosure_of(self.bracket)

    def enclosure_points(self) -> Array:
        """Their hull is about that of the enclosure, and they lie close along its edge."""
        pieces, cut, parts = self.enclosure, self.bracket.expansions, []
        while (cut.tensors or cut.children) and 0 < pieces.size < MOST_CORNERS >> (self.size + 2):
            least = cut.volumes(pieces.centre - pieces.half, pieces.centre + pieces.half)[0]
            is_cut = (least < 0.999 * pieces.half.prod(axis=1)) & (
                pieces.half.max(axis=1) > FINEST_HALF
            )
            parts.append(pieces.taken(~is_cut))
            pieces = may_hold_points(pieces.taken(is_cut).halved(), cut)
        return vertices_of(Pieces.joined([*parts, pieces]))


def vertices_of(pieces: Pieces) -> Array:
    """Each once; of only some of the pieces, if they are very many."""
    step = 1 + (pieces.size << pieces.half.shape[1]) // MOST_CORNERS
    return np.unique(vertices_by_piece(pieces.taken(np.arange(0, pieces.size, step)))[1], axis=0)


def vertices_by_piece(pieces: Pieces) -> tuple[Indices, Array]:
    """The corners between each piece's planes, and the points where the planes cross its edges."""
    size = pieces.half.shape[1]
    corners = np.array(list(product((-1.0, 1.0), repeat=size)))
    heights, (low, high) = pieces.normal @ corners.T, pieces.offsets.T[:, :, None]
    piece, corner = np.nonzero((low <= heights) & (heights <= high))
    owners, places = [piece], [corners[corner]]
    for offset, axis in product((low, high), range(size)):
        steps = (offset - heights) / pieces.normal[:, [axis]]  # from the edge's lower corner
        piece, corner = np.nonzero((steps > 0) & (steps < 2) & (corners[:, axis] < 0))
        owners.append(piece)
        places.append(corners[corner] + steps[piece, corner, None] * np.eye(size)[axis])
    rows = np.concatenate(owners)
    return rows, pieces.centre[rows] + pieces.half[rows] * np.vstack(places)
