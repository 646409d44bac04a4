"""Tops from boxes of the inputs. Each end has a tree, whose root holds S and whose cuts are stored.

With forms, each leaf must keep the end below its top, by the rules of `rounded/verdicts.py`.
With nodes, every box is bounded, and only its narrowed part is cut. The rest of it holds no point
that beats the box's target, so that target must not exceed the top either. These boxes also have a
column for each sum of inputs that a nonlinear node reads, so that they can be cut along it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.claim import Data
from polyimage.checker.rounded.arrays import Array, Indices, unpack
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.nodes.loading import bound_by_nodes
from polyimage.checker.rounded.nodes.records import Answers, Asked
from polyimage.checker.rounded.nodes.tape import tape_of
from polyimage.checker.rounded.quadratic import Quadratic, suits
from polyimage.checker.rounded.verdicts import Rows, halves
from polyimage.errors import require

LEAF = 0  # and 1 + j cuts column j
EXCEEDED = "an output may pass its bound"


class Batch(NamedTuple):
    """Some boxes, each with its end as the goal of `rows`."""

    boxes: Indices
    rows: Rows
    forms: list[Form]  # all the model's rows, on the distinct boxes
    columns: Indices  # of those, for each box


def in_batches(model: Model, kind: type[Form], boxes: Array, ends: Indices) -> Iterator[Batch]:
    """Ends often share boxes, which are evaluated only once."""
    distinct, places = np.unique(boxes, axis=0, return_inverse=True)
    for first in range(0, len(distinct), model.batch):
        forms = model.over(distinct[first : first + model.batch], kind)
        own = np.flatnonzero(places.ravel() // model.batch == first // model.batch)
        own = own[np.argsort(ends[own], kind="stable")]
        columns, outputs = places.ravel()[own] - first, ends[own] // 2
        parts = [forms[j].taken(columns[outputs == j]) for j in np.unique(outputs)]
        linear, error, top = (
            np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name in ("linear", "error", "top")
        )
        goal = kind(linear, error, top).negated(ends[own] % 2 == 0)
        constraints = [form.taken(columns) for form in forms[model.size : model.equalities.stop]]
        rows = Rows(model, [*constraints, goal], model.are_undefined(forms)[columns])
        yield Batch(own, rows, forms, columns)


def with_sums(model: Model, box: Array) -> Array:
    """A box of the inputs, with the further columns of a tree by nodes left unbounded."""
    count = len(tape_of(model).columns) - len(model.inputs)
    return np.hstack([box, np.full((2, count), np.inf)])


def by_nodes(model: Model, boxes: Array, ends: Indices, targets: Array) -> Answers:
    normal = np.zeros((len(ends), model.size))
    normal[np.arange(len(ends)), ends // 2] = 2 * (ends % 2) - 1
    return bound_by_nodes(model, Asked(boxes, 0 * normal, 0 * normal + 1, normal, targets, False))


def check_trees(model: Model, start: Array, data: Data, ends: Indices, tops: Array) -> None:
    """`tops` has an entry for every end. The trees are stored together, level by level."""
    verdicts, cuts = unpack(data["verdicts"], "<u2").astype(np.int64), unpack(data["cuts"], "<f8")
    require(np.isfinite(cuts).all(), "a cut is not a number")
    targets = unpack(data["targets"], "<f8") if "targets" in data else None
    start = start if targets is None else with_sums(model, start)
    boxes, leaves = np.tile(start, (len(ends), 1, 1)), []
    while len(ends):
        afford(size=6 * boxes.nbytes)
        own, verdicts = np.split(verdicts, [len(ends)])
        require(len(own) == len(ends), "a box has no verdict")
        is_cut = own != LEAF
        if targets is None:
            leaves.append((boxes[~is_cut], ends[~is_cut]))
        else:
            floors, targets = np.split(targets, [len(ends)])
            answers = by_nodes(model, boxes, ends, floors)
            require((np.where(is_cut, floors, answers.top) <= tops[ends]).all(), EXCEEDED)
            boxes = answers.box
        at, cuts = np.split(cuts, [int(is_cut.sum())])
        require(len(at) == is_cut.sum(), "a cut is not a number")
        boxes, ends = halves(boxes[is_cut], own[is_cut] - 1, at), ends[is_cut].repeat(2)
    if leaves:
        boxes, ends = map(np.concatenate, zip(*leaves, strict=True))
        _check_leaves(model, data, boxes, ends, tops[ends])


def _check_leaves(model: Model, data: Data, boxes: Array, ends: Indices, tops: Array) -> None:
    kind = Quadratic if data["degree"] == 2 else Form
    require(kind is Form or suits(model), "forms of degree 2 do not suit the problem")
    multipliers = unpack(data["multipliers"], "<f4", model.equalities.stop - model.size + 1)
    for own, rows, _, _ in in_batches(model, kind, boxes, ends):
        is_below = rows.top[-1, 1] <= tops[own]
        rows.low[-1] = tops[own]
        bound = rows.bound(multipliers[own].T.astype(float, order="C"))
        require((is_below | rows.are_missed() | (bound < 0)).all(), EXCEEDED)
