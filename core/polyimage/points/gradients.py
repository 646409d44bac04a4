"""A model's rows and their derivatives at points, in plain doubles.

Nodes of one kind at one depth are evaluated together, so a wide graph costs few NumPy calls. Each
node carries derivatives only for the inputs that it depends on.
"""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyimage.checker.budget import afford
from polyimage.checker.rounded.evaluator import Model
from polyimage.checker.rounded.instructions import Coefficients, Instruction
from polyimage.points.normal_equations import table
from polyimage.support.arrays import Array, Indices
from polyimage.work import spend_on_arrays

SCALING_POINTS = 32
STRICTNESS = 1e-11  # so that a region where a strict inequality is 0 gives no witness
# A logarithm's argument may rightly be tiny, so the margins on constraints must not hold it back.
LOGARITHM_SCALE = 1e12
NEARLY_ZERO = 1e-14  # what rounding may leave of a divisor that is 0
LARGEST = 1e150  # what is undefined or infinite becomes this, or it would spoil the other nodes
# Each function, and its slope from the argument and the value.
FUNCTIONS: dict[str, tuple[Any, Any]] = {
    "exp": (np.exp, lambda x, y: y),
    "log": (lambda x: np.log(abs(x)), lambda x, y: 1 / abs(x)),
    "sin": (np.sin, lambda x, y: np.cos(x)),
    "cos": (np.cos, lambda x, y: -np.sin(x)),
    "atan": (np.arctan, lambda x, y: 1 / (1 + x * x)),
    "sinh": (np.sinh, lambda x, y: np.cosh(x)),
    "tanh": (np.tanh, lambda x, y: 1 - y * y),
}


@dataclass
class _Group:
    operation: str
    detail: Any  # an exponent; or a sum's matrix and constants
    operands: Indices  # by operand, then by node
    nodes: slice  # of the values
    entries: slice  # of the derivatives
    # The chain rule: entries = gather @ (slopes[edges] · derivatives[sources]).
    edges: Indices
    sources: Indices
    gather: Any


class Gradients:
    """`Rows` for local solves. Input i is centre[i] + radius[i] · point[i].

    The outputs come first, with an entry for every input. Each constraint is scaled so that its
    gradient is typically of length 1. An integer is rounded and has no slope, so a local solve
    keeps the value that it starts with.
    """

    def __init__(self, model: Model, centre: Array, radius: Array) -> None:
        self.centre, self.radius = centre, radius
        self.count, self.dimension = model.equalities.stop, len(model.inputs)
        self._place = {number: i for i, number in enumerate(model.inputs)}
        self._entries = [{i: i} for i in range(self.dimension)]  # by node: input -> entry
        self._entry_count = self.dimension + 1  # the last of these is always zero
        self._has_choices = any(step.operation == "choice" for step in model.steps)
        self._integers = np.flatnonzero(model.integers)
        self._slopes = np.append(radius * ~model.whole, 0)[:, None]
        self._groups = [self._group(key[1], key[2], steps) for key, steps in _by_depth(model)]
        self._picked = np.array([self._place[number] for number in model.rows[: self.count]])
        # Only a whole number makes a divisor exactly 0 on more than a sliver of S.
        divisors = [row for row, least in model.least_sizes.items() if least > NEARLY_ZERO]
        self._divisors = [self._place[model.rows[row]] for row in divisors]
        found = [
            (row, column, self._entries[node].get(column, self.dimension))
            for row, node in enumerate(self._picked)
            for column in (range(self.dimension) if row < model.size else self._entries[node])
        ]
        self.rows, self.columns, self._picked_entries = np.array(found).T
        self.scales, self._shifts = np.ones((self.count, 1)), np.zeros((self.count, 1))
        self._shifts[model.inequalities, 0] = STRICTNESS * np.array(model.is_strict)
        self.scales[model.size :, 0] = 1 / self._typical_lengths()[model.size :]
        self.scales[model.logarithms] *= LOGARITHM_SCALE

    def with_outputs_over(self, extent: Array) -> "Gradients":
        scaled = copy(self)
        scaled.scales = np.vstack([1 / extent[:, None], self.scales[len(extent) :]])
        return scaled

    def values(self, points: Array) -> Array:
        return self._run(points, False)[0][self._picked] * self.scales - self._shifts

    def nodes(self, points: Array) -> dict[int, Array]:
        """Every node's values, by its number."""
        values = self._run(points, False)[0]
        return {number: values[place] for number, place in self._place.items()}

    def with_jacobian(self, points: Array) -> tuple[Array, Array]:
        values, derivatives = self._run(points, True)
        jacobian = derivatives[self._picked_entries] * self.scales[self.rows]
        return values[self._picked] * self.scales - self._shifts, jacobian

    def _run(self, points: Array, has_derivatives: bool) -> tuple[Array, Array]:
        numbers = 6 * len(self._entries) + 8 * self._entry_count * has_derivatives
        calls = (4 + 2 * has_derivatives) * (len(self._groups) + 1)
        spend_on_arrays(calls, numbers * points.shape[1] / calls)
        values = np.empty((len(self._entries), points.shape[1]))
        values[: self.dimension] = self.centre[:, None] + self.radius[:, None] * points
        values[self._integers] = np.rint(values[self._integers])
        derivatives = np.empty((self._entry_count * has_derivatives, points.shape[1]))
        if has_derivatives:
            derivatives[: self.dimension + 1] = self._slopes
        with np.errstate(all="ignore"):
            for group in self._groups:
                values[group.nodes], slopes = _apply(group, values[group.operands])
                if self._has_choices:  # the side not taken may be undefined
                    values[group.nodes] = np.fmax(np.fmin(values[group.nodes], LARGEST), -LARGEST)
                    slopes = slopes if slopes is None else np.nan_to_num(slopes, posinf=0, neginf=0)
                if has_derivatives:
                    terms = derivatives[group.sources]
                    if slopes is not None:
                        terms *= slopes[group.edges]
                    derivatives[group.entries] = group.gather @ terms
        if self._divisors:
            is_undefined = (abs(values[self._divisors]) < NEARLY_ZERO).any(axis=0)
            values[self._picked[0], is_undefined] = np.nan
        return values, derivatives

    def _group(self, operation: str, detail: Any, steps: list[Instruction]) -> _Group:
        afford()
        if operation == "sum":
            pairs = [zip(step.detail.slopes, step.operands, strict=True) for step in steps]
            edges = [(i, slope, number) for i, own in enumerate(pairs) for slope, number in own]
        else:
            edges = [
                (i, 1, step.operands[j])
                for j in range(len(steps[0].operands))
                for i, step in enumerate(steps)
            ]
        operands = [self._place[number] for _, _, number in edges]
        first_node, first_entry = len(self._entries), self._entry_count
        self._place |= {step.node: first_node + i for i, step in enumerate(steps)}
        self._entries += [{} for _ in steps]
        terms = []
        for edge, ((i, slope, _), operand) in enumerate(zip(edges, operands, strict=True)):
            own = self._entries[first_node + i]
            for column, source in self._entries[operand].items():
                if column not in own:
                    own[column], self._entry_count = self._entry_count, self._entry_count + 1
                terms.append((slope, own[column] - first_entry, edge, source))
        slopes, targets, by_edge, sources = ([term[j] for term in terms] for j in range(4))
        shape = self._entry_count - first_entry, len(terms)
        if operation == "sum":
            weights, nodes = [edge[1] for edge in edges], [edge[0] for edge in edges]
            matrix = table(weights, nodes, range(len(edges)), (len(steps), len(edges)))
            detail = matrix, np.array([step.detail.constant[1] for step in steps])
        return _Group(
            operation,
            detail,
            np.array(operands, dtype=int),
            slice(first_node, len(self._entries)),
            slice(first_entry, self._entry_count),
            np.array(by_edge, dtype=int),
            np.array(sources, dtype=int),
            table(np.array(slopes, dtype=float), targets, range(len(terms)), shape),
        )

    def _typical_lengths(self) -> Array:
        points = np.random.default_rng(0).uniform(-1, 1, (self.dimension, SCALING_POINTS))
        sizes = np.zeros((self.count, SCALING_POINTS))
        np.add.at(sizes, self.rows, np.nan_to_num(abs(self.with_jacobian(points)[1]), posinf=0))
        lengths = np.sort(sizes, axis=1)[:, SCALING_POINTS // 2]
        lengths = np.where(lengths > 0, lengths, sizes.max(axis=1))
        return np.where(lengths > 0, lengths, 1)


def _by_depth(model: Model) -> list[tuple[tuple[Any, ...], list[Instruction]]]:
    depths, groups = dict.fromkeys(model.inputs, 0), defaultdict(list)
    for step in model.steps:
        number, operation, detail, operands = step
        if operation == "carry":
            operation = "sum"
            step = Instruction(number, operation, Coefficients([1], np.zeros((2, 1))), operands)
        depths[number] = 1 + max((depths[operand] for operand in operands), default=0)
        groups[depths[number], operation, None if operation == "sum" else detail].append(step)
    return sorted(groups.items(), key=lambda item: item[0][0])


def _apply(group: _Group, operands: Array) -> tuple[Array, Array | None]:
    """The nodes' values, and their slope in each operand. A sum's are already in `gather`."""
    if group.operation == "sum":
        return group.detail[0] @ operands + group.detail[1], None
    if group.operation == "power":
        return _power(operands, group.detail)
    if group.operation == "call":
        function, slope = FUNCTIONS[group.detail]
        return (values := function(operands)), slope(operands, values)
    if group.operation == "choice":
        condition, _, a, b = np.split(operands, 4)
        is_taken = condition >= 0
        return np.where(is_taken, a, b), np.concatenate(
            [is_taken & False] * 2 + [is_taken, ~is_taken]
        )
    a, b = operands[: len(operands) // 2], operands[len(operands) // 2 :]
    if group.operation == "times":
        return a * b, np.concatenate([b, a])
    return np.maximum(a, b), np.concatenate([a >= b, a < b])


def _power(base: Array, exponent: Fraction) -> tuple[Array, Array]:
    """An even root is continued as an odd function, so that its slope leads back into S."""
    if exponent.denominator == 1:
        lower = base
        for _ in range(abs(exponent.numerator - 1) - 1):
            lower = lower * base
        lower = lower if exponent > 0 else 1 / lower
        return lower * base, exponent.numerator * lower
    values = abs(base) ** float(exponent)
    values = np.copysign(values, base) if exponent.numerator % 2 else values
    return values, np.where(base == 0, 0, float(exponent) * values / base)
