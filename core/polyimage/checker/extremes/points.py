"""Points that are proved to lie in S, as patches of `rounded/inner.py` with no extent."""

from typing import NamedTuple

import numpy as np

from polyimage.checker.claim import Claim
from polyimage.checker.rounded.arrays import Array, Mask
from polyimage.checker.rounded.evaluator import plain_model
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.inner import Patches


class Point(NamedTuple):
    """Each array has a `top` in each row, which holds that value at some one point of S."""

    outputs: Array  # of the subject
    inputs: dict[str, Array]  # a disturbance has a row for each step
    results: list[dict[str, Array]]  # of the system's map at each step, with one row


class Details:
    """A model of all that is told of a point. So every input is one of its columns."""

    def __init__(self, claim: Claim, graph: Graph) -> None:
        self._graph = graph
        inputs = [value for values in graph.inputs.values() for value in values]
        results = [value for step in graph.results for value in step.values()]
        self.model = plain_model(claim, graph, graph.outputs + inputs + results)

    def on(self, corners: Array, thickness: Array) -> tuple[Array, Mask]:
        """For each patch: a `top` for each value, and whether it is proved to hold a point."""
        model, tops, are_in_set = self.model, [], []
        for first in range(0, len(corners), model.patch_batch):
            part = slice(first, first + model.patch_batch)
            patches = Patches(model, corners[part], thickness[part], 1)
            tops.append(np.array([form.top for form in patches.rows[: model.size]]))
            are_in_set.append(patches.are_in_set)
        return np.concatenate(tops, axis=2).transpose(2, 0, 1), np.concatenate(are_in_set)

    def point(self, tops: Array) -> Point:
        graph = self._graph
        counts = [len(graph.outputs), *map(len, graph.inputs.values())]
        outputs, *inputs, rest = np.split(tops, np.cumsum(counts))
        steps = rest.reshape(len(graph.results), -1, 1, 2)
        results = [dict(zip(graph.results[0], step, strict=True)) for step in steps]
        return Point(outputs, dict(zip(graph.inputs, inputs, strict=True)), results)


def attained_at(point: Point, end: int) -> float:
    """A lower bound on the end."""
    return -float(point.outputs[end // 2, 1 - end % 2])
