"""From unit coordinates to the numbers and names on the axes."""

from collections.abc import Sequence
from decimal import Context, Decimal
from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from polyimage.plots import style
from polyimage.plots.lettering import literal
from polyimage.plots.scene import Array, Scene

_MARGIN = 1.06
_LONGEST_NAME = 40
_EXACT = Context(prec=400)


class Frame:
    """Plots are in the user's units. A tiny range far from 0 is shown as `name - origin`."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.reach = np.array([_reach(row, scene.is_round) for row in scene.matrix])
        origins = list(map(_origin, scene.offset, self.reach))
        self.origin = np.array(origins, dtype=float)
        self.center = np.array(
            [
                float(_EXACT.subtract(Decimal(float(middle)), origin))
                for middle, origin in zip(scene.offset, origins, strict=True)
            ]
        )
        self.labels = list(map(_label, scene.names, origins))
        if scene.front is not None:
            marked = zip(self.labels, scene.front.goals, strict=True)
            self.labels = [f"{label} ({goal})" for label, goal in marked]
        self.reach[self.reach == 0] = 1.0
        self.limits = self.center + np.outer((-_MARGIN, _MARGIN), self.reach)  # (2, m)

    def from_unit(self, points: Array) -> Array:
        return np.asarray(self.center + points @ self.scene.matrix.T)

    def to_unit(self, points: Array) -> Array:
        # Rows are scaled first, as outputs may differ by many orders of magnitude.
        inverse = np.linalg.pinv(self.scene.matrix / self.reach[:, None])
        return np.asarray(((points - self.center) / self.reach) @ inverse.T)

    def from_user(self, points: Array) -> Array:
        return np.reshape(points, (-1, len(self.origin))) - self.origin

    def outline(self, pair: Sequence[int]) -> Array:
        """The closed outline of B's shadow on two outputs."""
        rows = self.scene.matrix[list(pair)]
        if self.scene.is_round:
            reach = self.reach[list(pair)]
            axes, radii, _ = np.linalg.svd(rows / reach[:, None], full_matrices=False)
            angles = np.linspace(0, 2 * np.pi, 241)
            points = (np.column_stack([np.cos(angles), np.sin(angles)]) * radii) @ axes.T * reach
        else:
            # A box's shadow has each projected edge twice, in the order of their angles.
            edges = np.concatenate([rows.T, -rows.T])
            scaled = edges / self.reach[list(pair)]
            edges = edges[np.argsort(np.arctan2(scaled[:, 1], scaled[:, 0]))]
            points = np.cumsum(2 * np.concatenate([edges, edges[:1]]), axis=0)
            points -= (points.max(axis=0) + points.min(axis=0)) / 2
        return np.asarray(self.center[list(pair)] + points)

    def set_axes(
        self, axes: Any, outputs: Sequence[int], limits: Array | None = None, ticks: int = 7
    ) -> None:
        """Name and scale the x, y and z axes after these outputs."""
        limits = self.limits if limits is None else limits
        for letter, output in zip("xyz", outputs, strict=False):
            axes.set(**{f"{letter}lim": limits[:, output]})
            axis = getattr(axes, f"{letter}axis")
            axis.label.set(**literal(self.labels[output]), color=style.INK, fontsize=10.5)
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
            formatter = ScalarFormatter(useOffset=False, useMathText=False, usetex=False)
            formatter.set_powerlimits((-4, 6))
            axis.set_major_formatter(formatter)
            axis.get_offset_text().set(color=style.INK, fontsize=8.5)


def _reach(row: Array, is_round: bool) -> float:
    return float(np.hypot.reduce(np.abs(row)) if is_round else np.abs(row).sum())


def _origin(middle: float, reach: float) -> Decimal:
    """0, or a short decimal near the middle where ticks would need too many digits."""
    if reach == 0 or reach > 5e-4 * abs(middle):
        return Decimal(0)
    step = Decimal(1).scaleb(floor(log10(reach)) + 1)
    return Decimal(repr(float(middle))).quantize(step, context=_EXACT).normalize(_EXACT)


def _label(name: str, origin: Decimal) -> str:
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    if not origin:
        return name
    digits = format(origin.copy_abs(), "f" if abs(origin.adjusted()) < 10 else "e")
    return f"{name} {'−' if origin > 0 else '+'} {digits}"
