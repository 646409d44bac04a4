"""A box, a polytope or an ellipsoid, around a result's enclosure; and what inner ones share."""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.rounded.pieces import axis_directions
from polyimage.shapes.drafts import Draft, Ellipsoid, Faces, View
from polyimage.shapes.gauges import (
    Boxes,
    Ellipsoids,
    Family,
    Fit,
    Polytopes,
    directions,
    tuned,
)
from polyimage.shapes.image import Image
from polyimage.shapes.supremum import supremum
from polyimage.support.arrays import Array
from polyimage.support.decimals import from_float

Data = dict[str, Any]
RAYS = 2048
PRECISION, PRECISION_IN_SPACE = 1e-4, 1e-3  # of a shape's size, for two outputs and for more
ROOM = 1e-7
GREEDY_CANDIDATES = 400


class Asked(NamedTuple):
    kind: str
    faces: int


def outer_shape(image: Image, asked: Asked) -> Data:
    if asked.kind == "box":  # it needs no fit, and so may have any number of outputs
        draft: Draft = box_around(image.to_user(np.zeros(image.size)), _half_sides(image))
    else:
        points = image.enclosure_points()
        view = View.of(points, points.mean(axis=0))
        points = _outermost(view.seen(points))
        family, starts = starts_for(asked, view, image, points)
        fit = min((tuned(family, start, points, 1) for start in starts), key=lambda f: f.log_volume)
        draft = draft_of(asked, family, fit, view, image)
    cut, precision = image.bracket.expansions, precision_for(image)
    levels = [
        supremum(image.enclosure, image.in_units([gauge]), precision, cut) + ROOM
        for gauge in draft.gauges()
    ]
    return draft.to_data(levels, 1)


def precision_for(image: Image) -> float:
    return PRECISION if image.size <= 2 else PRECISION_IN_SPACE


def _half_sides(image: Image) -> list[fmpq]:
    """Of the box around the enclosure."""
    sides = [(high - low) / 2 for low, high in image.bracket.bounds]
    return [from_float(side or 1.0) for side in sides]


def box_around(centre: list[fmpq], widths: list[fmpq], is_centred: bool = False) -> Faces:
    size = len(centre)
    rows = [[fmpq(sign * (i == j)) for j in range(size)] for i in range(size) for sign in (-1, 1)]
    return Faces("box", centre, rows, [width for width in widths for _ in range(2)], is_centred)


def _outermost(points: Array) -> Array:
    """Those that reach furthest in some direction."""
    parts = np.array_split(directions(2 * RAYS, points.shape[1]), 1 + len(points) // 2000)
    return np.asarray(
        points[np.unique(np.concatenate([(part @ points.T).argmax(axis=1) for part in parts]))]
    )


def starts_for(asked: Asked, view: View, image: Image, points: Array) -> tuple[Family, list[Array]]:
    size = image.size
    if asked.kind == "ellipsoid":
        return Ellipsoids(), [np.eye(size + 1, size)]
    axes = np.linalg.inv(view.from_user(image))
    axes = axis_directions(size) @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    if asked.kind == "box":
        return Boxes(axes), [np.zeros(2 * size), np.log((points @ axes.T).max(axis=0))]

    def touching(normals: Array) -> Array:
        return np.asarray(normals / (points @ normals.T).max(axis=0).clip(1e-6)[:, None])

    candidates = touching(np.vstack([axes, directions(GREEDY_CANDIDATES, size)]))
    return Polytopes(), [touching(_spread(asked.faces, size)), _greedy(candidates, asked.faces)]


def _spread(count: int, size: int) -> Array:
    """Unit vectors that repel each other, so that they bound a polytope."""
    vectors = directions(count, size)
    for _ in range(200 if size > 2 else 0):
        gaps = vectors[:, None] - vectors
        pushes = (gaps / ((gaps**2).sum(axis=2, keepdims=True) + 1e-3) ** 1.5).sum(axis=1)
        vectors = vectors + pushes / count
        vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _greedy(candidates: Array, count: int) -> Array:
    """Each next face is the one that cuts most from the volume."""
    size = candidates.shape[1]
    heights = candidates @ directions(RAYS, size).T
    gauges, chosen = heights.max(axis=0) / 10, []
    for _ in range(count):
        chosen.append(int((np.maximum(heights, gauges) ** -size).sum(axis=1).argmin()))
        gauges = np.maximum(gauges, heights[chosen[-1]])
    return candidates[list(dict.fromkeys(chosen))]


def draft_of(asked: Asked, family: Family, fit: Fit, view: View, image: Image) -> Draft:
    if asked.kind == "ellipsoid":
        return Ellipsoid.of(np.vstack([fit.shape[:-1] / fit.scale, fit.shape[-1]]), view, image)
    return Faces.of(asked.kind, rows_of(family, fit), view, image)


def rows_of(family: Family, fit: Fit) -> Array:
    return (family.rows(fit.shape) if isinstance(family, Boxes) else fit.shape) / fit.scale
