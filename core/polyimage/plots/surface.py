"""Three outputs: the enclosure's surface."""

from itertools import combinations, product
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from skimage.measure import marching_cubes

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.probing import (
    grid_nodes,
    in_enclosure,
    snap_to_boundary,
    spread_out,
    witnesses_in_region,
)
from polyimage.plots.scene import Array, Scene

_NODES = 48  # along each axis
_DEEPEST_SHADE = 0.6  # of the way from the enclosure's fill to its edge
_LIGHT = np.array([0.2, -0.6, 0.77])


def draw_surface(axes: Any, frame: Frame) -> None:
    scene = frame.scene
    frame.set_axes(axes, (0, 1, 2), ticks=4)
    axes.set_box_aspect((1, 1, 0.9), zoom=0.95)
    axes.view_init(elev=22, azim=-58)
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color((0.97, 0.975, 0.985, 1.0))
        axis.line.set_color(style.RULE)
    axes.add_collection(Line3DCollection(frame.from_unit(_wireframe(scene)), **style.REGION))
    triangles = frame.from_unit(triangles_of(scene, _NODES))
    if len(triangles):
        colors = _shade(triangles / frame.reach)
        # Smoothed edges would leave a pale seam between neighbouring triangles.
        mesh = Poly3DCollection(triangles, facecolors=colors, linewidths=0, antialiased=False)
        axes.add_collection(mesh)
    points = spread_out(frame.from_unit(witnesses_in_region(scene)), frame.limits, bins=14)
    axes.plot(*points.T, **style.DOTS, markersize=1.5, color=style.DOT, alpha=0.45)
    if scene.front is not None:
        attained = frame.from_user(scene.front.attained)
        axes.plot(*attained.T, **style.DOTS, markersize=2.6, color=style.ATTAINED)
    if not len(triangles) and not len(points):
        style.say_empty(axes)


def triangles_of(scene: Scene, nodes: int) -> Array:
    """The surface as (k, 3, 3) corners in unit coordinates."""
    step = np.full(3, 2 / (nodes - 1))
    shape = (nodes,) * 3
    inside = np.pad(in_enclosure(scene, step * grid_nodes(shape) - 1).reshape(shape), 1)
    if not inside.any():
        return np.empty((0, 3, 3))
    vertices, faces, _, _ = marching_cubes(inside, 0.5, method="lorensen")
    return np.asarray(snap_to_boundary(scene, vertices, inside, -1 - step, step)[faces])


def _shade(triangles: Array) -> Array:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    light = (np.abs(normals @ _LIGHT) / lengths)[:, None]
    dark, bright = np.array(to_rgb(style.EDGE)), np.array(to_rgb(style.UNDECIDED))
    return np.asarray(bright + (dark - bright) * _DEEPEST_SHADE * (1 - light.clip(0, 1)))


def _wireframe(scene: Scene) -> Array:
    """A ball's three great circles or a box's twelve edges, as lines of equal length."""
    if scene.is_round:
        angles = np.linspace(0, 2 * np.pi, 121)
        circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        return np.array([np.roll(circle, shift, axis=1) for shift in range(3)])
    corners = np.array(list(product((-1.0, 1.0), repeat=3)))
    return np.array([(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1])
