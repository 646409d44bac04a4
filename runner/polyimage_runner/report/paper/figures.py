"""The figures of a store, drawn with Matplotlib. Neither pyplot nor any setting is left changed."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

import polyimage
from polyimage.internal import draw_grid
from polyimage_runner.report import chart
from polyimage_runner.report.colours import colour_of
from polyimage_runner.report.heat_maps import HeatMap
from polyimage_runner.report.ranking import Standing, profiles
from polyimage_runner.store import naming
from polyimage_runner.store.folder import Store
from polyimage_runner.store.records import Record
from polyimage_runner.store.result_files import RESULT

SIZE = (4.6, 3.2)  # inches
MOST_TICKS, MOST_LABELLED = 12, 100  # along a heat map's side; cells that show their value
# TrueType, since many publishers refuse Type 3 fonts; and names are not read as formulas.
SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "font.size": 9, "text.parse_math": False}
_DASHES = ("-", "--", ":", "-.")


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, bbox_inches="tight", pad_inches=0.03, metadata={"CreationDate": None})


def pictures(store: Store, rows: list[list[Record | None]]) -> Figure | None:
    """None if no result can be drawn."""
    panels: dict[tuple[int, int], tuple[str, polyimage.Result]] = {}
    for row, records in enumerate(rows):
        for column, record in enumerate(records):
            if record is not None and record.certified:
                result = polyimage.load_result(store.folder(record.job) / RESULT)
                title = f"{naming.label(record.settings)}\n{record.tightness()}"
                panels |= {(row, column): (title, result)} if result.certified else {}
    return draw_grid(panels) if panels else None


def _axes(across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=SIZE)
    axes = figure.add_subplot(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e9ee", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def _log_ticks(axis: Any, factor: float = 1, unit: str = "") -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{factor * value:g}{unit}"))
    axis.set_minor_formatter(NullFormatter())


def _looks(methods: list[str]) -> list[dict[str, Any]]:
    return [
        {"color": colour_of(name), "linestyle": _DASHES[methods[:i].count(name) % len(_DASHES)]}
        for i, name in enumerate(methods)
    ]


def _legend(axes: Axes) -> None:
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def of_lines(lines: chart.Lines, across: str, up: str, *, is_log: bool) -> Figure:
    """Discs are estimates, with their orders, and bars are proved bounds."""
    figure, axes = _axes(across, up)
    looks = _looks([marks[0].record.settings.method for marks in lines.values()])
    for (name, marks), look in zip(lines.items(), looks, strict=True):
        shown = [(mark.x, mark.estimate, mark) for mark in marks if mark.estimate is not None]
        axes.plot(
            [x for x, _, _ in shown], [y for _, y, _ in shown], marker="o", label=name, **look
        )
        for x, y, mark in shown:
            order = str(mark.record.settings.order or "")
            axes.annotate(order, (x, y), (4, 4), textcoords="offset points", color=look["color"])
        for mark in marks:
            axes.plot([mark.x] * len(mark.proved), mark.proved, "_", color=look["color"], ms=10)
    if is_log:
        axes.set(xscale="log", yscale="log")
        _log_ticks(axes.xaxis)
        _log_ticks(axes.yaxis, 100, "%")
    _legend(axes)
    return figure


def of_profile(standings: list[Standing], kind: str) -> Figure:
    figure, axes = _axes(f"{kind} over the best, at most", "share of cases")
    looks = _looks([standing.method for standing in standings])
    for standing, corners, look in zip(standings, profiles(standings, kind), looks, strict=True):
        axes.plot(*zip(*corners, strict=True), label=standing.name, **look)
    axes.set(xscale="log", xlim=(1, None), ylim=(-0.02, 1.02))
    _log_ticks(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(axes)
    return figure


def of_heat_map(heat: HeatMap) -> Figure:
    figure, axes = _axes(heat.across, heat.up)
    rows = heat.rows[::-1]
    cells = [[heat.cell(x, y) for x in heat.columns] for y in rows]
    colours = [[to_rgb(cell.colour if cell else "white") for cell in row] for row in cells]
    axes.grid(False)
    axes.pcolormesh(np.arange(len(heat.columns)), np.arange(len(rows)), np.array(colours))
    for axis, texts in ((axes.xaxis, heat.columns), (axes.yaxis, rows)):
        step = -(-len(texts) // MOST_TICKS)
        axis.set_ticks(range(0, len(texts), step), texts[::step])
    for y, row in enumerate(cells if len(heat.records) <= MOST_LABELLED else ()):
        for x, cell in ((x, cell) for x, cell in enumerate(row) if cell):
            colour = "white" if cell.is_dark else "black"
            axes.text(x, y, cell.text, ha="center", va="center", fontsize=6, color=colour)
    if heat.limits[0] < heat.limits[1]:
        scale = matplotlib.cm.ScalarMappable(Normalize(*heat.limits), "viridis")
        bar = figure.colorbar(scale, ax=axes, format=FuncFormatter(lambda v, _: heat.text_of(v)))
        assert bar.solids is not None
        bar.solids.set(rasterized=False, edgecolor="face")
    return figure
