"""A graph made ready for batches: its inputs, their bounds, and the rows that it evaluates.

The rows are the m unit coordinates w, in which B is [-1, 1]^m; then the inequalities, the
equalities, and the nodes that a patch must keep from zero. Bounds on a single input are not rows.
"""

import math
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import TypeVar

import numpy as np
from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.arrays import Array, Indices, Mask
from polyimage.checker.rounded.forms import Form, middle_and_radius
from polyimage.checker.rounded.graph import INPUT, Graph, Need
from polyimage.checker.rounded.instructions import (
    Instruction,
    constant_ends,
    instructions_for,
    known_ranges,
    operands_below,
)
from polyimage.checker.rounded.means import nodes_of, top_of_mean, weighted_means
from polyimage.checker.rounded.rounding import LEAST_NORMAL, above
from polyimage.checker.rounded.slots import slot_count, slots_after
from polyimage.work import spend_on_arrays

F = TypeVar("F", bound=Form)
# About how many NumPy calls an operation makes, beside those for each operand.
CALLS = {"sum": 25, "carry": 10, "times": 50, "max": 70, "choice": 35, "power": 80, "call": 130}
BATCH_NUMBERS = 6e6  # in all the forms of one batch
IDLE = -1  # stands in for an input if the rows read none


def read_graph(claim: Claim, layout: Data) -> Graph:
    graph = Graph(claim.problem, read_ranges(layout["frame"]))
    for variable, equality in layout["solved"]:
        graph.solve(variable, equality)
    return graph


def unit_coordinates(claim: Claim, outputs: Sequence[Poly], region: Ranges) -> list[Poly]:
    if not claim.is_upright:
        outputs = [Poly.sum(y * a for y, a in zip(outputs, row, strict=True)) for row in claim.axes]
    pairs = zip(outputs, region, strict=True)
    return [(z * 2 - low - high) * (1 / (high - low)) for z, (low, high) in pairs]


def plain_model(claim: Claim, graph: Graph, outputs: list[Poly]) -> "Model":
    """Its rows w are these values themselves."""
    own = copy(graph)
    own.outputs = outputs
    return Model(claim.for_other_outputs(len(outputs)), own, unscaled(len(outputs)))


def unscaled(size: int) -> Ranges:
    """The B whose unit coordinates are the user's own."""
    return ((fmpq(-1), fmpq(1)),) * size


def _inequalities(claim: Claim, graph: Graph, units: list[Poly]) -> dict[Poly, bool]:
    """Each g >= 0 once, in the order of the rows, and whether it is strict."""
    found = {need.value: False for need in graph.needs if need.kind == ">="}
    found |= {need.value: True for need in graph.needs if need.kind == ">"}
    for g, is_strict in graph.inequalities.items():
        found[g] = is_strict or found.get(g, False)
    if claim.is_round:
        found[Poly.of(1) - Poly.sum(graph.power(w, Fraction(2)) for w in units)] = False
    return found


class Model:
    size: int  # m, the number of rows w
    rows: list[int]  # the node of each
    inequalities: slice  # of the rows
    equalities: slice
    is_strict: list[bool]  # by inequality
    logarithms: list[int]  # the rows of those that keep a logarithm's argument positive
    least_sizes: dict[int, float]  # by the row of a divisor: if it is smaller than this, it is 0
    inputs: list[int]  # the node of each column of a box
    integers: Mask  # by column
    whole: Mask  # by column: the integers, and the sides of choices
    bounds: Array  # a `top` for each node, rounded outward: a double strictly within meets them
    has_room: bool  # whether every input has such a double
    has_crossed_bounds: bool  # whether some input has no value at all, so that S is empty
    steps: list[Instruction]
    symbols: int  # how many carry errors from step to step, beside those of the inputs
    batch: int  # how many boxes to evaluate at once
    patch_batch: int  # and how many patches

    def __init__(self, claim: Claim, graph: Graph, region: Ranges) -> None:
        units = unit_coordinates(claim, graph.outputs, region)
        inequalities = self._set_bounds(graph, _inequalities(claim, graph, units))
        equalities = [value for value in graph.equalities if value]
        nonzero = [need for need in graph.needs if need.kind in ("!=", "jump")]
        self.size, self.is_strict = claim.size, list(inequalities.values())
        self.inequalities = slice(self.size, self.size + len(inequalities))
        self.equalities = slice(self.inequalities.stop, self.inequalities.stop + len(equalities))
        rows = enumerate(inequalities, start=self.size)
        self.logarithms = [row for row, g in rows if Need(">", g) in graph.needs]
        values = [*units, *inequalities, *equalities, *(need.value for need in nonzero)]
        self.rows = list(map(graph.node, values))

        # Solved variables are evaluated even if nothing reads them, so that no circle is missed.
        solved = [v for v in range(len(graph.frame)) if graph.nodes[v] != INPUT]
        operands = operands_below(graph, self.rows + solved)
        # A logarithm's argument is not 0 either. That rules out boxes where it is a whole number.
        for kind, value in graph.needs:
            if kind == ">" and graph.spacing(value) and graph.node(value) in operands:
                nonzero.append(Need("!=", value))
                self.rows.append(graph.node(value))
        self.least_sizes = {
            row: _least_size(graph.spacing(need.value))
            for row, need in enumerate(nonzero, start=self.equalities.stop)
            if need.kind == "!="
        }

        self.inputs = sorted(v for v in operands if graph.nodes[v] == INPUT) or [IDLE]
        self.integers = np.isin(self.inputs, list(graph.integers))
        self.whole = self.integers | np.isin(self.inputs, list(graph.sides.values()))
        self.steps = instructions_for(graph, operands)
        self.known_ranges = known_ranges(graph, self.steps)
        # Older proofs' multipliers are for the forms that they had without this rule.
        self._means = weighted_means(graph, self.steps) if claim.version >= 3 else {}
        # A form is freed once its last reader is done. Those of the rows are kept.
        self._last_reader: dict[int, int | None] = {
            v: step.node for step in self.steps for v in self._read_by(step)
        }
        self._last_reader |= dict.fromkeys(self.rows)
        self._states, self._carries = graph.states, graph.steps - 1
        self.symbols = self._states * slot_count(self._carries)
        live_forms = len(operands) // graph.steps + len(self.rows) + len(self.inputs)
        self.batch = _batch_size(live_forms, len(self.inputs) + self.symbols)
        self.patch_batch = _batch_size(live_forms, len(equalities) + self.symbols)

    def _read_by(self, step: Instruction) -> set[int]:
        mean = self._means.get(step.node)
        return {*step.operands, *(nodes_of(mean) if mean else ())}

    def _set_bounds(self, graph: Graph, inequalities: dict[Poly, bool]) -> dict[Poly, bool]:
        """Returns the inequalities that are no bounds, and so need rows."""
        self.bounds = np.full((2, len(graph.nodes) + 1), np.inf)
        self.bounds[:, [*graph.sides.values(), IDLE]] = [[0], [1]]
        others = {}
        for g, is_strict in inequalities.items():
            if not self._take_as_bound(graph, g, is_strict):
                others[g] = is_strict
        # An input that no row reads is in no patch, but must still have a value.
        least, integers = np.nextafter(-self.bounds[0], np.inf), list(graph.integers)
        least[integers] = np.ceil(least[integers])
        self.has_room = bool((least < self.bounds[1]).all())
        ends = self.bounds.copy()
        ends[:, integers] = np.floor(ends[:, integers])
        self.has_crossed_bounds = bool((-ends[0] > ends[1]).any())
        return others

    def _take_as_bound(self, graph: Graph, value: Poly, is_strict: bool) -> bool:
        """Take in an inequality that needs no row, and say whether this is one."""
        free = value.variables - graph.constants.keys()
        low, high = constant_ends(graph, value)
        if not free:
            return bool(low > 0 or (low == 0 and not is_strict))
        v = min(free)
        slope = value.terms[((v, 1),)]
        end = above(high / abs(slope))
        if len(free) > 1 or graph.nodes[v] != INPUT or above(low / abs(slope)) != end:
            return False
        if v in graph.integers and end % 1:
            end = math.floor(end) + 0.5
        side = 0 if slope > 0 else 1
        self.bounds[side, v] = min(self.bounds[side, v], end)
        return True

    def evaluate(self, inputs: Sequence[F]) -> list[F]:
        """The rows, from a form for each column. They hold at the points of S."""
        first, kind = len(inputs[0].linear), type(inputs[0])  # the carried symbols start at `first`
        blank = np.zeros((first + self.symbols, len(inputs[0].error)))
        if self.symbols:
            inputs = [kind(np.vstack([x.linear, blank[first:]]), x.error, x.top) for x in inputs]
        forms = dict(zip(self.inputs, inputs, strict=True))
        for step in self.steps:
            number, operation, _, operands = step
            afford()
            spend_on_arrays(
                CALLS[operation] + 6 * len(operands), blank.size / 6 + 2 * blank.shape[1]
            )
            if operands:
                forms[number] = self._apply(step, [forms[v] for v in operands], first)
            else:  # a constant
                zero = kind.settled(blank, blank[0])
                forms[number] = kind.sum([(1, zero)], step.detail.constant)
            if number in self._means and not np.isfinite((old := forms[number]).top).all():
                top = top_of_mean(self._means[number], forms, Form.settled(blank, blank[0]))
                forms[number] = old.narrowed(
                    np.where(np.isfinite(old.top).all(axis=0), np.inf, top)
                )
            for v in self._read_by(step):
                if self._last_reader[v] == number:
                    del forms[v]
        rows = [forms[row] for row in self.rows]
        if self.symbols:  # a row from an earlier step may hold a symbol that has since been reused
            rows[self.size :] = [row.merged(slice(first, None)) for row in rows[self.size :]]
        return rows

    def _apply(self, step: Instruction, operands: list[F], first_carried: int) -> F:
        x, detail = operands[0], step.detail
        if step.node in self.known_ranges:
            x = x.within(self.known_ranges[step.node])
        match step.operation:
            case "sum":
                return x.sum(list(zip(detail.slopes, operands, strict=True)), detail.constant)
            case "times":
                return x.times(operands[1])
            case "power":
                return x.power(detail)
            case "call":
                return x.call(detail)
            case "max":
                return x.max(operands[1])
            case "choice":
                return x.choice(*operands[1:])
            case _:  # a carry
                slots = slots_after(detail.step, self._carries)
                merged = slice(first_carried, first_carried + self._states * slots.merged)
                return x.merged(merged, first_carried + self._states * slots.filled + detail.state)

    def are_outside(self, rows: Sequence[Form]) -> Mask:
        """For each box, whether a constraint fails on all of it."""
        tests = [row.top[1] < 0 for row in rows[self.size : self.equalities.stop]]
        tests += [row.top[0] < 0 for row in rows[self.equalities]]
        return np.any([*tests, self.are_undefined(rows)], axis=0)

    def are_undefined(self, rows: Sequence[Form]) -> Mask:
        """For each box, whether a divisor is 0 on all of it.

        A form's ends are 0 or far above LEAST_NORMAL, so a real value passes only if it is 0.
        """
        found = np.zeros(len(rows[0].error), dtype=bool)
        for row, least in self.least_sizes.items():
            found |= (rows[row].top < least).all(axis=0)
        return found

    def are_empty(self, boxes: Array) -> Mask:
        """For each box, whether plain intervals show that it holds no point of S."""
        inputs = []
        for top in np.ascontiguousarray(boxes.T):
            middle, radius = middle_and_radius(top)
            inputs.append(Form.settled(middle[None], radius, top))
        return self.are_outside(self.evaluate(inputs))

    def rounded(self, boxes: Array) -> Array:
        """With the whole inputs' ends moved inward to whole numbers."""
        return np.where(self.whole, np.floor(boxes), boxes) if self.whole.any() else boxes

    def over(self, boxes: Array, kind: type[F]) -> list[F]:
        """The rows on boxes of the inputs, as (k, 2, n) `top`s. Runs of one box count once."""
        is_new = np.ones(len(boxes), dtype=bool)
        is_new[1:] = (boxes[1:] != boxes[:-1]).any(axis=(1, 2))
        distinct, inputs = boxes[is_new], []
        for index, top in enumerate(np.ascontiguousarray(self.rounded(distinct).T)):
            linear = np.zeros((kind.length(len(self.inputs)), len(distinct)))
            linear[0], linear[1 + index] = middle_and_radius(top)
            inputs.append(kind.settled(linear, np.zeros(len(distinct)), top))
        rows = self.evaluate(inputs)
        if is_new.all():
            return rows
        columns = is_new.cumsum() - 1
        return [row.taken(columns) for row in rows]

    def batches(self, boxes: Array) -> list[Indices]:
        """The boxes' numbers, with equal boxes side by side: neighbouring cells share many."""
        mixture = np.sqrt(np.arange(2, 2 + 2 * len(self.inputs)) + np.pi)
        keys = np.einsum("kn,n->k", boxes.reshape(len(boxes), len(mixture)), mixture)
        return np.array_split(np.argsort(keys), 1 + len(boxes) // (2 * self.batch))


def _least_size(spacing: fmpq) -> float:
    """A positive double that is at most the spacing, if the value has one."""
    rounded_down = -above(-min(spacing, fmpq(1)))
    return max(rounded_down, LEAST_NORMAL)


def _batch_size(forms: int, symbols: int) -> int:
    numbers = forms * (symbols + 6)  # a form also has a constant, error, radius, size and two ends
    return int(np.clip(BATCH_NUMBERS // numbers, 4, 4096))
