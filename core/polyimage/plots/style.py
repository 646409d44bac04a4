"""Colours, type and the frame that every picture shares. Nothing here touches rcParams."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from polyimage.plots.lettering import literal

INK = "#1f2937"
MUTED = "#6b7280"
RULE = "#c9ced6"
# Blue is proved to be reached. Red is in the enclosure, and not known to be reached.
REACHED = "#bcdcf5"
UNDECIDED = "#f8b9c6"
EDGE = "#c2255c"  # of the enclosure
DOT = "#374151"
BOUND = "#4c1d95"
ATTAINED = "#e8790c"
GAP = "#ffd98a"

REGION: dict[str, Any] = {"color": MUTED, "linewidth": 1.0, "linestyle": (0, (5, 3))}
ENCLOSURE: dict[str, Any] = {"facecolor": UNDECIDED, "edgecolor": EDGE, "linewidth": 0.9}
INNER: dict[str, Any] = {"facecolor": REACHED, "linewidth": 0}
CELLS: dict[str, Any] = {"color": "#8793a3", "linewidth": 0.4, "alpha": 0.6}
DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markeredgewidth": 0}

# Margins in inches. A layout engine would draw everything twice.
LEFT, RIGHT, BOTTOM, TOP = 1.0, 0.35, 1.05, 0.3
_TITLE_LINE = 0.24
MOST_IN_A_ROW = 4  # entries of the legend


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain Figure only once pyplot has been used."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def new_figure(title: str, width: float, height: float) -> Figure:
    """A titled figure with `width` by `height` inches of room for panels."""
    lines = [
        line
        for paragraph in title.splitlines()
        for line in textwrap.wrap(paragraph, int((width + LEFT) * 10.5))
    ][:5]
    size = (LEFT + width + RIGHT, BOTTOM + height + TOP + _TITLE_LINE * len(lines) + 0.1)
    figure = _Picture(figsize=size, dpi=150, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    heading = figure.suptitle("", y=1 - 0.16 / size[1], fontsize=11, color=INK)
    heading.set(**literal("\n".join(lines)))
    return figure


def add_panel(figure: Figure, box: tuple[float, float, float, float], **options: Any) -> Any:
    """Axes at (left, bottom, width, height), in inches from the corner of the room for panels."""
    left, bottom, width, height = box
    across, up = figure.get_size_inches()
    rectangle = ((LEFT + left) / across, (BOTTOM + bottom) / up, width / across, height / up)
    axes = figure.add_axes(rectangle, facecolor="white", **options)
    axes.tick_params(labelsize=8.5, color=RULE, labelcolor=MUTED, length=3)
    for side, spine in axes.spines.items():
        spine.set(color=RULE, visible=side in ("left", "bottom"))
    return axes


def say_empty(axes: Axes, words: str = "no part of the enclosure shows in B") -> None:
    """An enclosure thinner than the grid also lands here, so claim no more than was seen."""
    Axes.text(
        axes,
        0.5,
        0.5,
        words,
        transform=axes.transAxes,
        ha="center",
        va="center",
        color=MUTED,
        fontsize=10,
    )


def add_legend(figure: Figure, panels: Iterable[Axes]) -> None:
    """One entry for each label in the panels, in a row under them."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    legend = figure.legend(
        entries.values(),
        entries.keys(),
        loc="lower center",
        bbox_to_anchor=(0.5, 0.06 / figure.get_figheight()),
        ncols=len(entries) if len(entries) <= MOST_IN_A_ROW else (len(entries) + 1) // 2,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.5,
    )
    for sample in legend.get_lines():
        sample.set_markersize(4)
