"""Find the enclosure's boundary. Only the sign of `slack` is used, as it jumps between cells."""

import numpy as np
from numpy.typing import NDArray

from polyimage.plots.scene import Array, Scene

Mask = NDArray[np.bool_]
_ROUNDING = 1e-9


def in_region(scene: Scene, points: Array) -> Mask:
    if scene.is_round:
        return np.asarray(np.einsum("ij,ij->i", points, points) <= 1 + _ROUNDING)
    return np.asarray((np.abs(points) <= 1 + _ROUNDING).all(axis=1))


def in_enclosure(scene: Scene, points: Array) -> Mask:
    inside = in_region(scene, points)
    if inside.any():
        inside[inside] = scene.slack(points[inside].clip(-1, 1)) >= 0
    return inside


def witnesses_in_region(scene: Scene) -> Array:
    points = np.reshape(scene.witnesses, (-1, len(scene.names)))
    return np.asarray(points[in_region(scene, points)])


def bisect(scene: Scene, inner: Array, outer: Array, steps: int) -> Array:
    """Points close to the boundary, between each point inside and its partner outside."""
    for _ in range(steps):
        middle = (inner + outer) / 2
        is_inside = in_enclosure(scene, middle)[:, None]
        inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
    return (inner + outer) / 2


def snap_to_boundary(
    scene: Scene, vertices: Array, inside: Mask, corner: Array, step: Array
) -> Array:
    """Move a mask's contour from the midpoints of grid edges onto the boundary.

    `vertices` are in grid indices, and node i of `inside` is the point `corner + step * i`.
    """
    low, high = np.floor(vertices + 0.25).astype(int), np.ceil(vertices - 0.25).astype(int)
    is_low_inside = inside[tuple(low.T)][:, None]
    inner, outer = np.where(is_low_inside, low, high), np.where(is_low_inside, high, low)
    return bisect(scene, corner + step * inner, corner + step * outer, steps=5)


def grid_nodes(shape: tuple[int, ...]) -> Array:
    return np.indices(shape, dtype=float).reshape(len(shape), -1).T


def dilate(mask: Mask) -> Mask:
    """A two-dimensional mask and its neighbours."""
    padded = np.pad(mask, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def spread_out(points: Array, limits: Array, bins: int) -> Array:
    """One point from each square of a grid, so that dots stay few and rare corners stay shown."""
    points = points[((points >= limits[0]) & (points <= limits[1])).all(axis=1)]
    squares = ((points - limits[0]) / (limits[1] - limits[0]) * bins).astype(int)
    keys = np.ravel_multi_index(tuple(squares.T), (bins + 1,) * points.shape[1])
    return points[np.unique(keys, return_index=True)[1]]
