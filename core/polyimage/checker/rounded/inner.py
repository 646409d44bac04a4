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
from typing import Any

import numpy as np

from polyimage.checker.budget import Check
from polyimage.checker.claim import Data
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import EPSILON, UNDERFLOW, Array, Form, up
from polyimage.checker.rounded.partition import Partition, along, slab_share, unpack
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


def _inputs(corners: Array, thickness: Array, weights: Array) -> list[Form]:
    """Each product of some t's is a symbol of its own. Column piece · k + i is patch i."""
    forms, count = [], len(weights) * len(corners)
    at_vertices = _kronecker([[[1, -1], [1, 1]]] * (corners.shape[1].bit_length() - 1))
    for values, across in zip(corners.T, np.tile(thickness.T, len(weights)), strict=True):
        linear = np.einsum("pmc,ck->mpk", weights, values).reshape(-1, count)
        error = np.tile(
            4 * (len(values) + 2) ** 2 * EPSILON * abs(values).max(axis=0), len(weights)
        )
        vertices = np.dot(at_vertices, linear)  # where a multilinear function has its extremes
        reach = error + abs(across).sum(axis=0) * (1 + len(across) * EPSILON) + UNDERFLOW
        top = up(np.array([-vertices.min(axis=0), vertices.max(axis=0)]) + reach)
        forms.append(Form.settled(np.vstack([linear, across]), error + UNDERFLOW, top))
    return forms


class Patches:
    """`corners` is (k, 2^d, n), t_0 being the highest bit. `thickness` is (k, equalities, n)."""

    def __init__(self, model: Model, corners: Array, thickness: Array, pieces: int) -> None:
        self.model, self._parts = model, (corners, thickness)
        self._shape = corners.shape[1].bit_length() - 1, pieces
        inputs = _inputs(corners, thickness, _weights(*self._shape, False))
        self.rows = rows = model.evaluate(inputs)
        bounds = model.bounds[:, model.inputs].T
        tests = [
            (x.top < ends[:, None]).all(axis=0) for x, ends in zip(inputs, bounds, strict=True)
        ]
        for g, is_strict in zip(rows[model.inequalities], model.is_strict, strict=True):
            tests.append(g.top[0] < 0 if is_strict else g.top[0] <= 0)
        for i, h in enumerate(rows[model.equalities], start=corners.shape[1]):
            tests.append(2 * h.linear[i] > h.size * (1 + (len(h.linear) + 3) * EPSILON))
        tests += [(form.top < 0).any(axis=0) for form in rows[model.equalities.stop :]]
        whole = np.rint(corners[:, :1]) == corners
        is_whole = (whole.all(axis=1) & (thickness == 0).all(axis=1))[:, model.integers].all(axis=1)
        self.are_in_set = (
            np.reshape(tests, (-1, len(corners))).all(axis=0) & is_whole & model.has_room
        )

    def limits(self, centre: Array, half: Array, axis: Any, normal: Array) -> Array:
        """(k, m, 2): low and high, for q_j = e_j, but q_axis = normal · e."""
        weights, size = _weights(*self._shape, True), self.model.size
        rows = self.model.evaluate(_inputs(*self._parts, weights))
        frame = np.where(
            np.arange(size)[:, None, None] == axis[:, None], normal, np.eye(size)[:, None]
        )
        normals = np.repeat(frame, len(weights) // size, axis=0).reshape(-1, size)
        centre, half = (np.tile(each, (len(weights), 1)) for each in (centre, half))
        q = along(rows[:size], centre, half, normals)
        # Only points with h = 0 count, so any multiple of h may be added: cancel the thickness.
        columns = enumerate(rows[self.model.equalities], start=2**size)
        terms = [(np.nan_to_num(-q.linear[i] / h.linear[i]), h) for i, h in columns]
        top = Form.combination([(1, q), *terms], 0.0, 0.0).top.reshape(2, size, 2, -1, len(axis))
        return np.stack([top[1, :, 0].max(axis=1), -top[0, :, 1].max(axis=1)]).T


def read_patches(model: Model, data: Data, span: int) -> tuple[Array, Array]:
    count, equalities = len(model.inputs), model.equalities.stop - model.equalities.start
    both = unpack(data["patches"], "<f8", 2**span + equalities, count)
    require(np.isfinite(both).all(), "a patch is not made of numbers")
    return both[:, : 2**span], both[:, 2**span :]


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
        centre, half, axes = partition.centre, partition.half, unpack(data["axes"], "u1")
        normals, limits = (
            unpack(data["normals"], "<f8", size),
            unpack(data["limits"], "<f8", size, 2),
        )
        self._claims, self._data = (centre[cells], half[cells], axes, normals, limits), data
        require(
            {*map(len, self._claims)} == {len(cells)} and len(sources) == len(own),
            "a patch lacks a part",
        )
        leading = normals[np.arange(len(axes)), axes]
        require((leading != 0).all() and (abs(normals) <= 4).all(), "a patch has a bad normal")
        outer = [part[sources] for part in self._claims]
        is_nested = (abs(centre[own] - outer[0]) + half[own] <= outer[1]).all()
        require(is_nested and (np.diff(self.leaves) > 0).all(), "bad patches")
        self.axes, (self.normals, self.limits) = outer[2], seen_from(centre[own], half[own], *outer)

    def checks(self, model: Model) -> Iterator[Check]:
        pieces = unpack(self._data["pieces"], "u1")
        parts = (*read_patches(model, self._data, model.size), *self._claims)
        require(model.size <= 3 and {*map(len, parts)} == {len(pieces)}, "a patch lacks a part")
        require(np.isin(pieces, PIECES).all(), "bad patches")
        for count in PIECES:
            rows, step = (
                np.flatnonzero(pieces == count),
                max(1, model.patch_batch // count**model.size),
            )
            for first in range(0, len(rows), step):
                own = rows[first : first + step]
                yield partial(_check_patches, model, count, *(part[own] for part in parts))


@np.errstate(all="ignore")
def _check_patches(model: Model, pieces: int, *parts: Any) -> None:
    corners, thickness, *frames, limits = parts
    patches = Patches(model, corners, thickness, pieces)
    require(patches.are_in_set.all(), "a patch is not shown to lie in S")
    is_within = (patches.limits(*frames) - limits) * [-1, 1] > 0
    require(is_within.all(), "a patch does not cover its part of the inner set")


def seen_from(centre: Array, half: Array, *claims: Any) -> tuple[Array, Array]:
    """Normals and limits of larger cells, in the units of cells within them, rounded inward."""
    outer_centre, outer_half, axes, normals, limits = claims
    shift, ratio = (centre - outer_centre) / outer_half, half / outer_half  # both are exact
    is_axis, most = np.arange(half.shape[1]) == axes[:, None], ratio.max(axis=1, keepdims=True)
    shift = np.where(is_axis, (normals * shift).sum(axis=1, keepdims=True), shift)
    limits = limits - shift[..., None] + 8 * EPSILON * (abs(limits) + 16) * [1, -1]
    return normals * (ratio / most), limits / np.where(is_axis, most, ratio)[..., None]


def inner_share(axes: Any, normals: Array, limits: Array) -> Array:
    """Of each cell, rounded down: a smaller box, cut by a slab."""
    is_axis = np.arange(normals.shape[1]) == axes[:, None]
    low, high = np.where(is_axis[..., None], [-1, 1], limits.clip(-1, 1)).transpose(2, 0, 1)
    radius = ((high - low) / 2).clip(0)
    offsets = limits[is_axis] - (normals * (low + high) / 2).sum(axis=1)[:, None]
    offsets += 256 * EPSILON * np.array([1, -1])
    return slab_share(normals * radius, offsets, -1) * radius.prod(axis=1)
