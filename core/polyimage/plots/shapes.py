"""A shape's outline, drawn over the picture of its result. It may reach beyond B."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.probing import grid_nodes
from polyimage.plots.scene import Array

_NODES = 500  # along each side of a plane
_WIDEST = 3.0  # in half sides of B: how far a shape is followed
_LOOK: dict[str, Any] = {"color": style.BOUND, "linewidth": 1.5, "zorder": 3}


def points_of_shape(frame: Frame) -> Array:
    """Many of its points, in the frame's units, crowded toward its edge."""
    assert frame.scene.shape is not None
    slack, size, rng = frame.scene.shape[1], len(frame.center), np.random.default_rng(0)
    trials = np.vstack([rng.uniform(-1, 1, (60_000, size)), frame.scene.witnesses])
    inside = trials[slack(trials) >= 0][:20_000]
    if not len(inside):  # it is small: climb toward it
        inside = trials[np.argsort(-slack(trials))[:50]]
        for spread in np.geomspace(0.3, 1e-5, 60):
            trials = np.vstack(
                [inside, *(inside + spread * rng.normal(size=inside.shape) for _ in range(8))]
            )
            inside = trials[np.argsort(-slack(trials))[:50]]
        inside = inside[slack(inside) >= 0]
    if not len(inside):
        return inside
    # Each point wanders in a direction of its own, for as long as it stays within.
    points = inside[rng.integers(len(inside), size=8000)]
    aims = rng.normal(size=points.shape) * (rng.random(points.shape) < 2 / size)
    aims = aims @ (frame.scene.matrix / frame.reach[:, None])
    for spread in np.tile(np.geomspace(0.3, 0.003, 40), 3):
        steps = rng.normal(size=points.shape) * spread
        trials = (points + steps * np.sign((steps * aims).sum(axis=1, keepdims=True))).clip(
            -_WIDEST, _WIDEST
        )
        points = np.where((slack(trials) >= 0)[:, None], trials, points)
    return frame.from_unit(np.vstack([inside, points]))


def widen_to_shape(frame: Frame, points: Array) -> None:
    if len(points):
        room = 0.03 * frame.reach
        frame.limits = np.array(
            [
                np.minimum(frame.limits[0], points.min(axis=0) - room),
                np.maximum(frame.limits[1], points.max(axis=0) + room),
            ]
        )


def draw_outline(axes: Axes, frame: Frame) -> None:
    """For two outputs."""
    assert frame.scene.shape is not None
    label, slack = frame.scene.shape
    low, high = frame.limits
    nodes = low + (high - low) * grid_nodes((_NODES, _NODES)) / (_NODES - 1)
    values = slack(frame.to_unit(nodes)).reshape(_NODES, _NODES)
    if values.min() < 0 < values.max():
        x, y = nodes.T.reshape(2, _NODES, _NODES)
        axes.contour(
            x, y, values, [0], colors=_LOOK["color"], linewidths=_LOOK["linewidth"], zorder=3
        )
    axes.plot([], [], **_LOOK, label=label)


def draw_on_line(axes: Axes, frame: Frame) -> None:
    """For one output."""
    assert frame.scene.shape is not None
    label, slack = frame.scene.shape
    nodes = np.linspace(frame.limits[0], frame.limits[1], 4000)
    heights = np.where(slack(frame.to_unit(nodes)) >= 0, 0.55, np.nan)
    axes.plot(
        nodes[:, 0], heights, color=style.BOUND, linewidth=3, solid_capstyle="butt", label=label
    )


def draw_outlines(panels: Mapping[tuple[int, int], Axes], frame: Frame, points: Array) -> None:
    """For more outputs: the hull of its points' shadow on each pair."""
    from scipy.spatial import ConvexHull

    if frame.scene.shape is None or len(points) <= 2:
        return
    for pair, axes in panels.items():
        shadow = points[:, list(pair)]
        ring = ConvexHull(shadow / frame.reach[list(pair)], qhull_options="QJ").vertices
        label = f"{frame.scene.shape[0]} (hull of its shadow)"
        axes.plot(*shadow[[*ring, ring[0]]].T, **_LOOK, label=label)
