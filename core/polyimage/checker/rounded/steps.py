"""One step of a proof by stages: a model whose inputs are a few states and its own variables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Data
from polyimage.checker.exact.polynomial import natural
from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.grids import Cuts, edges_of, tops_of

MOST_STATES = 3


class Evaluated(NamedTuple):
    kept: Indices  # the boxes that may hold a point
    tops: Array  # (kept, 2, size): their images
    forms: list[Form]  # of the step's results
    columns: Indices  # of those forms, for each box that is kept


class Step(NamedTuple):
    model: Model
    states: list[int]  # the inputs that the last stage's axes stand for; none at the start

    def allowed(self, stage: Data) -> Array:
        """The boxes of its pieces that the constraints leave, whatever the states are."""
        count = math.prod(natural(cuts[2]) + 1 for cuts in stage["pieces"])
        numbers = min(2 * len(self.model.inputs) * count, 10**30)
        afford(1e-6 * numbers, 100 * numbers)
        batches = [boxes[..., self.evaluated(boxes).kept] for boxes in self.pieces(stage["pieces"])]
        boxes = np.concatenate(batches, axis=2)
        if stage["joined"] is None or not boxes.size:
            return boxes
        others = np.delete(boxes, natural(stage["joined"]), axis=0).reshape(-1, boxes.shape[2])
        groups = np.unique(others, axis=1, return_inverse=True)[1].ravel()
        hulls = np.full((groups.max() + 1, *boxes.T.shape[1:]), -np.inf)
        np.maximum.at(hulls, groups, boxes.T)
        return hulls.T

    def pieces(self, pieces: list[Cuts]) -> Iterator[Array]:
        """Batches of (inputs, 2, k) boxes: the product of the cuts of all but the states."""
        model = self.model
        columns = [column for column, v in enumerate(model.inputs) if v not in self.states]
        tables = [tops_of(edges_of(cuts)).T for cuts in pieces]
        total = math.prod(table.shape[1] for table in tables)
        afford(2e-8 * min(total, 10**30))
        for first in range(0, total, 2 * model.batch):
            numbers = np.arange(first, min(first + 2 * model.batch, total))
            boxes = model.bounds[:, model.inputs].T[..., None].repeat(len(numbers), axis=2)
            # By hand, since `unravel_index` takes only 64 axes.
            for column, table in reversed(list(zip(columns, tables, strict=True))):
                numbers, own = np.divmod(numbers, table.shape[1])
                np.minimum(boxes[column], table.take(own, axis=1), out=boxes[column])
            yield boxes

    def evaluated(self, boxes: Array) -> Evaluated:
        """On (inputs, 2, k) boxes."""
        afford()
        model, kept = self.model, np.flatnonzero(~_are_void(self.model.rounded(boxes.T).T))
        if not len(kept):
            return Evaluated(kept, np.zeros((0, 2, model.size)), [], kept)
        rows = model.over(boxes.take(kept, axis=2).T, Form)
        tops = np.fmin([row.top for row in rows[: model.size]], np.inf)
        left = np.flatnonzero(~(model.are_outside(rows) | _are_void(tops)))
        return Evaluated(kept[left], tops.take(left, axis=2).T, rows[: model.size], left)


def _are_void(tops: Array) -> Mask:
    widths = tops[:, 0] + tops[:, 1]
    return np.logical_or.reduce(widths < 0, axis=0)
