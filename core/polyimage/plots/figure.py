"""Choose and lay out the panels of a scene."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.number_line import draw_intervals
from polyimage.plots.plane import draw_plane
from polyimage.plots.probing import witnesses_in_region
from polyimage.plots.scene import Array, FrontScene, Scene
from polyimage.plots.shadows import draw_shadows
from polyimage.plots.shapes import (
    draw_on_line,
    draw_outline,
    draw_outlines,
    points_of_shape,
    widen_to_shape,
)
from polyimage.plots.staircase import draw_front, front_limits

_MOST_PAIRED = 8  # outputs, which make 28 panels
_CONSTANT = 1e-8  # of B's half side: an output whose witnesses span less does not vary


def draw(scene: Scene) -> Figure:
    """A new figure of the scene. Neither pyplot nor any global setting is touched."""
    frame = Frame(scene)
    points = points_of_shape(frame) if scene.shape else np.zeros((0, len(scene.names)))
    widen_to_shape(frame, points)
    match len(scene.names):
        case 1:
            figure = _line(frame)
        case 2:
            figure = _plane(frame) if scene.front is None else _plane_and_zoom(frame, scene.front)
        case 3:
            figure = _space(frame, points)
        case _:
            figure = _pairs(frame, points)
    if scene.shape and len(scene.names) <= 2:
        (draw_outline if len(scene.names) == 2 else draw_on_line)(figure.axes[0], frame)
    style.add_legend(figure, figure.axes)
    return figure


def _line(frame: Frame) -> Figure:
    figure = style.new_figure(frame.scene.title, 7.0, 1.0)
    draw_intervals(style.add_panel(figure, (-0.65, 0, 7.65, 1.0)), frame)
    return figure


def _plane(frame: Frame) -> Figure:
    # Ranges of a like size are probably in one unit, as a robot's are: keep their shape.
    ratio = frame.reach[0] / frame.reach[1]
    if not 0.55 <= ratio <= 2.0:
        ratio = 1.3
    height = min(5.0, 6.4 / ratio)
    width = height * ratio
    room = max(width, 4.6)  # for the legend
    figure = style.new_figure(frame.scene.title, room, height)
    draw_plane(style.add_panel(figure, ((room - width) / 2, 0, width, height)), frame, frame.limits)
    return figure


def _plane_and_zoom(frame: Frame, front: FrontScene) -> Figure:
    figure = style.new_figure(frame.scene.title, 9.8, 4.3)
    whole = style.add_panel(figure, (0, 0, 4.4, 4.2))
    close = style.add_panel(figure, (5.4, 0, 4.4, 4.2))
    zoom = front_limits(frame, front)
    for axes, limits, weight in ((whole, frame.limits, 0.8), (close, zoom, 1.1)):
        draw_plane(axes, frame, limits)
        draw_front(axes, frame, front, (0, 1), weight)
    outline = Rectangle(tuple(zoom[0]), *(zoom[1] - zoom[0]), fill=False, zorder=3)
    outline.set(edgecolor=style.INK, linewidth=0.7)
    whole.add_artist(outline)
    for spine in close.spines.values():
        spine.set(visible=True, color=style.INK, linewidth=0.7)
    return figure


def _space(frame: Frame, shape_points: Array) -> Figure:
    from polyimage.plots.surface import draw_surface  # scikit-image is slow to import

    figure = style.new_figure(frame.scene.title, 8.6, 6.0)
    space = style.add_panel(figure, (-0.9, -0.2, 6.0, 6.3), projection="3d", computed_zorder=False)
    draw_surface(space, frame)
    panels = {
        pair: style.add_panel(figure, (6.5, 2.2 * (2 - row), 2.1, 1.6))
        for row, pair in enumerate(combinations(range(3), 2))
    }
    draw_shadows(panels, frame)
    draw_outlines(panels, frame, shape_points)
    return figure


def _worth_drawing(frame: Frame) -> list[int]:
    """The outputs that vary among the witnesses, or all if those are fewer than two."""
    scene = frame.scene
    varying = list(range(len(scene.names)))
    if len(points := witnesses_in_region(scene)):
        spans = np.ptp(points @ scene.matrix.T, axis=0) / abs(scene.matrix).sum(axis=1)
        if (spans > _CONSTANT).sum() >= 2:
            varying = np.flatnonzero(spans > _CONSTANT).tolist()
    return varying[:_MOST_PAIRED]


def _pairs(frame: Frame, shape_points: Array) -> Figure:
    title, total = frame.scene.title, len(frame.scene.names)
    shown = _worth_drawing(frame)
    if (count := len(shown)) < total:
        title += f"\n({count} of the {total} outputs: the first that vary)"
    pitch = max(1.7, 7.8 / (count - 1))
    size = pitch * (count - 1) - 0.2
    figure = style.new_figure(title, size, size)
    panels = {
        (shown[across], shown[up]): style.add_panel(
            figure, (pitch * across, pitch * (count - 1 - up), pitch - 0.2, pitch - 0.2)
        )
        for across, up in combinations(range(count), 2)
    }
    draw_shadows(panels, frame)
    draw_outlines(panels, frame, shape_points)
    for (across, up), axes in panels.items():
        for axis, is_outer in ((axes.xaxis, up == shown[-1]), (axes.yaxis, across == shown[0])):
            if not is_outer:
                axis.set_tick_params(label1On=False)
                axis.label.set_visible(False)
                axis.get_offset_text().set_visible(False)
    return figure
