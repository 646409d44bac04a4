"""Plane sets as runs of whole steps within thin upright strips, which is fast for unions of boxes.

A run is a pair of keys, strip · STRIDE + height. So runs of all strips sort and merge as one list.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csgraph

HEIGHT = 2**21  # steps
STRIDE = 4 * HEIGHT  # leaves room for sums of heights
PAD = 1e-6  # of the window: this code rounds to nearest, so it is careful but no proof


def spans(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every number of each range, and the range that it is from."""
    counts = np.maximum(stop - first, 0)
    source = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(source)) + (first - counts.cumsum() + counts)[source], source


@dataclass
class Strips:
    corner: np.ndarray
    sides: np.ndarray
    count: int
    starts: np.ndarray = None
    stops: np.ndarray = None

    @property
    def area(self) -> float:
        return float((self.stops - self.starts).sum() / HEIGHT / self.count * self.sides.prod())

    def union_of(self, starts: np.ndarray, stops: np.ndarray) -> "Strips":
        order = np.argsort(starts)
        starts, reach = starts[order], np.maximum.accumulate(stops[order])
        breaks = np.flatnonzero(starts[1:] > reach[:-1])
        first, last = (np.r_[0, breaks + 1], np.r_[breaks, -1]) if len(starts) else ([], [])
        return replace(self, starts=starts[first], stops=reach[last])

    def covering(self, boxes: np.ndarray) -> "Strips":
        """Of (k, 2, 2) boxes, by axis and then by end."""
        unit = (boxes - self.corner[:, None]) / self.sides[:, None] + [-PAD, PAD]
        steps = (unit.clip(0, 1 - 1e-9) * [[self.count], [HEIGHT]]).astype(np.int64)
        strip, box = spans(steps[:, 0, 0], steps[:, 0, 1] + 1)
        return self.union_of(
            strip * STRIDE + steps[box, 1, 0], strip * STRIDE + steps[box, 1, 1] + 1
        )

    def complement(self) -> "Strips":
        floors = np.arange(self.count) * STRIDE
        starts, stops = (
            np.sort(np.r_[floors, self.stops]),
            np.sort(np.r_[self.starts, floors + HEIGHT]),
        )
        return replace(self, starts=starts[starts < stops], stops=stops[starts < stops])

    def components(self) -> np.ndarray:
        """A label for each run. Runs that overlap in neighbouring strips share theirs."""
        right, left = spans(
            np.searchsorted(self.stops, self.starts + STRIDE, "right"),
            np.searchsorted(self.starts, self.stops + STRIDE),
        )
        links = coo_array((np.ones(len(left), bool), (left, right)), shape=[len(self.starts)] * 2)
        return csgraph.connected_components(links, directed=False)[1]

    def middle_of(self, run: int) -> np.ndarray:
        strip, height = divmod((self.starts[run] + self.stops[run]) // 2, STRIDE)
        return self.corner + self.sides * [(strip + 0.5) / self.count, height / HEIGHT]

    def run_at(self, point: np.ndarray) -> int | None:
        strip, height = ((point - self.corner) / self.sides * [self.count, HEIGHT]).astype(np.int64)
        run = np.searchsorted(self.starts, key := strip * STRIDE + height, "right") - 1
        return run if run >= 0 and key < self.stops[run] else None

    def __add__(self, other: "Strips") -> "Strips":
        """The Minkowski sum. Two strips add up to one of twice the width."""
        total = self.union_of(self.starts[:0], self.stops[:0])
        for rows in np.array_split(np.arange(len(self.starts)), 1 + len(self.starts) // 256):
            some = self.union_of(
                np.add.outer(self.starts[rows], other.starts).ravel(),
                np.add.outer(self.stops[rows], other.stops).ravel(),
            )
            total = self.union_of(
                np.r_[total.starts, some.starts, some.starts + STRIDE],
                np.r_[total.stops, some.stops, some.stops + STRIDE],
            )
        return replace(total, corner=self.corner + other.corner)
