"""The outer set: no point of S maps beyond B, or beyond a cell's two planes.

A *region* is a part of the outputs' space. It inherits boxes of the inputs that hold every point of
S which maps into it, and gives a verdict on each: keep it, cut it in two, or drop it. A box is
dropped if some row misses its range there, or if Σ λ_i (row_i - end_i) < 0 on it, where end_i is
the row's lower end for λ_i > 0 and its upper end otherwise: at a point of the region, each term
would be >= 0. A region that is claimed to hold no point of the image must keep no box.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polyimage.checker.budget import Mapper, afford, check_each
from polyimage.checker.claim import Data
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import EPSILON, UNDERFLOW, Array, Form
from polyimage.checker.rounded.partition import Partition, along, unpack
from polyimage.checker.rounded.quadratic import Quadratic, suits
from polyimage.errors import require

KEEP, DROP, CUT = 0, 1, 2  # CUT + j cuts input j
AT_ONCE = 48  # batches that are held in memory
Pairs = tuple[Any, Array]  # for each box its region, in rising order; and the (k, 2, n) boxes


class Rows:
    """The rows of k boxes, side by side, with their ranges in a cell. The last is normal · e."""

    def __init__(
        self,
        model: Model,
        forms: Sequence[Any],
        centre: Array,
        half: Array,
        normal: Array,
        is_inside: Any,
    ) -> None:
        plane = along(list(forms[: model.size]), centre, half, normal)
        self.forms = forms = [*forms[: model.equalities.stop], plane]
        self.highest = plane.highest
        self.linear = np.array([form.linear for form in forms])  # (rows, 1 + n, k)
        self.error, self.radius, self.top = (
            np.array([getattr(form, name) for form in forms]) for name in ("error", "radius", "top")
        )
        self.low, self.high = np.zeros_like(self.error), np.full_like(self.error, np.inf)
        reach = np.where(is_inside, half.T, np.inf)
        self.low[: model.size], self.high[: model.size] = centre.T - reach, centre.T + reach
        self.high[model.equalities], self.low[-1] = 0, -np.inf

    def are_missed(self) -> Any:
        return ((self.top[:, 1] < self.low) | (-self.top[:, 0] > self.high)).any(axis=0)

    def bound(self, multipliers: Array) -> Array:
        """On Σ λ_i (row_i - end_i). λ is a multiplier over its row's radius, so it has no unit."""
        is_used = multipliers != 0
        weights = np.where(is_used, multipliers / self.radius, 0)
        ends = np.where(is_used, np.where(multipliers > 0, self.low, self.high), 0)
        linear = (weights[:, None] * self.linear).sum(axis=0)
        rounding = (len(weights) + len(linear) + 4) * EPSILON
        errors = self.error + rounding * (self.radius + abs(self.linear[:, 0]) + abs(ends))
        rest = np.where(is_used, abs(weights) * errors - weights * ends, 0).sum(axis=0)
        return self.highest(linear) + rest + UNDERFLOW


def halves(boxes: Array, inputs: Any, at: Array) -> Array:
    """Each box's part below `at`, then its part above. They cover it wherever `at` lies."""
    parts, rows = np.repeat(boxes, 2, axis=0), 2 * np.arange(len(boxes))
    parts[rows, 1, inputs], parts[rows + 1, 0, inputs] = at, -at
    return parts


def handed_down(pairs: Pairs, parents: Any) -> Pairs:
    """For each of `parents` in turn, a copy of that region's boxes."""
    first, stop = (np.searchsorted(pairs[0], parents, side) for side in ("left", "right"))
    afford(size=(stop - first).sum() * 50 * pairs[1].shape[2])
    owner = np.repeat(np.arange(len(parents)), stop - first)
    return owner, pairs[1][first[owner] + _ranks(owner)]


def _ranks(owner: Any) -> Any:
    return np.arange(len(owner)) - np.searchsorted(owner, owner)


class OuterProof:
    """Its regions: all space; beyond each side of B; each cell; behind and ahead of each leaf."""

    def __init__(self, model: Model, partition: Partition, data: Data, mapper: Mapper) -> None:
        self.model, self.partition, self._mapper, size = model, partition, mapper, model.size
        self.normals = unpack(data["normals"], "<f8", size)
        self.offsets = unpack(data["offsets"], "<f8", 2)
        self.verdicts, self.cuts = unpack(data["verdicts"], "<u2"), unpack(data["cuts"], "<f8")
        self.multipliers = unpack(data["multipliers"], "<f4", model.equalities.stop + 1)
        self.counts = unpack(data["counts"], "<u4").astype(np.int64)
        leaves, cells = len(partition.leaves), len(partition.splits)
        require(len(self.normals) == len(self.offsets) == leaves, "a leaf has no planes")
        require(len(self.counts) == 1 + 2 * size + cells + 2 * leaves, "a region has no count")
        is_sane = (abs(self.normals) <= 1).all() and not np.isnan(self.offsets).any()
        require(is_sane and np.isfinite(self.cuts).all(), "a plane or a cut is not a number")
        self._kind = Quadratic if data.get("degree") == 2 else Form
        require(self._kind is Form or suits(model), "forms of degree 2 do not suit the problem")
        self._starts = np.cumsum(self.counts) - self.counts
        self._cut_at = np.cumsum(self.verdicts >= CUT) - 1
        self._drop_at = np.cumsum(self.verdicts == DROP) - 1

    def check(self, start: Array, proves_region: bool) -> None:
        """`start` is a (2, n) box that holds all of S that maps into the window."""
        tree, size = self.partition, self.model.size
        first = 1 + 2 * size
        kept = self._judge(
            (np.zeros(1, dtype=np.int64), start[None]), np.arange(1), np.zeros(1, dtype=int)
        )
        if proves_region:
            sides, root = np.kron(np.eye(size), [[-1], [1]]), np.zeros(2 * size, dtype=int)
            beyond = self._judge(
                handed_down(kept, root), np.arange(1, first), root, sides, root + 1
            )
            require(not len(beyond[0]), "B misses part of the image")
        ahead = (self.offsets * [-1, 1]).ravel()  # nothing has ±normal · e >= this
        is_needed = np.zeros(len(tree.splits), dtype=bool)
        is_needed[tree.leaves] = (ahead < np.inf).reshape(-1, 2).any(axis=1)
        for level in reversed(tree.levels):
            is_needed[tree.parent[level][is_needed[level]]] = True
        above = np.zeros(1, dtype=int)
        for level in tree.levels:
            cells = level.start + np.flatnonzero(is_needed[level])
            inherited = handed_down(kept, np.searchsorted(above, tree.parent[cells]))
            kept, above = self._judge(inherited, first + cells, cells), cells
            own = np.repeat(np.flatnonzero(tree.splits[cells] == 0), 2)
            sides = 2 * np.searchsorted(tree.leaves, cells[own]) + np.arange(len(own)) % 2
            own, sides = own[ahead[sides] < np.inf], sides[ahead[sides] < np.inf]
            normals = self.normals[sides // 2] * (2 * (sides % 2) - 1)[:, None]
            regions = first + len(tree.splits) + sides
            left = self._judge(handed_down(kept, own), regions, cells[own], normals, ahead[sides])
            require(not len(left[0]), "a plane misses part of the image")

    def _judge(
        self, pairs: Pairs, regions: Any, cells: Any, normals: Any = None, ahead: Any = None
    ) -> Pairs:
        """Apply the regions' verdicts, each to its boxes breadth first. Returns those kept."""
        (owner, boxes), used = pairs, np.zeros(len(regions), dtype=np.int64)
        if not len(owner):
            return pairs
        seen = []
        while len(owner):
            place = self._starts[regions[owner]] + used[owner] + _ranks(owner)
            used += np.bincount(owner, minlength=len(regions))
            require((used <= self.counts[regions]).all(), "a box has no verdict")
            afford(size=4 * boxes.nbytes)
            seen.append((owner, boxes, place))
            cut = np.flatnonzero(self.verdicts[place] >= CUT)
            inputs, at = self.verdicts[place[cut]] - CUT, self.cuts[self._cut_at[place[cut]]]
            owner, boxes = np.repeat(owner[cut], 2), halves(boxes[cut], inputs, at)
        owner, boxes, place = map(np.concatenate, zip(*seen, strict=True))
        dropped = np.flatnonzero(self.verdicts[place] == DROP)
        centre, half = self.partition.centre[cells], self.partition.half[cells]
        planes = (0 * centre, np.full(len(cells), -np.inf)) if ahead is None else (normals, ahead)
        by_region = (centre, half, regions > 2 * self.model.size, *planes)

        def task(part: Any) -> tuple[Any, ...]:
            multipliers = self.multipliers[self._drop_at[place[part]]]
            return (
                self.model,
                self._kind,
                boxes[part],
                multipliers,
                *(a[owner[part]] for a in by_region),
            )

        parts = [dropped[rows] for rows in self.model.batches(boxes[dropped]) if len(rows)]
        for first in range(0, len(parts), AT_ONCE):
            check_each(self._mapper, _check_drops, list(map(task, parts[first : first + AT_ONCE])))
        kept = np.flatnonzero(self.verdicts[place] == KEEP)
        kept = kept[np.argsort(place[kept])]
        return owner[kept], boxes[kept]


@np.errstate(all="ignore")
def _check_drops(task: tuple[Any, ...]) -> None:
    model, kind, boxes, multipliers, centre, half, is_inside, normal, ahead = task
    rows = Rows(model, model.over(boxes, kind), centre, half, normal, is_inside)
    rows.low[-1] = ahead
    bound = rows.bound(multipliers.T.astype(float, order="C"))
    require((rows.are_missed() | (bound < 0)).all(), "a box is dropped that may map there")
