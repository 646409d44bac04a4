"""A Pareto front on two outputs: the proved bound, the attained points and the gap between."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from polyimage.plots import style
from polyimage.plots.frame import Frame
from polyimage.plots.scene import Array, FrontScene


def draw_front(
    axes: Axes, frame: Frame, front: FrontScene, pair: Sequence[int], weight: float = 1.0
) -> None:
    """With more outputs, the bound's shadow still bounds each pair of them."""
    columns = list(pair)
    signs = _signs(front)[columns]  # with these, both outputs are minimised
    bound = _staircase(frame.from_user(front.bound)[:, columns] * signs)
    attained = frame.from_user(front.attained)[:, columns]
    worst = (frame.center[columns] * signs) + frame.reach[columns]
    if len(bound):
        line = _steps(bound, worst)
        if len(attained):
            reached = _steps(_staircase(attained * signs), worst)
            gap = np.concatenate([line, reached[::-1]]) * signs
            axes.fill(*gap.T, color=style.GAP, linewidth=0, zorder=2.2, label=gap_label(front))
        axes.plot(
            *(line * signs).T,
            color=style.BOUND,
            linewidth=1.1 * weight,
            zorder=2.6,
            label="proved bound",
        )
    if len(attained):
        # Dots, never a line: a line would bridge the holes of a disconnected front.
        axes.plot(
            *attained.T,
            **style.DOTS,
            markersize=(3.6 if len(front.goals) == 2 else 2.4) * weight,
            color=style.ATTAINED,
            zorder=2.4,
            label="attained front",
        )


def gap_label(front: FrontScene) -> str:
    return f"gap ({100 * front.gap:.3g}%), estimated" if np.isfinite(front.gap) else "gap"


def front_limits(frame: Frame, front: FrontScene) -> Array:
    """A (2, 2) box around the front of a scene with two outputs."""
    signs = _signs(front)
    bound = _staircase(frame.from_user(front.bound) * signs) * signs
    points = frame.from_user(front.attained)
    if not len(points):
        points = bound
    elif len(bound):  # reach the bound's best values, but do not follow its tails
        points = np.vstack([points, (bound * signs).min(axis=0) * signs])
    if not len(points):
        return frame.limits
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.maximum(0.08 * (high - low), 0.01 * frame.reach)
    return np.array([low - margin, high + margin])


def _signs(front: FrontScene) -> Array:
    return np.array([1.0 if goal == "min" else -1.0 for goal in front.goals])


def _staircase(points: Array) -> Array:
    """The points that no other beats, from left to right."""
    points = points[np.lexsort((points[:, 1], points[:, 0]))]
    best_before = np.minimum.accumulate(np.concatenate([[np.inf], points[:, 1]]))[:-1]
    return np.asarray(points[points[:, 1] < best_before])


def _steps(corners: Array, worst: Array) -> Array:
    """The edge of all that the corners beat, out to the worst values in B."""
    across = np.append(corners[:, 0].repeat(2), max(worst[0], corners[-1, 0]))
    up = np.insert(corners[:, 1].repeat(2), 0, max(worst[1], corners[0, 1]))
    return np.column_stack([across, up])
