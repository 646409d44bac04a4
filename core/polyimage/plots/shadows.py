"""Three or more outputs: the enclosure's shadow on pairs of them.

A shadow has no formula, so it is estimated from points of the enclosure. Uniform points rarely
fall near a shadow's rim, so each round steps at random from the points that are on a rim so far.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from polyimage.plots import style
from polyimage.plots.contours import level_path
from polyimage.plots.frame import Frame
from polyimage.plots.plane import draw_enclosure, draw_region, draw_witnesses
from polyimage.plots.probing import dilate, in_enclosure, witnesses_in_region
from polyimage.plots.scene import Array, Scene
from polyimage.plots.staircase import draw_front

Pair = tuple[int, int]
_PIXELS = 96
_BORDER = 3  # empty pixels, so that every outline closes
_ROUNDS = 20
_TRIALS = 8000  # in each round


def draw_shadows(panels: Mapping[Pair, Axes], frame: Frame) -> None:
    shadows = {pair: _Shadow(frame, pair) for pair in panels}
    _explore(frame, frame.scene, list(shadows.values()))
    inner = {pair: _Shadow(frame, pair) for pair in panels}
    if (reached := frame.scene.inner()) is not None:
        _explore(frame, reached, list(inner.values()))
    for pair, axes in panels.items():
        frame.set_axes(axes, pair, ticks=4)
        draw_enclosure(axes, shadows[pair].path(), "enclosure (sampled shadow)")
        draw_enclosure(axes, inner[pair].path(), "inner set (sampled shadow)", style.INNER)
        draw_witnesses(axes, frame, pair, frame.limits, bins=26)
        draw_region(axes, frame, pair)
        if frame.scene.front is not None:
            draw_front(axes, frame, frame.scene.front, pair, weight=0.8)
        if not shadows[pair].is_hit.any():
            style.say_empty(axes, "nothing in B")


class _Shadow:
    """The pixels that points of the enclosure hit, with one such point for each."""

    def __init__(self, frame: Frame, pair: Pair) -> None:
        self.frame, self.columns = frame, list(pair)
        self.pixel = 2 * frame.reach[self.columns] / (_PIXELS - 1)
        self.corner = (frame.center - frame.reach)[self.columns] - _BORDER * self.pixel
        size = _PIXELS + 2 * _BORDER
        self.is_hit = np.zeros((size, size), dtype=bool)
        self.points = np.zeros((size, size, len(frame.center)))

    def add(self, points: Array, shown: Array) -> None:
        """`points` are in unit coordinates, and `shown` are the same in the frame's."""
        pixels = tuple(np.rint((shown[:, self.columns] - self.corner) / self.pixel).astype(int).T)
        self.is_hit[pixels] = True
        self.points[pixels] = points

    def rim(self) -> Array:
        return np.asarray(self.points[self.is_hit & dilate(~self.is_hit)])

    def path(self) -> Path:
        closed = ~dilate(~dilate(self.is_hit))
        smooth = closed.astype(float)
        for axis in (0, 1, 0, 1):
            smooth = (np.roll(smooth, 1, axis) + 2 * smooth + np.roll(smooth, -1, axis)) / 4
        path = level_path(np.maximum(smooth, 0.55 * closed), 0.5)  # keep what is one pixel thin
        return Path(self.corner + self.pixel * np.asarray(path.vertices), path.codes)


def _explore(frame: Frame, scene: Scene, shadows: list[_Shadow]) -> None:
    random = np.random.default_rng(0)
    dimension = len(scene.names)
    trials = np.vstack(
        [random.uniform(-1, 1, (4 * _TRIALS, dimension)), witnesses_in_region(scene)]
    )
    for _ in range(_ROUNDS):
        found = trials[in_enclosure(scene, trials)]
        shown = frame.from_unit(found)
        for shadow in shadows:
            shadow.add(found, shown)
        rim = np.concatenate([shadow.rim() for shadow in shadows])
        if not len(rim):
            return
        start, first, second = rim[random.integers(len(rim), size=(3, _TRIALS))]
        # Differences of its own points follow a thin enclosure; noise lets a lone point grow.
        noise = random.normal(size=start.shape) * 10 ** random.uniform(-2, 0, (_TRIALS, 1))
        length = 10 ** random.uniform(-2, -0.7, (_TRIALS, 1))
        trials = (start + length * (first - second + noise)).clip(-1, 1)
