"""The bound on a Pareto front: every point of a cell's enclosure is no better than some corner."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly

from polyimage.checker.exact.polynomial import Poly, Ring, natural, norm
from polyimage.errors import require

Ranges = Mapping[int, tuple[fmpq, fmpq]]  # coordinate -> (lower, upper)


def on_unit_box(poly: Poly, ranges: Ranges) -> fmpq_mpoly:
    """The polynomial in variables that run over [-1, 1] as the coordinates run over the box."""
    images = {v: Poly.variable(v) * ((b - a) / 2) + (a + b) / 2 for v, (a, b) in ranges.items()}
    return Ring(list(ranges)).compose(poly, images)


def is_negative_on(poly: Poly, ranges: Ranges) -> bool:
    scaled = on_unit_box(poly, ranges)
    middle = scaled[(0,) * len(ranges)]
    return bool(middle + norm(scaled - middle) < 0)


def halves(ranges: Ranges, coordinate: int) -> tuple[Ranges, Ranges]:
    low, high = ranges[coordinate]
    middle = (low + high) / 2
    return {**ranges, coordinate: (low, middle)}, {**ranges, coordinate: (middle, high)}


def check_cover(
    cover: Sequence[Any],
    ranges: Ranges,
    inequalities: Sequence[Poly],
    goals: Sequence[str],
    corners: Sequence[Sequence[fmpq]],
) -> None:
    """`cover` lists a bisection of the cell in preorder, with a verdict on each piece."""
    pending = [ranges]
    for verdict, index in cover:
        piece = pending.pop()
        if verdict == "halve":
            pending += reversed(halves(piece, list(piece)[natural(index)]))
        elif verdict == "outside":
            require(is_negative_on(inequalities[natural(index)], piece), "a piece is not outside")
        else:
            require(verdict == "behind", "unknown verdict on a piece")
            corner = corners[natural(index)]
            for goal, at, (low, high) in zip(goals, corner, piece.values(), strict=True):
                require(at <= low if goal == "min" else at >= high, "a piece beats its corner")
    require(not pending, "part of a cell has no verdict")
