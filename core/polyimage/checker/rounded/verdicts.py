"""Verdicts on boxes of the inputs, which show where no point of S maps.

A *region* is a part of the outputs' space. It inherits boxes of the inputs that hold every point of
S which maps into it, and gives a verdict on each: keep it, cut it in two, or drop it. A box is
dropped if some row misses its range there, or if Σ λ_i (row_i - end_i) < 0 on it, where end_i is
the row's lower end for λ_i > 0 and its upper end otherwise: at a point of the region, each term
would be >= 0. A region that is claimed to hold no point of the image must keep no box.

A drop that has a *target* is shown by `checker/rounded/nodes` instead.
"""

from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array, Indices, Mask, unpack
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.nodes.loading import bound_by_nodes
from polyimage.checker.rounded.nodes.records import Asked
from polyimage.checker.rounded.quadratic import Quadratic, suits
from polyimage.checker.rounded.rounding import LEAST_NORMAL, UNDERFLOW, sum_error
from polyimage.checker.rounded.slabs import along
from polyimage.errors import require

KEEP, DROP, CUT = 0, 1, 2  # CUT + j cuts input j
BOXES_PER_CHECK = 2000
Pairs = tuple[Any, Array]  # for each box its region, in rising order; and the (k, 2, n) boxes
Judging = Generator[Check, None, Pairs]  # the checks of the boxes dropped; then those kept


class Rows:
    """The rows of k boxes, side by side, each with the range that it must lie in.

    They are some rows w, then the constraints, and last a goal. The ranges of the constraints are
    g >= 0 and h = 0. The others may lie anywhere, until a caller says.
    """

    def __init__(self, model: Model, forms: list[Form], has_no_points: Mask) -> None:
        self._has_no_points = has_no_points
        self.forms: list[Any] = forms
        self.highest = forms[-1].highest
        self.linear = np.array([form.linear for form in forms])  # (rows, 1 + n, k)
        self.error = np.array([form.error for form in forms])
        self.radius = np.array([form.radius for form in forms])
        self.top = np.array([form.top for form in forms])
        self.low, self.high = np.full_like(self.error, -np.inf), np.full_like(self.error, np.inf)
        last = len(forms) - 1
        self.low[last - (model.equalities.stop - model.size) : last] = 0
        self.high[last - (model.equalities.stop - model.equalities.start) : last] = 0

    @staticmethod
    def in_cells(
        model: Model,
        forms: Sequence[Form],
        centre: Array,
        half: Array,
        normal: Array,
        is_inside: Mask | bool,
    ) -> "Rows":
        """With every w, and the goal normal · e."""
        plane = along(forms[: model.size], centre, half, normal)
        rows = Rows(model, [*forms[: model.equalities.stop], plane], model.are_undefined(forms))
        reach = np.where(is_inside, half.T, np.inf)
        rows.low[: model.size], rows.high[: model.size] = centre.T - reach, centre.T + reach
        return rows

    def are_missed(self) -> Mask:
        """For each box, whether one row alone rules it out."""
        are_beyond = (self.top[:, 1] < self.low) | (-self.top[:, 0] > self.high)
        return are_beyond.any(axis=0) | self._has_no_points

    def bound(self, multipliers: Array) -> Array:
        """An upper bound on Σ λ_i (row_i - end_i), where λ_i is a multiplier over its row's radius.

        So a multiplier has no unit. Any λ will do, and so the rounding of λ itself is harmless.
        """
        is_used = multipliers != 0
        weights = np.where(is_used, multipliers / self.radius, 0)
        ends = np.where(is_used, np.where(multipliers > 0, self.low, self.high), 0)
        linear = (weights[:, None] * self.linear).sum(axis=0)
        roundings = len(weights) + len(linear) + 4  # a sum over the rows, then one over the symbols
        sizes = self.radius + abs(self.linear[:, 0]) + abs(ends)
        errors = self.error + sum_error(sizes, roundings) + LEAST_NORMAL
        rest = np.where(is_used, abs(weights) * errors - weights * ends, 0).sum(axis=0)
        bound = self.highest(linear) + rest + UNDERFLOW
        return np.where(bound > -np.inf, bound, np.inf)  # a sum that overflowed says nothing


def halves(boxes: Array, inputs: Indices, at: Array) -> Array:
    """Each box's part below `at`, then its part above. They cover it wherever `at` lies."""
    parts, rows = np.repeat(boxes, 2, axis=0), 2 * np.arange(len(boxes))
    parts[rows, 1, inputs], parts[rows + 1, 0, inputs] = at, -at
    return parts


def handed_down(pairs: Pairs, parents: Indices) -> Pairs:
    """For each of `parents` in turn, a copy of that region's boxes."""
    regions, boxes = pairs
    first = np.searchsorted(regions, parents, "left")
    stop = np.searchsorted(regions, parents, "right")
    afford(size=(stop - first).sum() * 50 * boxes.shape[2])
    owner = np.repeat(np.arange(len(parents)), stop - first)
    return owner, boxes.take(first[owner] + _ranks(owner), axis=0)


def _ranks(owner: Indices) -> Indices:
    """Each box's place among those of its region."""
    counts = np.bincount(owner)
    return np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)


class Regions(NamedTuple):
    """Each is where normal · e >= ahead, in a cell's units; within that cell if `is_inside`."""

    centre: Array
    half: Array
    normal: Array
    ahead: Array
    is_inside: bool

    @staticmethod
    def cells(centre: Array, half: Array, is_inside: bool = True) -> "Regions":
        return Regions(centre, half, 0 * centre, np.full(len(centre), -np.inf), is_inside)

    def taken(self, rows: Indices) -> "Regions":
        return Regions(
            self.centre.take(rows, axis=0),
            self.half.take(rows, axis=0),
            self.normal.take(rows, axis=0),
            self.ahead.take(rows, axis=0),
            self.is_inside,
        )


class Replay:
    """The verdicts of so many regions, of which the first is all space."""

    def __init__(self, model: Model, data: Data, count: int) -> None:
        self.model = model
        self.verdicts, self.cuts = unpack(data["verdicts"], "<u2"), unpack(data["cuts"], "<f8")
        multipliers = unpack(data["multipliers"], "<f4", model.equalities.stop + 1)
        self.multipliers = np.ascontiguousarray(multipliers)  # or `take` would copy it each time
        self.targets = np.full(len(multipliers), np.inf)
        if "targets" in data:
            self.targets = unpack(data["targets"], "<f4")
        self.counts = unpack(data["counts"], "<u4").astype(np.int64)
        require(len(self.counts) == count, "a region has no count")
        require(np.isfinite(self.cuts).all(), "a plane or a cut is not a number")
        self._kind = Quadratic if data.get("degree") == 2 else Form
        require(self._kind is Form or suits(model), "forms of degree 2 do not suit the problem")
        # Where each region's verdicts start; and for each verdict, the place of its cut or hint.
        self._starts = np.cumsum(self.counts) - self.counts
        self._cut_at = np.cumsum(self.verdicts >= CUT) - 1
        self._drop_at = np.cumsum(self.verdicts == DROP) - 1

    def first(self, start: Array) -> Judging:
        root, centre = np.zeros(1, dtype=np.int64), np.zeros((1, self.model.size))
        return self.judge((root, start[None]), root, Regions.cells(centre, centre + 1, False))

    def judge(self, pairs: Pairs, numbers: Indices, regions: Regions) -> Judging:
        """Apply these regions' verdicts, each to its boxes breadth first."""
        owner, boxes = pairs
        used = np.zeros(len(numbers), dtype=np.int64)  # of each region's verdicts
        if not len(owner):
            return pairs
        seen = []
        while len(owner):
            place = self._starts[numbers[owner]] + used[owner] + _ranks(owner)
            used += np.bincount(owner, minlength=len(numbers))
            require((used <= self.counts[numbers]).all(), "a box has no verdict")
            afford(size=4 * boxes.nbytes)
            seen.append((owner, boxes, place))
            cut = np.flatnonzero(self.verdicts[place] >= CUT)
            inputs, at = self.verdicts[place[cut]] - CUT, self.cuts[self._cut_at[place[cut]]]
            owner, boxes = np.repeat(owner[cut], 2), halves(boxes.take(cut, 0), inputs, at)
        owner, boxes, place = map(np.concatenate, zip(*seen, strict=True))
        dropped = np.flatnonzero(self.verdicts[place] == DROP)
        has_target = self.targets[self._drop_at[place[dropped]]] < np.inf
        by_nodes, dropped = dropped[has_target], dropped[~has_target]
        for first in range(0, len(by_nodes), BOXES_PER_CHECK):
            part = by_nodes[first : first + BOXES_PER_CHECK]
            hints, own_regions = self._drop_at[place[part]], regions.taken(owner[part])
            normal = self.multipliers[hints, : self.model.size]
            yield partial(
                _check_by_nodes, self.model, boxes[part], own_regions, normal, self.targets[hints]
            )
        for rows in self.model.batches(boxes.take(dropped, 0)) if len(dropped) else ():
            part = dropped[rows]
            multipliers = self.multipliers.take(self._drop_at[place[part]], 0)
            own_boxes, own_regions = boxes.take(part, 0), regions.taken(owner[part])
            yield partial(_check_drops, self.model, self._kind, own_boxes, multipliers, own_regions)
        kept = np.flatnonzero(self.verdicts[place] == KEEP)
        kept = kept[np.argsort(place[kept], kind="stable")]
        return owner[kept], boxes.take(kept, 0)


def _check_by_nodes(
    model: Model, boxes: Array, regions: Regions, hinted_normal: Array, targets: Array
) -> None:
    """A whole cell has no normal of its own. Any will do there, since the bound must be -inf."""
    is_whole = regions.ahead == -np.inf
    normal = np.where(is_whole[:, None], hinted_normal, regions.normal)
    require((abs(normal) <= 1).all(), "a plane or a cut is not a number")
    asked = Asked(boxes, regions.centre, regions.half, normal, targets, regions.is_inside)
    tops = bound_by_nodes(model, asked).top
    require(
        ((tops < regions.ahead) | (tops == -np.inf)).all(), "a box is dropped that may map there"
    )


@np.errstate(all="ignore")
def _check_drops(
    model: Model, kind: type[Form], boxes: Array, multipliers: Array, regions: Regions
) -> None:
    centre, half, normal, ahead, is_inside = regions
    rows = Rows.in_cells(model, model.over(boxes, kind), centre, half, normal, is_inside)
    rows.low[-1] = ahead
    bound = rows.bound(multipliers.T.astype(float, order="C"))
    left = boxes[~(rows.are_missed() | (bound < 0))]
    # Forms are usually sharper than plain intervals, but on unbounded boxes they may not be.
    require(not len(left) or model.are_empty(left).all(), "a box is dropped that may map there")
