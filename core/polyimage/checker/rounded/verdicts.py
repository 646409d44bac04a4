"""Verdicts on boxes of the inputs, which show where no point of S maps.

A *region* is a part of the outputs' space. It inherits boxes of the inputs that hold every point of
S which maps into it, and gives a verdict on each: keep it, cut it in two, or drop it. A box is
dropped if some row misses its range there, or if Σ λ_i (row_i - end_i) < 0 on it, where end_i is
the row's lower end for λ_i > 0 and its upper end otherwise: at a point of the region, each term
would be >= 0. A region that is claimed to hold no point of the image must keep no box.
"""

from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Data
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import EPSILON, LEAST_NORMAL, UNDERFLOW, Array, Form
from polyimage.checker.rounded.partition import along, unpack
from polyimage.checker.rounded.quadratic import Quadratic, suits
from polyimage.errors import require

KEEP, DROP, CUT = 0, 1, 2  # CUT + j cuts input j
Pairs = tuple[Any, Array]  # for each box its region, in rising order; and the (k, 2, n) boxes
Judging = Generator[Check, None, Pairs]  # the checks of the boxes dropped; then those kept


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
        self._has_no_points = model.are_undefined(forms)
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
        are_beyond = (self.top[:, 1] < self.low) | (-self.top[:, 0] > self.high)
        return are_beyond.any(axis=0) | self._has_no_points

    def bound(self, multipliers: Array) -> Array:
        """On Σ λ_i (row_i - end_i). λ is a multiplier over its row's radius, so it has no unit."""
        is_used = multipliers != 0
        weights = np.where(is_used, multipliers / self.radius, 0)
        ends = np.where(is_used, np.where(multipliers > 0, self.low, self.high), 0)
        linear = (weights[:, None] * self.linear).sum(axis=0)
        rounding = (len(weights) + len(linear) + 4) * EPSILON
        sizes = self.radius + abs(self.linear[:, 0]) + abs(ends)
        errors = self.error + rounding * sizes + LEAST_NORMAL
        rest = np.where(is_used, abs(weights) * errors - weights * ends, 0).sum(axis=0)
        bound = self.highest(linear) + rest + UNDERFLOW
        return np.where(bound > -np.inf, bound, np.inf)  # a sum that overflowed says nothing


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
    return owner, pairs[1].take(first[owner] + _ranks(owner), axis=0)


def _ranks(owner: Any) -> Any:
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

    def taken(self, rows: Any) -> "Regions":
        return Regions(*(column.take(rows, axis=0) for column in self[:4]), self.is_inside)  # type: ignore


class Replay:
    """The verdicts of so many regions, of which the first is all space."""

    def __init__(self, model: Model, data: Data, count: int) -> None:
        self.model = model
        self.verdicts, self.cuts = unpack(data["verdicts"], "<u2"), unpack(data["cuts"], "<f8")
        multipliers = unpack(data["multipliers"], "<f4", model.equalities.stop + 1)
        self.multipliers = np.ascontiguousarray(multipliers)  # or `take` would copy it each time
        self.counts = unpack(data["counts"], "<u4").astype(np.int64)
        require(len(self.counts) == count, "a region has no count")
        require(np.isfinite(self.cuts).all(), "a plane or a cut is not a number")
        self._kind = Quadratic if data.get("degree") == 2 else Form
        require(self._kind is Form or suits(model), "forms of degree 2 do not suit the problem")
        self._starts = np.cumsum(self.counts) - self.counts
        self._cut_at = np.cumsum(self.verdicts >= CUT) - 1
        self._drop_at = np.cumsum(self.verdicts == DROP) - 1

    def first(self, start: Array) -> Judging:
        root, centre = np.zeros(1, dtype=np.int64), np.zeros((1, self.model.size))
        return self.judge((root, start[None]), root, Regions.cells(centre, centre + 1, False))

    def judge(self, pairs: Pairs, numbers: Any, regions: Regions) -> Judging:
        """Apply these regions' verdicts, each to its boxes breadth first."""
        (owner, boxes), used = pairs, np.zeros(len(numbers), dtype=np.int64)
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
        for rows in self.model.batches(boxes.take(dropped, 0)) if len(dropped) else ():
            part = dropped[rows]
            multipliers = self.multipliers.take(self._drop_at[place[part]], 0)
            own = boxes.take(part, 0), multipliers, regions.taken(owner[part])
            yield partial(_check_drops, self.model, self._kind, *own)
        kept = np.flatnonzero(self.verdicts[place] == KEEP)
        kept = kept[np.argsort(place[kept], kind="stable")]
        return owner[kept], boxes.take(kept, 0)


@np.errstate(all="ignore")
def _check_drops(model: Model, kind: Any, boxes: Array, multipliers: Any, regions: Regions) -> None:
    centre, half, normal, ahead, is_inside = regions
    rows = Rows(model, model.over(boxes, kind), centre, half, normal, is_inside)
    rows.low[-1] = ahead
    bound = rows.bound(multipliers.T.astype(float, order="C"))
    left = boxes[~(rows.are_missed() | (bound < 0))]
    # Forms are usually sharper than plain intervals, but on unbounded boxes they may not be.
    require(not len(left) or model.are_empty(left).all(), "a box is dropped that may map there")
