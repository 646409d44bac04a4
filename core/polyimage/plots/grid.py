"""Several results side by side, as in the figures of a paper."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.lettering import literal
from polyimage.plots.number_line import draw_intervals
from polyimage.plots.plane import draw_plane
from polyimage.plots.scene import Scene
from polyimage.plots.shadows import draw_shadows
from polyimage.plots.staircase import draw_front

_SIDE, _GAP = 2.1, 0.2  # inches
_HEADING = 0.45


def draw_grid(scenes: Mapping[tuple[int, int], Scene]) -> Figure:
    """By row and column. Each scene's title heads its panel. Of more outputs, two are shown."""
    rows, columns = (1 + max(place[axis] for place in scenes) for axis in (0, 1))
    width = columns * (_SIDE + _GAP) - _GAP
    room = max(width, 4.6)  # for the legend
    figure = style.new_figure("", room, rows * (_SIDE + _HEADING + _GAP) - _GAP - 0.3)
    frames = {place: Frame(scene) for place, scene in scenes.items()}
    _share_limits(list(frames.values()))
    for (row, column), frame in frames.items():
        left = (room - width) / 2 + column * (_SIDE + _GAP)
        bottom = (rows - 1 - row) * (_SIDE + _HEADING + _GAP)
        axes = style.add_panel(figure, (left, bottom, _SIDE, _SIDE))
        if len(frame.scene.names) == 1:
            draw_intervals(axes, frame)
        elif len(frame.scene.names) == 2:
            draw_plane(axes, frame, frame.limits)
            if frame.scene.front is not None:
                draw_front(axes, frame, frame.scene.front, (0, 1), 0.6)
        else:
            draw_shadows({(0, 1): axes}, frame)
        for line in axes.lines:  # the dots suit a panel of twice this size
            line.set_markersize(line.get_markersize() / 2)
        axes.set_title("", fontsize=9.5, color=style.INK).set(**literal(frame.scene.title))
        is_lowest = not any(place[1] == column and place[0] > row for place in scenes)
        is_first = not any(place[0] == row and place[1] < column for place in scenes)
        for axis, is_outer in ((axes.xaxis, is_lowest), (axes.yaxis, is_first)):
            axis.set_tick_params(label1On=is_outer)
            axis.label.set_visible(is_outer)
    style.add_legend(figure, figure.axes)
    return figure


def _share_limits(frames: Sequence[Frame]) -> None:
    """Each result has its own B, but only the outer panels have numbers."""
    low = [min(f.limits[0, j] + f.origin[j] for f in frames) for j in range(len(frames[0].origin))]
    high = [max(f.limits[1, j] + f.origin[j] for f in frames) for j in range(len(low))]
    for frame in frames:
        frame.limits[:] = [low - frame.origin, high - frame.origin]
