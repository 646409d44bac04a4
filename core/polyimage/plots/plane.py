"""A panel of two outputs: B, the enclosure, its cells and the witnesses."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from polyimage.plots import style
from polyimage.plots.contours import enclosure_path
from polyimage.plots.frame import Frame
from polyimage.plots.probing import in_enclosure, spread_out, witnesses_in_region
from polyimage.plots.scene import Array, Scene

_THIN = 0.004  # of B's half side


def draw_plane(axes: Axes, frame: Frame, limits: Array) -> None:
    """The part of a two-output scene that lies within `limits`."""
    frame.set_axes(axes, (0, 1), limits)
    corners = frame.to_unit(np.array(list(product(*limits.T))))
    window = np.array([corners.min(axis=0), corners.max(axis=0)]).clip(-1, 1)
    if (window[0] >= window[1]).any():
        window = np.array([[-1.0, -1.0], [1.0, 1.0]])
    path, inner = _outline(frame, frame.scene, window), frame.scene.inner()
    if inner is None:
        draw_enclosure(axes, path, "enclosure")
    else:
        draw_enclosure(axes, path, "enclosure, undecided")
        draw_enclosure(axes, _outline(frame, inner, window), "inner set", style.INNER)
        draw_enclosure(axes, path, "", style.ENCLOSURE | {"facecolor": "none"})
    _draw_thin_parts(axes, frame, path)
    has_witnesses = draw_witnesses(axes, frame, (0, 1), limits, bins=64)
    draw_region(axes, frame, (0, 1))
    if len(frame.scene.cells) > 1:
        _draw_cells(axes, frame)
    if not len(path) and not has_witnesses:
        style.say_empty(axes)


def _outline(frame: Frame, scene: Scene, window: Array) -> Path:
    path = enclosure_path(scene, window)
    return Path(frame.from_unit(np.asarray(path.vertices)), path.codes)


def _draw_thin_parts(axes: Axes, frame: Frame, outline: Path) -> None:
    """What the outline's grid is too coarse for: known lines, and the places of witnesses."""
    scene, label = frame.scene, "" if len(outline) else "enclosure"
    if scene.thin_parts is not None and len(scene.thin_parts):
        lines = LineCollection(
            list(frame.from_unit(scene.thin_parts)), color=style.EDGE, label=label
        )
        lines.set(linewidth=1.6, capstyle="round", zorder=0.9)
        axes.add_collection(lines, autolim=False)
        return
    points = witnesses_in_region(scene)
    steps = _THIN * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    has_room = np.any([in_enclosure(scene, points + step) for step in steps], axis=0)
    if len(points := frame.from_unit(points[~has_room])):
        axes.plot(
            *points.T, **style.DOTS, markersize=2.6, color=style.EDGE, zorder=0.9, label=label
        )


def draw_enclosure(
    axes: Axes, path: Path, label: str, look: dict[str, Any] = style.ENCLOSURE
) -> None:
    if len(path):
        # Unlike add_patch, add_artist does not walk the path to find limits that are set already.
        axes.add_artist(PathPatch(path, **look, joinstyle="round", label=label))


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
