"""The inner set, by the theorem of Poincaré and Miranda.

A patch is x(t, s) = Σ_c weight_c(t)·corner_c + Σ s_i·thickness_i, multilinear in t ∈ [-1, 1]^d,
with one s_i ∈ [-1, 1] for each equality h_i. Let every inequality hold and everything be defined on
all of it, and let h_i have the sign of s_i where s_i = ±1. Let q_j, a linear function of the
outputs, be below low_j where t_j = -1 and above high_j where t_j = 1, wherever h = 0. Then every q
between low and high is the image of a point of S. With d = 0, the patch holds a point of S.
"""

from collections.abc import Iterator
from functools import cache, partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import Check
from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array, Indices, unpack
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.partition import Partition
from polyimage.checker.rounded.quadratic import MOST_INPUTS, Quadratic, layout
from polyimage.checker.rounded.rounding import UNDERFLOW, sum_error, up, up_size
from polyimage.checker.rounded.slabs import along, slab_share
from polyimage.errors import require

PIECES = (1, 2, 4, 8)  # along each t; powers of two keep the weights exact


def _kronecker(factors: list[Any]) -> Any:
    return reduce(np.kron, [np.ones((1, 1)), *factors])


@cache
def _weights(span: int, pieces: int, has_faces: bool) -> Array:
    """(piece, monomial, corner): the patch's coefficients on each piece, of its body or faces."""
    body = [(-1 + (2 * i + 1) / pieces, 1 / pieces) for i in range(pieces)]
    parts = [[body] * span]
    if has_faces:
        parts = [
            [[(s, 0)] if i == j else body for i in range(span)]
            for j in range(span)
            for s in (-1, 1)
        ]
    lines = [each for part in parts for each in product(*part)]
    factors = [[np.array([[1 - c, 1 + c], [-r, r]]) / 2 for c, r in line] for line in lines]
    return np.array([_kronecker(each) for each in factors])


def _inputs(corners: Array, thickness: Array, weights: Array, degree: int) -> list[Form]:
    """Column piece · k + i is patch i. With degree 1, each product of t's is one more symbol."""
    forms, count = [], len(weights) * len(corners)
    at_vertices = _kronecker([[[1, -1], [1, 1]]] * (corners.shape[1].bit_length() - 1))
    for values, across in zip(corners.T, np.tile(thickness.T, len(weights)), strict=True):
        linear = np.einsum("pmc,ck->mpk", weights, values).reshape(-1, count)
        # Each of the N coefficients is a sum of N terms, whose sizes add up to at most the largest
        # corner. A vertex sums the coefficients, so a term has 2N roundings: well below 4N + 8.
        size = len(values) * abs(values).max(axis=0)
        error = np.tile(sum_error(size, 4 * len(values) + 8), len(weights))
        vertices = np.dot(at_vertices, linear)  # where a multilinear function has its extremes
        reach = error + up_size(abs(across).sum(axis=0), len(across)) + UNDERFLOW
        top = up(np.array([-vertices.min(axis=0), vertices.max(axis=0)]) + reach)
        if degree == 2:
            forms.append(_of_second_order(linear, across, error + UNDERFLOW, top))
        else:
            forms.append(Form.settled(np.vstack([linear, across]), error + UNDERFLOW, top))
    return forms


def _of_second_order(monomials: Array, across: Array, error: Array, top: Array) -> Form:
    """The symbols are the t's and then the s's. A product of three t's joins the error."""
    span = len(monomials).bit_length() - 1
    linear = np.zeros((Quadratic.length(span + len(across)), len(error)))
    count, first, second = layout(len(linear))
    bits = 2 ** np.arange(span)[::-1]
    linear[: 1 + count] = np.vstack([monomials[0], monomials[bits], across])
    pairs = np.flatnonzero(second < span)
    linear[1 + 2 * count + pairs] = monomials[bits[first[pairs]] + bits[second[pairs]]]
    higher = monomials[np.bitwise_count(np.arange(len(monomials))) > 2]
    return Quadratic.settled(linear, up_size(error + abs(higher).sum(axis=0), 4), top)


def patch_degree(model: Model) -> int:
    """The highest that the forms on this model's patches may have."""
    symbols = model.size + model.equalities.stop - model.equalities.start
    return 2 if symbols <= MOST_INPUTS and not model.symbols else 1


class Patches:
    """`corners` is (k, 2^d, n), t_0 being the highest bit. `thickness` is (k, equalities, n)."""

    def __init__(
        self, model: Model, corners: Array, thickness: Array, pieces: int, degree: int = 1
    ) -> None:
        self.model, self._parts = model, (corners, thickness)
        self._shape = corners.shape[1].bit_length() - 1, pieces
        require(degree in (1, patch_degree(model)), "forms of degree 2 do not suit the problem")
        self._degree = degree
        self._first_s = 1 + self._shape[0] if degree == 2 else corners.shape[1]  # in a linear part
        inputs = _inputs(corners, thickness, _weights(*self._shape, False), degree)
        self.rows = rows = model.evaluate(inputs)
        bounds = model.bounds[:, model.inputs].T
        tests = [
            (x.top < ends[:, None]).all(axis=0) for x, ends in zip(inputs, bounds, strict=True)
        ]
        for g, is_strict in zip(rows[model.inequalities], model.is_strict, strict=True):
            tests.append(g.top[0] < 0 if is_strict else g.top[0] <= 0)
        # h_i has the sign of s_i at s_i = ±1 if its slope in s_i outweighs all the rest of it.
        for i, h in enumerate(rows[model.equalities], start=self._first_s):
            tests.append(2 * h.linear[i] > up_size(h.size, len(h.linear) + 3))
        tests += [(form.top < 0).any(axis=0) for form in rows[model.equalities.stop :]]
        whole = np.rint(corners[:, :1]) == corners
        is_whole = (whole.all(axis=1) & (thickness == 0).all(axis=1))[:, model.integers].all(axis=1)
        self.are_in_set = (
            np.reshape(tests, (-1, len(corners))).all(axis=0) & is_whole & model.has_room
        )

    def limits(self, centre: Array, half: Array, axis: Indices, normal: Array) -> Array:
        """(k, m, 2): low and high, for q_j = e_j, but q_axis = normal · e."""
        weights, size = _weights(*self._shape, True), self.model.size
        rows = self.model.evaluate(_inputs(*self._parts, weights, self._degree))
        frame = np.where(
            np.arange(size)[:, None, None] == axis[:, None], normal, np.eye(size)[:, None]
        )
        normals = np.repeat(frame, len(weights) // size, axis=0).reshape(-1, size)
        centre, half = (np.tile(each, (len(weights), 1)) for each in (centre, half))
        q = along(rows[:size], centre, half, normals)
        # Only points with h = 0 count, so any multiple of h may be added: cancel the thickness.
        columns = enumerate(rows[self.model.equalities], start=self._first_s)
        terms = [(np.nan_to_num(-q.linear[i] / h.linear[i]), h) for i, h in columns]
        top = Form.combination([(1, q), *terms], 0.0, 0.0).top.reshape(2, size, 2, -1, len(axis))
        return np.stack([top[1, :, 0].max(axis=1), -top[0, :, 1].max(axis=1)]).T


def read_patches(model: Model, data: Data, span: int) -> tuple[Array, Array]:
    count, equalities = len(model.inputs), model.equalities.stop - model.equalities.start
    both = unpack(data["patches"], "<f8", 2**span + equalities, count)
    require(np.isfinite(both).all(), "a patch is not made of numbers")
    return both[:, : 2**span], both[:, 2**span :]


class Covers(NamedTuple):
    """What each patch claims to cover in its cell: limits[j, 0] <= q_j <= limits[j, 1].

    Here q_j = e_j, but q_axis = normal · e.
    """

    centre: Array
    half: Array
    axes: Indices
    normals: Array
    limits: Array

    def taken(self, rows: Indices) -> "Covers":
        return Covers._make(column[rows] for column in self)


class InnerSet:
    """In each of `leaves`, the part of the cell where limits[j, 0] <= q_j <= limits[j, 1].

    A leaf's patch may have been made for a larger cell that holds it.
    """

    def __init__(self, partition: Partition, data: Data) -> None:
        self.leaves, size = unpack(data["leaves"], "<u4").astype(np.int64), partition.half.shape[1]
        cells = own = partition.leaves[self.leaves]
        sources = np.arange(len(own))
        if "cells" in data:
            cells, sources = unpack(data["cells"], "<u4"), unpack(data["sources"], "<u4")
        axes = unpack(data["axes"], "u1")
        normals = unpack(data["normals"], "<f8", size)
        limits = unpack(data["limits"], "<f8", size, 2)
        self._data = data
        self._covers = Covers(partition.centre[cells], partition.half[cells], axes, normals, limits)
        is_complete = len(cells) == len(axes) == len(normals) == len(limits)
        require(is_complete and len(sources) == len(own), "a patch lacks a part")
        centre, half, covers = (
            partition.centre[own],
            partition.half[own],
            self._covers.taken(sources),
        )
        is_nested = (abs(centre - covers.centre) + half <= covers.half).all()
        require(is_nested and (np.diff(self.leaves) > 0).all(), "bad patches")
        self.axes = covers.axes
        self.normals, self.limits = seen_from(centre, half, *covers)

    def checks(self, model: Model) -> Iterator[Check]:
        return checks_of_patches(model, self._data, self._covers)


def checks_of_patches(model: Model, data: Data, covers: Covers) -> Iterator[Check]:
    leading = covers.normals[np.arange(len(covers.axes)), covers.axes]
    require((leading != 0).all() and (abs(covers.normals) <= 4).all(), "a patch has a bad normal")
    pieces = unpack(data["pieces"], "u1")
    corners, thickness = read_patches(model, data, model.size)
    is_complete = len(corners) == len(covers.axes) == len(pieces)
    require(model.size <= 3 and is_complete, "a patch lacks a part")
    require(np.isin(pieces, PIECES).all(), "bad patches")
    degree = data.get("degree", 1)
    for count in PIECES:
        rows = np.flatnonzero(pieces == count)
        batch = max(1, model.patch_batch // count**model.size)
        for first in range(0, len(rows), batch):
            own = rows[first : first + batch]
            yield partial(
                _check_patches,
                model,
                count,
                degree,
                corners[own],
                thickness[own],
                covers.taken(own),
            )


@np.errstate(all="ignore")
def _check_patches(
    model: Model, pieces: int, degree: int, corners: Array, thickness: Array, covers: Covers
) -> None:
    patches = Patches(model, corners, thickness, pieces, degree)
    require(patches.are_in_set.all(), "a patch is not shown to lie in S")
    proved = patches.limits(covers.centre, covers.half, covers.axes, covers.normals)
    is_within = (proved - covers.limits) * [-1, 1] > 0
    require(is_within.all(), "a patch does not cover its part of the inner set")


def seen_from(
    centre: Array,
    half: Array,
    outer_centre: Array,
    outer_half: Array,
    axes: Indices,
    normals: Array,
    limits: Array,
) -> tuple[Array, Array]:
    """Normals and limits of larger cells, in the units of cells within them, rounded inward."""
    shift, ratio = (centre - outer_centre) / outer_half, half / outer_half  # both are exact
    is_axis, most = np.arange(half.shape[1]) == axes[:, None], ratio.max(axis=1, keepdims=True)
    shift = np.where(is_axis, (normals * shift).sum(axis=1, keepdims=True), shift)
    doubt = sum_error(abs(limits) + 16, 8)  # a shift has at most 3 terms, each at most 4
    limits = limits - shift[..., None] + doubt * [1, -1]
    return normals * (ratio / most), limits / np.where(is_axis, most, ratio)[..., None]


def inner_share(axes: Indices, normals: Array, limits: Array) -> Array:
    """Of each cell, rounded down: a smaller box, cut by a slab."""
    is_axis = np.arange(normals.shape[1]) == axes[:, None]
    low, high = np.where(is_axis[..., None], [-1, 1], limits.clip(-1, 1)).transpose(2, 0, 1)
    radius = ((high - low) / 2).clip(0)
    offsets = limits[is_axis] - (normals * (low + high) / 2).sum(axis=1)[:, None]
    # |normal · e| <= 12 in the cell, so the rounding of a limit beyond 20 cannot matter.
    offsets += sum_error(12.0 + 20.0, 8) * np.array([1, -1])
    return slab_share(normals * radius, offsets, -1) * radius.prod(axis=1)
