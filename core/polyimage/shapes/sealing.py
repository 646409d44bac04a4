"""Closing the cracks in an inner set, before a shape is fitted into it."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from polyimage.checker.rounded.inner import patch_degree
from polyimage.checker.rounded.pieces import Pieces, outside_inner_set
from polyimage.checker.rounded.seals import limits_of_whole_cells
from polyimage.proof.cells import Cells, Fillings
from polyimage.proof.costs import least_batch_work, patching_work
from polyimage.proof.frame import Frame
from polyimage.proof.packing import pack
from polyimage.provers.boxes.probing import probe
from polyimage.provers.patches.filling import fill
from polyimage.shapes.image import Image, vertices_by_piece
from polyimage.support.arrays import Array, Mask

SEALING_WORK = 4.0  # as predicted
SHALLOW = 0.002  # of the image's half width: a crack that reaches no deeper is left
SMALLEST = 16  # times less than that: a box that still gets no seal is left
MOST_PIECES = 50_000
STARTS = 4  # for each box's local solves
NEAR = 64  # seeds, of which the starts are drawn afresh: the nearest may all lie on a fold


@dataclass
class Reached:
    """The inner set with its seals."""

    image: Image
    outside: Pieces  # they hold all the rest of B
    seals: Fillings
    data: dict[str, Any] | None  # the seals' proof

    def holds(self, points: Array) -> Mask:
        is_held = self.image.surely_reaches(points)
        for half in np.unique(self.seals.half, axis=0):
            rows, own = np.flatnonzero(~is_held), (self.seals.half == half).all(axis=1)
            sealed, places = (
                _numbers(each, half) for each in (self.seals.centre[own], points[rows])
            )
            is_held[rows] = np.isin(places, sealed) & (abs(points[rows]) < 1).all(axis=1)
        return is_held


def _numbers(points: Array, half: Array) -> Array:
    """Of the boxes of this size that they lie in."""
    return np.asarray(np.floor((points + 1) / (2 * half)) @ np.cumprod([1, *1 / half[:-1]]))


def sealed(image: Image) -> Reached:
    """Pieces that reach deep into the enclosure are halved, and sealed where they lie within it."""
    frame, pieces, parts = image.frame(), outside_inner_set(image.bracket), []
    model, work, rng = frame.reacher.model, 0.0, np.random.default_rng(0)
    seals, shallow = [Fillings.none(model, 0)], SHALLOW * frame.extents()
    corners = np.array(list(product((-1.0, 1.0), repeat=image.size)))

    def are_enclosed(points: Array, radius: Array) -> Mask:
        around = points[:, None] + radius[:, None] * corners
        return np.asarray(
            image.may_hold(around.reshape(-1, image.size)).reshape(around.shape[:2]).all(axis=1)
        )

    while 0 < pieces.size < MOST_PIECES and work < SEALING_WORK:
        owners, vertices = vertices_by_piece(pieces)
        is_deep = np.zeros(pieces.size, dtype=bool)
        is_deep[owners[are_enclosed(vertices, np.maximum(pieces.half[owners] / 4, shallow))]] = True
        parts.append(pieces.taken(~is_deep))
        pieces = pieces.taken(is_deep)
        rows = np.flatnonzero(are_enclosed(pieces.centre, 0.999 * pieces.half))
        rows = rows[np.argsort(-pieces.half[rows].prod(axis=1), kind="stable")]
        rows = rows[: 1 + int((SEALING_WORK - work) / patching_work(frame))]
        is_open = np.ones(pieces.size, dtype=bool)
        if len(rows):
            found = _patches(frame, pieces.centre[rows], pieces.half[rows], rng)
            needed = limits_of_whole_cells(found.axis, found.normal)
            is_sealed = (found.share > 0) & ((found.limits - needed) * [-1, 1] >= 0).all(
                axis=(1, 2)
            )
            seals.append(found[is_sealed])
            is_open[rows[is_sealed]] = False
            work += len(rows) * patching_work(frame) + least_batch_work(model)
        is_small = (pieces.half < shallow / SMALLEST).all(axis=1)
        parts.append(pieces.taken(is_open & is_small))
        pieces = pieces.taken(is_open & ~is_small).halved()
    every = Fillings.joined(seals)
    return Reached(image, Pieces.joined([*parts, pieces]), every, _to_data(frame, every))


def _patches(frame: Frame, centre: Array, half: Array, rng: np.random.Generator) -> Fillings:
    images = frame.images(frame.seeds)
    nearest = np.argsort((images**2).sum(axis=1) - 2 * centre @ images.T, axis=1)[:, :NEAR]
    starts = frame.seeds[rng.permuted(nearest, axis=1)[:, :STARTS]]
    cells = Cells.unbounded(centre, half, starts, Fillings.none(frame.reacher.model, len(half)))
    return fill(frame.reacher, cells, probe(frame.reacher, cells, starts[:, :0], 0.0))


def _to_data(frame: Frame, seals: Fillings) -> dict[str, Any] | None:
    if not len(seals):
        return None
    return {
        **frame.space.to_data(),
        "centres": pack(seals.centre, "<f8"),
        "halves": pack(seals.half, "<f8"),
        "axes": pack(seals.axis, "u1"),
        "normals": pack(seals.normal, "<f8"),
        "pieces": pack(seals.pieces, "u1"),
        "degree": patch_degree(frame.reacher.model),
        "patches": pack(seals.patch, "<f8"),
    }
