"""A panel of two outputs: B, the enclosure, its cells and the witnesses."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from polyimage.plots import style
from polyimage.plots.contours import enclosure_path
from polyimage.plots.frame import Frame
from polyimage.plots.probing import spread_out, witnesses_in_region
from polyimage.plots.scene import Array


def draw_plane(axes: Axes, frame: Frame, limits: Array) -> None:
    """The part of a two-output scene that lies within `limits`."""
    frame.set_axes(axes, (0, 1), limits)
    corners = frame.to_unit(np.array(list(product(*limits.T))))
    window = np.array([corners.min(axis=0), corners.max(axis=0)]).clip(-1, 1)
    if (window[0] >= window[1]).any():
        window = np.array([[-1.0, -1.0], [1.0, 1.0]])
    path = enclosure_path(frame.scene, window)
    draw_enclosure(axes, Path(frame.from_unit(np.asarray(path.vertices)), path.codes), "enclosure")
    has_witnesses = draw_witnesses(axes, frame, (0, 1), limits, bins=64)
    draw_region(axes, frame, (0, 1))
    if len(frame.scene.cells) > 1:
        _draw_cells(axes, frame)
    if not len(path) and not has_witnesses:
        style.say_empty(axes)


def draw_enclosure(axes: Axes, path: Path, label: str) -> None:
    if len(path):
        # Unlike add_patch, add_artist does not walk the path to find limits that are set already.
        axes.add_artist(PathPatch(path, **style.ENCLOSURE, joinstyle="round", label=label))


def draw_witnesses(axes: Axes, frame: Frame, pair: Sequence[int], limits: Array, bins: int) -> bool:
    """Returns whether there were any to draw."""
    points = frame.from_unit(witnesses_in_region(frame.scene))[:, list(pair)]
    points = spread_out(points, limits[:, list(pair)], bins)
    if len(points):
        size = 1.7 if len(points) > 30 else 3.5
        axes.plot(
            *points.T, **style.DOTS, markersize=size, color=style.DOT, alpha=0.7, label="witnesses"
        )
    return len(points) > 0


def draw_region(axes: Axes, frame: Frame, pair: Sequence[int]) -> None:
    axes.plot(*frame.outline(pair).T, **style.REGION, label="region B")


def _draw_cells(axes: Axes, frame: Frame) -> None:
    cells = frame.scene.cells
    rings = np.stack([cells[:, [0, 1, 1, 0, 0], 0], cells[:, [0, 0, 1, 1, 0], 1]], axis=-1)
    outlines = LineCollection(
        list(frame.from_unit(rings)), **style.CELLS, zorder=1.5, label="cells"
    )
    axes.add_collection(outlines, autolim=False)
    outlines.set_clip_path(Polygon(frame.outline((0, 1)), transform=axes.transData))
