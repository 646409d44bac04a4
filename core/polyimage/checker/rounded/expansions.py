"""The volume of an enclosure by polynomials, bounded cell by cell.

About a cell's centre, p(e) <= c + a·e + r, where r sums the sizes of the higher coefficients. So
p >= 0 lies behind a plane, and the error falls with the square of the cell's size.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.cover import on_unit_box
from polyimage.checker.exact.polynomial import Poly, norm
from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.partition import MOST_OUTPUTS, SMALLEST_HALF, children_of
from polyimage.checker.rounded.rounding import sum_error, up_size
from polyimage.checker.rounded.slabs import furthest, share_behind
from polyimage.work import spend_on_arrays

GRID = 2**44  # boxes are moved outward to multiples of 1/GRID, so that their middles are exact
MOST_COEFFICIENTS = 100_000  # an inequality that needs more is left out, which is only looser
HALVING_ROUNDS, HALVED = 24, 16  # for a bound on an output: rounds, and boxes in each


def _tensor(poly: Poly, frame: dict[int, tuple[fmpq, fmpq]], shape: tuple[int, ...]) -> Array:
    """Its coefficients on a box, by their powers, scaled so that their sizes sum to 1."""
    scaled, tensor = on_unit_box(poly, frame), np.zeros(shape)
    for powers, value in (scaled / norm(scaled)).terms():
        tensor[tuple(map(int, powers))] = int(value.p) / int(value.q)
    return tensor


class _Cover(NamedTuple):
    """Boxes that hold the enclosure, each with a bound on one direction · w."""

    centre: Array
    half: Array
    values: Array

    def taken(self, rows: Indices | Mask) -> "_Cover":
        return _Cover(*(each[rows] for each in self))

    @staticmethod
    def joined(parts: list["_Cover"]) -> "_Cover":
        return _Cover(*map(np.concatenate, zip(*parts, strict=True)))


def _halved(cover: _Cover, direction: Array) -> tuple[_Cover, _Cover]:
    """The halves of the boxes that reach furthest, and the other boxes."""
    order = np.argsort(-cover.values, kind="stable")
    first = cover.taken(order[:HALVED])
    parent, centre, half = children_of(first.centre, first.half, 2 ** first.half.argmax(axis=1))
    no_planes = 0 * centre, np.tile([-np.inf, np.inf], (len(parent), 1))
    values = np.fmin(furthest(direction, centre, half, *no_planes), first.values[parent])
    return _Cover(centre, half, values), cover.taken(order[HALVED:])


class Expansions:
    """One cell of a checked tree of cells, with those below it, in B's unit coordinates."""

    def __init__(
        self, claim: Claim, cell: Data | None, region: Ranges, is_root: bool = True
    ) -> None:
        own = region if cell is None else read_ranges(cell["box"] or ())
        self.box = np.array([[np.inf], [-np.inf]]) * np.ones(claim.size)  # empty
        self.tensors: list[Array] = []  # the inequalities' coefficients, on `box` as [-1, 1]^m
        self.children: list[Expansions] = []
        if not own:
            return
        first, frame, units = len(claim.problem["variables"]), {}, []
        for j, ((low, high), (a, b)) in enumerate(zip(own, region, strict=True)):
            ends = [
                min(max((2 * end - a - b) / (b - a), fmpq(-2)), fmpq(2)) * GRID
                for end in (low, high)
            ]
            ends = [fmpq(ends[0].floor() - 1, GRID), fmpq(max(ends).ceil() + 1, GRID)]
            self.box[:, j] = [float(end) for end in ends]
            frame[first + j] = (a + b + ends[0] * (b - a)) / 2, (a + b + ends[1] * (b - a)) / 2
            units.append((Poly.variable(first + j) * 2 - a - b) * (1 / (b - a)))
        polys = [Poly.from_data(data) for data in cell["inequalities"]] if cell else []
        if claim.is_round and is_root:
            polys.append(Poly.of(1) - Poly.sum(w * w for w in units))
        for poly in polys:
            shape = (max(poly.degree + 1, 2),) * claim.size
            is_small = claim.size <= MOST_OUTPUTS and math.prod(shape) <= MOST_COEFFICIENTS
            if poly and is_small and poly.degree < 100:
                self.tensors.append(_tensor(poly, frame, shape))
        if cell and cell["split"]:
            self.children = [
                Expansions(claim, each, region, False) for each in cell["split"]["cells"]
            ]

    def of_leaves(self, centre: Array, half: Array, shares: Array) -> Array:
        """`volumes`, but 0 for a leaf whose planes leave it no share."""
        return self.volumes(centre - half, np.where(shares[:, None] > 0, centre + half, -np.inf))

    def volumes(self, low: Array, high: Array) -> Array:
        """(2, k): the enclosure's share of B within each box: about its least, and its most."""
        low, high = np.maximum(low, self.box[0]), np.minimum(high, self.box[1])
        volumes, met = np.zeros((2, len(low))), np.flatnonzero((low < high).all(axis=1))
        if len(met):
            low, high = low[met], high[met]
            found = whole = np.tile(((high - low) / 2).prod(axis=1).clip(1e-280), (2, 1))
            for tensor in self.tensors:
                step = max(1, 10 * MOST_COEFFICIENTS // tensor.size)
                parts = [
                    self._shares(tensor, low[i : i + step], high[i : i + step])
                    for i in range(0, len(met), step)
                ]
                found = np.minimum(found, whole * np.hstack(parts))
            if self.children:
                found = np.minimum(found, sum(each.volumes(low, high) for each in self.children))
            volumes[:, met] = found
        return volumes

    def furthest(self, directions: Array, centre: Array, half: Array, values: Array) -> Array:
        """A bound on each direction · w over the enclosure, from such bounds on boxes that hold it.

        `values` has a row for each direction. For each, the boxes that reach furthest are halved,
        and the halves that hold none of the enclosure are dropped.
        """
        if not (self.tensors or self.children) or centre.shape[1] > MOST_OUTPUTS:
            return np.asarray(values.max(axis=1))
        covers = [_Cover(centre, half, own) for own in values]
        for _ in range(HALVING_ROUNDS):
            halved = [_halved(*pair) for pair in zip(covers, directions, strict=True)]
            # One call for all the directions, since its cost hardly depends on the count.
            new = _Cover.joined([halves for halves, _ in halved])
            is_held = self.volumes(new.centre - new.half, new.centre + new.half)[1] > 0
            ends = np.cumsum([len(halves.values) for halves, _ in halved])
            for i, own in enumerate(np.split(is_held, ends[:-1])):
                halves, rest = halved[i]
                if halves.half.min() >= SMALLEST_HALF and (len(rest.values) or own.any()):
                    covers[i] = _Cover.joined([rest, halves.taken(own)])
        return np.array([cover.values.max() for cover in covers])

    def _shares(self, tensor: Array, low: Array, high: Array) -> Array:
        """(2, k): the share of each box where the polynomial is >= 0, at least and at most."""
        spend_on_arrays(20 + 8 * tensor.ndim, len(low) * (tensor.size + 4 * len(tensor) ** 2) / 4)
        afford()
        width, count, size = self.box[1] - self.box[0], len(tensor), tensor.ndim
        steps = np.array([low + high - self.box.sum(axis=0), high - low]) / width
        powers = np.concatenate(
            [np.ones((1, *steps.shape)), np.cumprod([steps] * (count - 1), axis=0)]
        )
        binomials = np.array([[math.comb(n, i) for i in range(count)] for n in range(count)], float)
        lags = abs(np.subtract.outer(np.arange(count), np.arange(count)))
        moved = tensor.reshape(1, -1)
        # Axis by axis: t^n = Σ C(n, i) centre^(n-i) (radius·e)^i.
        for centre, radius in powers.transpose(3, 1, 2, 0):
            shift = binomials * centre[:, lags] * radius[:, None, :]
            moved = (moved.reshape(len(moved), count, -1).mT @ shift).reshape(len(low), -1)
        value, slopes = moved[:, 0].copy(), moved[:, count ** np.arange(size)[::-1]]
        moved[:, [0, *count ** np.arange(size)]] = 0
        # The coefficients' sizes sum to at most 1, before and after. Along each axis a term is
        # rounded at most `count` times each in its ratios, their powers and the sum, and 4 more.
        doubt = sum_error(1.0, 4 * size * (count + 4))
        rest = up_size(abs(moved).sum(axis=1), tensor.size) + doubt
        return np.array([share_behind(-slopes, value + side * rest, side) for side in (-1, 1)])
