"""A bound on the least of some polynomials over pieces, halved just as the checker halves them."""

import numpy as np

from polyimage.checker.rounded.exclusion import UnitPolynomials, may_hold_points
from polyimage.checker.rounded.expansions import Expansions
from polyimage.checker.rounded.pieces import Pieces

MOST_OPEN = 50_000  # pieces: then the bound is taken as it is
MOST_ROUNDS = 36  # of halving, which keeps clear of the checker's smallest side


def supremum(
    pieces: Pieces, polys: UnitPolynomials, precision: float, cut: Expansions | None = None
) -> float:
    bound = attained = -np.inf
    for _ in range(MOST_ROUNDS):
        expansion = polys.on(pieces.centre, pieces.half)
        highest, each = expansion.highest(pieces), np.arange(pieces.size)
        best = highest.argmin(axis=0)
        # Where the least one is greatest, the others are at least their lowest.
        lowest = expansion.value - abs(expansion.slopes).sum(axis=2) - expansion.rest
        lowest[best, each] = highest[best, each] - 2 * expansion.rest[best, each]
        attained = lowest.min(axis=0)[_are_uncut(pieces, cut)].max(initial=attained)
        upper = highest[best, each]
        is_open = (upper > attained + precision) & (pieces.half.min(axis=1) > 2.0**-38)
        if np.count_nonzero(is_open) > MOST_OPEN:
            break
        bound = upper[~is_open].max(initial=bound)
        if not (pieces := may_hold_points(pieces.taken(is_open).halved(), cut)).size:
            return float(bound)
    return float(upper.max(initial=bound))


def _are_uncut(pieces: Pieces, cut: Expansions | None) -> np.ndarray:
    if cut is None or not (cut.tensors or cut.children):
        return np.ones(pieces.size, dtype=bool)
    least = cut.volumes(pieces.centre - pieces.half, pieces.centre + pieces.half)[0]
    return np.asarray(least > 0.999 * pieces.half.prod(axis=1))
