"""One output: the enclosure is a few intervals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.probing import bisect, in_enclosure, spread_out, witnesses_in_region
from polyimage.plots.scene import Array, FrontScene, Scene
from polyimage.plots.staircase import gap_label


def draw_intervals(axes: Axes, frame: Frame) -> None:
    scene = frame.scene
    frame.set_axes(axes, (0,))
    axes.set(ylim=(-1, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    intervals = frame.from_unit(_intervals(scene)).reshape(-1, 2)
    layers = [(intervals, style.ENCLOSURE, "enclosure")]
    if (inner := scene.inner()) is not None:
        reached = frame.from_unit(_intervals(inner)).reshape(-1, 2)
        layers = [
            (intervals, style.ENCLOSURE, "enclosure, undecided"),
            (reached, style.INNER, "inner set"),
        ]
    for ends, look, label in layers:
        for start, end in ends:
            axes.add_patch(Rectangle((start, -0.35), end - start, 0.7, **look, label=label))
    points = spread_out(frame.from_unit(witnesses_in_region(scene)), frame.limits, bins=120)[:, 0]
    if len(points):
        axes.plot(
            points, 0 * points, **style.DOTS, markersize=2.2, color=style.DOT, label="witnesses"
        )
    ends = frame.from_unit(np.array([[-1.0], [1.0]]))[:, 0]
    axes.plot(ends[[0, 1, 1, 0, 0]], [-0.7, -0.7, 0.7, 0.7, -0.7], **style.REGION, label="region B")
    if len(scene.cells) > 1:
        cuts = frame.from_unit(np.unique(scene.cells)[:, None])[:, 0]
        axes.vlines(cuts, -0.7, 0.7, **style.CELLS, label="cells")
    if scene.front is not None:
        _draw_optimum(axes, frame, scene.front)
    if not len(intervals) and not len(points):
        style.say_empty(axes)


def _intervals(scene: Scene) -> Array:
    """The ends of the intervals in turn, as a column."""
    nodes = np.union1d(np.linspace(-1.001, 1.001, 4001), witnesses_in_region(scene))[:, None]
    inside = in_enclosure(scene, nodes)
    before = np.flatnonzero(inside[:-1] != inside[1:])
    is_end = inside[before]
    return bisect(scene, nodes[before + ~is_end], nodes[before + is_end], steps=10)


def _draw_optimum(axes: Axes, frame: Frame, front: FrontScene) -> None:
    best = np.min if front.goals[0] == "min" else np.max
    bound, attained = (
        [float(best(frame.from_user(points)))] if len(points) else []
        for points in (front.bound, front.attained)
    )
    if bound and attained:
        axes.fill_between(bound + attained, -0.35, 0.35, color=style.GAP, label=gap_label(front))
    if bound:
        axes.plot(bound * 2, [-0.55, 0.55], color=style.BOUND, label="proved bound")
    if attained:
        axes.plot(attained, [0], **style.DOTS, color=style.ATTAINED, label="best attained")
