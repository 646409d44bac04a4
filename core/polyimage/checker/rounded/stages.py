"""Planes for a chain of steps, stage by stage.

Each stage marks cells of a grid, which must hold all that one step makes of the last stage's cells.
So a step has only the states and its own disturbances as inputs, however many steps there are.
"""

import math
from collections.abc import Iterator
from copy import copy
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.exact.polynomial import natural
from polyimage.checker.rounded.arrays import Array, Indices, Mask, unpack
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.rounding import sum_error
from polyimage.checker.rounded.verdicts import Regions
from polyimage.errors import require
from polyimage.problem.syntax.script import Script
from polyimage.work import spend_on_arrays

MOST_STATES = 3
Cuts = tuple[float, float, int]  # the first, the distance between them, and how many


class Factor(NamedTuple):
    """Of a product of sets of boxes."""

    variables: list[int]
    boxes: Array  # (variables, 2, k)


def edges_of(cuts: Cuts) -> Array:
    """From -inf to inf, so that the parts between them cover the line."""
    first, distance, count = cuts
    is_plain = all(type(each) in (int, float) and math.isfinite(each) for each in cuts)
    require(is_plain and distance >= 0, "a grid's cuts do not rise")
    afford(size=100 * natural(count))
    inner = float(first) + float(distance) * np.arange(count)
    require(np.isfinite(inner).all(), "a grid's cuts do not rise")
    return np.concatenate([[-np.inf], inner, [np.inf]])


def tops_of(edges: Array) -> Array:
    return np.column_stack([-edges[:-1], edges[1:]])


class Grid(NamedTuple):
    edges: list[Array]  # along each axis
    marks: Mask

    @staticmethod
    def read(data: Data, size: int) -> "Grid":
        require(len(data["cuts"]) == size, "bad grid")
        edges = list(map(edges_of, data["cuts"]))
        shape = [len(each) - 1 for each in edges]
        afford(size=20 * math.prod(map(len, edges)))
        packed, count = unpack(data["marks"], "u1"), math.prod(shape)
        require(len(packed) == (count + 7) // 8, "bad grid")
        marks = np.unpackbits(packed, count=count).reshape(shape).astype(bool)
        afford(size=50 * size * int(marks.sum()))
        return Grid(edges, marks)

    def extent(self) -> Array:
        """The (2, size) `top` of the marked cells."""
        axes = range(len(self.edges))
        used = (self.marks.any(axis=tuple(i for i in axes if i != j)) for j in axes)
        pairs = zip(self.edges, used, strict=True)
        return np.array([tops_of(e)[rows].max(axis=0, initial=-np.inf) for e, rows in pairs]).T

    def blocks(self, centre: Array, half: Array) -> Iterator[tuple[Indices, Mask]]:
        """For each leaf: the first cell that it touches, and the marks of all those."""
        boxes = np.stack([half - centre, centre + half], axis=1)
        for first, stop in zip(*spans(self.edges, boxes), strict=True):
            yield first, self.marks[tuple(map(slice, first, stop))]

    def highest(self, centre: Array, half: Array, normal: Array) -> Array:
        """For each leaf, a bound on normal · e where it meets the marked cells."""
        found = np.full(len(centre), -np.inf)
        for i, (first, marks) in enumerate(self.blocks(centre, half)):
            spend_on_arrays(10 * marks.ndim, marks.size / 4)
            afford()
            terms = []
            for j, (edges, own) in enumerate(zip(self.edges, np.nonzero(marks), strict=True)):
                ends = edges[first[j] + own + (normal[i, j] > 0)]
                terms.append(normal[i, j] * ((ends - centre[i, j]) / half[i, j]).clip(-1, 1))
            found[i] = np.max(sum(terms), initial=-np.inf)
        size = len(self.edges)  # as many terms, each at most 1
        return found + sum_error(float(size), 4 * size)


def spans(edges: list[Array], boxes: Array) -> Indices:
    """(2, k, size): along each axis, the first cell that a box touches, and one past the last."""
    ends = [
        (np.searchsorted(own[1:-1], -below), np.searchsorted(own[1:-1], high, "right") + 1)
        for own, (below, high) in zip(edges, boxes.T, strict=True)
    ]
    return np.array(ends).transpose(1, 2, 0)


def corners(edges: list[Array], boxes: Array) -> Iterator[tuple[int, Indices]]:
    """Of those spans, in a table with an entry for each edge. The sign is + at the last corner."""
    ends, shape = spans(edges, boxes), list(map(len, edges))
    for sides in product((0, 1), repeat=len(edges)):
        places = [ends[side, :, j] for j, side in enumerate(sides)]
        yield (-1) ** sides.count(0), np.ravel_multi_index(places, shape)


class Step(NamedTuple):
    model: Model
    states: list[int]  # the variables that the last stage's axes stand for; none at the start

    def images(self, before: Grid | None, stage: Data) -> Iterator[Array]:
        """Batches of (k, 2, size) `top`s."""
        factors = self._cut(stage["pieces"])
        if before is not None:
            cells = [
                tops_of(edges).T.take(places, axis=1)
                for edges, places in zip(before.edges, np.nonzero(before.marks), strict=True)
            ]
            factors = [
                Factor(self.model.inputs, self.allowed(stage)),
                Factor(self.states, np.array(cells)),
            ]
        for _, tops in self._evaluated(factors):
            yield tops.T

    def allowed(self, stage: Data) -> Array:
        """The boxes of its pieces that the constraints leave, whatever the states are."""
        factors = self._cut(stage["pieces"])
        numbers = (
            2 * len(self.model.inputs) * math.prod(factor.boxes.shape[2] for factor in factors)
        )
        afford(1e-6 * min(numbers, 10**30), 100 * min(numbers, 10**30))
        batches = [boxes for boxes, _ in self._evaluated(factors)]
        boxes = np.concatenate([np.zeros((len(self.model.inputs), 2, 0)), *batches], axis=2)
        if stage["joined"] is None or not boxes.size:
            return boxes
        others = np.delete(boxes, natural(stage["joined"]), axis=0).reshape(-1, boxes.shape[2])
        groups = np.unique(others, axis=1, return_inverse=True)[1].ravel()
        hulls = np.full((groups.max() + 1, *boxes.T.shape[1:]), -np.inf)
        np.maximum.at(hulls, groups, boxes.T)
        return hulls.T

    def _cut(self, pieces: list[Cuts]) -> list[Factor]:
        """The inputs that are no states."""
        others = [v for v in self.model.inputs if v not in self.states]
        pairs = zip(others, pieces, strict=True)
        return [Factor([v], tops_of(edges_of(cuts)).T[None]) for v, cuts in pairs]

    def _evaluated(self, factors: list[Factor]) -> Iterator[tuple[Array, Array]]:
        """Boxes, and the outputs' `top`s on them: each one of the product that may hold a point."""
        model, total = self.model, math.prod(factor.boxes.shape[2] for factor in factors)
        afford(2e-8 * min(total, 10**30))
        for first in range(0, total, 2 * model.batch):
            afford()
            numbers = np.arange(first, min(first + 2 * model.batch, total))
            boxes = model.bounds[:, model.inputs].T[..., None].repeat(len(numbers), axis=2)
            for variables, table in reversed(factors):  # `unravel_index` takes only 64 of them
                numbers, own = np.divmod(numbers, table.shape[2])
                for v, tops in zip(variables, table, strict=True):
                    if v in model.inputs:
                        column = boxes[model.inputs.index(v)]
                        np.minimum(column, tops.take(own, axis=1), out=column)
            boxes = boxes.compress(~_are_void(model.rounded(boxes.T).T), axis=2)
            if boxes.size:
                rows = model.over(boxes.T, Form)
                tops = np.fmin([row.top for row in rows[: model.size]], np.inf)
                is_kept = ~(model.are_outside(rows) | _are_void(tops))
                yield boxes.compress(is_kept, axis=2), tops.compress(is_kept, axis=2)


def _are_void(tops: Array) -> Mask:
    widths = tops[:, 0] + tops[:, 1]
    return np.logical_or.reduce(widths < 0, axis=0)


class Chain:
    """A problem's steps, one by one. All but the last give the states, as inputs of the next."""

    def __init__(self, claim: Claim, frame: Ranges) -> None:
        script = Script(claim.problem)
        self.count, script.steps, names = script.steps, 1, script.variables
        self.states = [v for v, name in enumerate(names) if name not in script.disturbances]
        is_real = script.integers <= set(script.disturbances)
        require(self.count > 1 and is_real and len(self.states) <= MOST_STATES, "it has no stages")
        start = Graph(claim.problem, frame, script)
        script.constraints = [
            (index, relation, is_repeated)
            for index, relation, is_repeated in script.constraints
            if is_repeated
        ]
        self._claim, self._later = claim, Graph(claim.problem, frame, script)
        inner = copy(claim)
        inner.size, inner.is_round = len(self.states), False
        inner.axes = [[fmpq(int(i == j)) for j in self.states] for i in self.states]
        region = tuple((at - scale, at + scale) for at, scale in (frame[v] for v in self.states))

        def to_states(graph: Graph) -> Model:
            values = graph.names | dict(zip(dict(script.outputs), graph.outputs, strict=True))
            graph = copy(graph)
            graph.outputs = [values[names[v]] for v in self.states]
            return Model(inner, graph, region)

        self.first = Step(to_states(start), [])
        self.middle = Step(to_states(self._later), self.states)
        self.before_last = [self.first, *[self.middle] * (self.count - 2)]

    def last(self, region: Ranges) -> Step:
        """It gives the unit coordinates of this B."""
        return Step(Model(self._claim, self._later, region), self.states)


def checks_of_stages(
    steps: list[Step], stages: list[Data], sides: Regions, claimed: Mask
) -> Iterator[Check]:
    """Show that no point of the image lies in the sides that are claimed. B's come first."""
    require(len(stages) == len(steps), "a step has no stage")
    for step, before, after in zip(steps, [None, *stages], stages, strict=False):
        yield partial(_check_step, step, before, after)
    size = steps[-1].model.size
    last, count = Grid.read(stages[-1], size), 2 * size
    require(not claimed[:count].any() or (last.extent() < 1).all(), "B misses part of the image")
    own = sides.taken(count + np.flatnonzero(claimed[count:]))
    tops = last.highest(own.centre, own.half, own.normal)
    require(((tops < own.ahead) | (tops == -np.inf)).all(), "a plane misses part of the image")


@np.errstate(all="ignore")
def _check_step(step: Step, before: Data | None, after: Data) -> None:
    edges, marks = Grid.read(after, step.model.size)
    # A summed-area table: its entries at a span's corners count the unmarked cells in the span.
    gaps = reduce(np.cumsum, range(marks.ndim), np.pad(~marks, (1, 0))).ravel()
    source = None if before is None else Grid.read(before, len(step.states))
    for images in step.images(source, after):
        unmarked = sum(sign * gaps.take(places) for sign, places in corners(edges, images))
        require(not np.any(unmarked), "a step leaves the cells of its stage")
