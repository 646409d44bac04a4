"""What a result says in plain numbers: the intervals of one output, and the share of a region."""

import math

import numpy as np
from flint import arb, fmpq

from polyimage.checker.claim import Claim
from polyimage.checker.functions import ends, precisely
from polyimage.checker.rounded.bracket import Bracket
from polyimage.checker.rounded.exclusion import may_hold_points
from polyimage.checker.rounded.pieces import Pieces, enclosure_of, outside_inner_set
from polyimage.checker.rounded.rounding import above, exactly
from polyimage.checker.rounded.slabs import furthest

FINEST_HALF = 2.0**-24  # of a piece that a polynomial cuts
MOST_PIECES = 10_000


def region_share(claim: Claim, inner: float, outer: float) -> list[float] | None:
    """Bounds on the share of the region that the image fills, from those on its volume there."""
    if claim.window is None:
        return None
    least = most = math.prod((high - low for low, high in claim.window), start=fmpq(1))
    if claim.is_round:
        with precisely():
            half = arb(claim.size) / 2
            ball = ends((arb.pi() / 4) ** half / (half + 1).gamma())
        least, most = least * ball[0], most * ball[1]
    return [0.0 - above(-exactly(inner) / most), min(above(exactly(outer) / least), 1.0)]


@np.errstate(all="ignore")
def intervals_of(bracket: Bracket) -> dict[str, list[list[float]]]:
    """For one output: intervals that hold the image, and intervals that lie within it."""
    pieces, cut, parts = enclosure_of(bracket), bracket.expansions, []
    while (cut.tensors or cut.children) and 0 < pieces.size < MOST_PIECES:
        least = cut.volumes(pieces.centre - pieces.half, pieces.centre + pieces.half)[0]
        is_cut = (least < 0.999999 * pieces.half[:, 0]) & (pieces.half[:, 0] > FINEST_HALF)
        parts.append(pieces.taken(~is_cut))
        pieces = may_hold_points(pieces.taken(is_cut).halved(), cut)
    outer, gaps = _merged(Pieces.joined([*parts, pieces])), _merged(outside_inner_set(bracket))
    edges = [-1.0, *(end for gap in gaps for end in gap), 1.0]
    inner = [[low, high] for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]
    return {"outer": _in_user_units(bracket, outer, 1), "inner": _in_user_units(bracket, inner, -1)}


def _merged(pieces: Pieces) -> list[list[float]]:
    """Rounded outward, in unit coordinates."""
    low = np.maximum(-furthest(np.array([-1.0]), *pieces), (pieces.centre - pieces.half)[:, 0])
    high = np.minimum(furthest(np.array([1.0]), *pieces), (pieces.centre + pieces.half)[:, 0])
    merged: list[list[float]] = []
    for start, stop in sorted(zip(low.tolist(), high.tolist(), strict=True)):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        elif start <= stop:
            merged.append([start, stop])
    return merged


def _in_user_units(bracket: Bracket, intervals: list[list[float]], side: int) -> list[list[float]]:
    """Rounded outward if `side` is 1, and else inward."""
    ((a, b),), axis, found = bracket.region, bracket.claim.axes[0][0], []
    for interval in intervals:
        low, high = sorted((a + b + exactly(end) * (b - a)) / (2 * axis) for end in interval)
        found.append([0.0 - side * above(-side * low), side * above(side * high) + 0.0])
    return sorted(each for each in found if each[0] <= each[1])
