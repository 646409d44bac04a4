"""Pictures of proved extremes: each output's range, or its tube over the steps."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from polyimage.plots import style
from polyimage.plots.lettering import literal
from polyimage.plots.scene import Array

Extremes = Mapping[str, Mapping[str, Any]]  # by output
MOST_PANELS = 12
_LONGEST_NAME = 30
_ATTAINED, _PROVED = "between attained values", "proved bounds"


def _ends(own: Mapping[str, Any]) -> Array:
    """The proved least value, the two attained ones, and the proved greatest. NaN if unknown."""
    return np.array([*own["min"], *own["max"]], dtype=float)


def _shown(title: str, extremes: Extremes) -> tuple[str, list[str]]:
    names = list(extremes)[:MOST_PANELS]
    is_cut = len(names) < len(extremes)
    return title + f"\n(the first {len(names)} of {len(extremes)} outputs)" * is_cut, names


def _name(axis: Any, name: str, **look: Any) -> None:
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    axis.label.set(**literal(short), color=style.INK, fontsize=10.5, **look)


def draw_ranges(title: str, extremes: Extremes) -> Figure:
    title, names = _shown(title, extremes)
    figure = style.new_figure(title, 7.0, 0.95 * max(len(names), 1) - 0.5)
    for row, name in enumerate(reversed(names)):
        axes = style.add_panel(figure, (-0.5, 0.95 * row, 7.5, 0.35))
        axes.set(ylim=(-1, 1), yticks=[])
        axes.spines["left"].set_visible(False)
        _name(axes.xaxis, name)
        axes.xaxis.labelpad = 1
        low, least, greatest, high = _ends(extremes[name])
        axes.fill_between([low, high], -0.5, 0.5, color=style.UNDECIDED, linewidth=0)
        axes.fill_between([least, greatest], -0.5, 0.5, **style.INNER, label=_ATTAINED)
        axes.vlines([low, high], -0.8, 0.8, color=style.EDGE, label=_PROVED)
    if not names:
        style.say_empty(style.add_panel(figure, (0, 0, 7.0, 0.4)), "S is empty")
    else:
        style.add_legend(figure, figure.axes)
    return figure


def draw_tubes(title: str, steps: Sequence[Extremes]) -> Figure:
    title, names = _shown(title, steps[0])
    columns = 1 if len(names) <= 3 else 2
    rows, numbers = math.ceil(len(names) / columns), np.arange(1, len(steps) + 1)
    width, height = (7.0 if columns == 1 else 4.0), (3.6 if rows == 1 else 1.9)
    figure = style.new_figure(title, columns * (width + 1) - 1, rows * (height + 0.4) - 0.4)
    for place, name in enumerate(names):
        row, column = divmod(place, columns)
        box = (column * (width + 1), (rows - 1 - row) * (height + 0.4), width, height)
        axes = style.add_panel(figure, box)
        low, least, greatest, high = np.array([_ends(step[name]) for step in steps]).T
        axes.fill_between(numbers, low, high, color=style.UNDECIDED, linewidth=0)
        axes.fill_between(numbers, least, greatest, **style.INNER, label=_ATTAINED)
        marker = "." if len(steps) <= 40 else ""
        for ends in (low, high):
            axes.plot(
                numbers,
                ends,
                marker + "-",
                color=style.EDGE,
                linewidth=0.9,
                markersize=3,
                label=_PROVED,
            )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        _name(axes.yaxis, name)
        if place + columns >= len(names):
            _name(axes.xaxis, "step")
    style.add_legend(figure, figure.axes)
    return figure
