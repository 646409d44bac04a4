"""Boxes bounded by a range for every node. That also narrows them."""

from typing import Any

import numpy as np

from polyimage.checker.extremes.halving import by_nodes, with_sums
from polyimage.proof.ends import Setting
from polyimage.proof.packing import pack
from polyimage.provers.ends.options import OPTIONS
from polyimage.provers.ends.tree import Bounded
from polyimage.support.arrays import Array, Indices, Mask


class ByNodes:
    fewest = OPTIONS.fewest_by_nodes

    def __init__(self, setting: Setting) -> None:
        self._model = setting.model

    def root(self, box: Array) -> Array:
        return with_sums(self._model, box)

    def bound(self, boxes: Array, ends: Indices, targets: Array) -> Bounded:
        found = by_nodes(self._model, boxes, ends, targets)
        low, high = -found.box[:, 0], found.box[:, 1]
        middle = (low + high) / 2
        point = np.where(np.isnan(found.point), middle, found.point.clip(low, high))
        cut_at = middle + OPTIONS.toward_optimum * (point - middle)
        inputs = point[:, : len(self._model.inputs)]
        top = np.where(np.isnan(found.top), np.inf, found.top)
        return Bounded(top, targets, found.box, targets[:, None], inputs, found.scores, cut_at)

    def to_data(self, hints: np.ndarray, is_leaf: Mask) -> dict[str, Any]:
        return {"targets": pack(hints[:, 0], "<f8")}
