"""A graph made ready for batches: its inputs, their bounds, and the rows that it evaluates.

The rows are the m unit coordinates w, in which B is [-1, 1]^m; then the inequalities, the
equalities, and the nodes that a patch must keep from zero. Bounds on a single input are not rows.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import Any, TypeVar

import numpy as np
from flint import fmpq

from polyimage.checker.budget import afford
from polyimage.checker.claim import Claim, Data, Ranges, read_ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.functions import ends, precisely
from polyimage.checker.rounded.forms import LEAST_NORMAL, Array, Form, middle_and_radius
from polyimage.checker.rounded.graph import INPUT, Graph, factored
from polyimage.work import spend_on_arrays

F = TypeVar("F", bound=Form)
BASE = 8
# About how many NumPy calls an operation makes, beside those for each operand.
CALLS = {"sum": 25, "carry": 10, "times": 50, "max": 70, "choice": 35, "power": 80, "call": 130}
ROOM = 6e6  # numbers in the forms of one batch


def above(value: fmpq) -> float:
    """The least double that is not below it."""
    nearest = int(value.p) / int(value.q)
    return (
        nearest if fmpq(*nearest.as_integer_ratio()) >= value else math.nextafter(nearest, math.inf)
    )


def read_graph(claim: Claim, layout: Data) -> Graph:
    graph = Graph(claim.problem, read_ranges(layout["frame"]))
    for variable, equality in layout["solved"]:
        graph.solve(variable, equality)
    return graph


def unit_coordinates(claim: Claim, outputs: Sequence[Poly], region: Ranges) -> list[Poly]:
    units = []
    for row, (low, high) in zip(claim.axes, region, strict=True):
        z = Poly.sum(output * a for output, a in zip(outputs, row, strict=True))
        units.append((z * 2 - low - high) * (1 / (high - low)))
    return units


class Model:
    def __init__(self, claim: Claim, graph: Graph, region: Ranges) -> None:
        units = unit_coordinates(claim, graph.outputs, region)
        signs = {
            value: kind == ">"
            for kind, value in sorted(graph.needs, key=lambda need: need[0] == ">")
            if kind in (">=", ">")
        }
        signs |= {
            value: is_strict or signs.get(value, False)
            for value, is_strict in graph.inequalities.items()
        }
        if claim.is_round:
            signs[Poly.of(1) - Poly.sum(graph.power(w, Fraction(2)) for w in units)] = False
        # Each input's bounds as a `top`, rounded outward: a double strictly within them is in S.
        self.bounds = np.full((2, len(graph.nodes) + 1), np.inf)
        self.bounds[:, [*graph.sides.values(), -1]] = [[0], [1]]  # input -1 stands in for none
        signs = {
            g: is_strict for g, is_strict in signs.items() if not self._bound(graph, g, is_strict)
        }
        # An input that no row reads is in no patch, but must still have a value.
        least, whole = np.nextafter(-self.bounds[0], np.inf), list(graph.integers)
        least[whole] = np.ceil(least[whole])
        self.has_room = bool((least < self.bounds[1]).all())
        equalities = [value for value in graph.equalities if value]
        self.size, self.is_strict = claim.size, list(signs.values())
        self.inequalities = slice(self.size, self.size + len(signs))
        self.equalities = slice(self.inequalities.stop, self.inequalities.stop + len(equalities))
        nonzero = [(kind, value) for kind, value in graph.needs if kind in ("!=", "jump")]
        values = [*units, *signs, *equalities, *(value for _, value in nonzero)]
        self.rows = list(map(graph.node, values))
        # Solved variables are evaluated even if nothing reads them, so that no circle is missed.
        solved = [v for v in range(len(graph.frame)) if graph.nodes[v] != INPUT]
        reads = _operands_below(graph, self.rows + solved)
        # A logarithm's argument is not 0 either. That rules out boxes where it is a whole number.
        for kind, value in graph.needs:
            if kind == ">" and graph.spacing(value) and graph.node(value) in reads:
                nonzero.append(("!=", value))
                self.rows.append(graph.node(value))
        # By row: the least size that a value can have, if it must not be 0.
        self.least_sizes = {
            row: max(-above(-min(graph.spacing(value), fmpq(1))), LEAST_NORMAL)
            for row, (kind, value) in enumerate(nonzero, start=self.equalities.stop)
            if kind == "!="
        }
        order = list(TopologicalSorter(reads).static_order())
        self.inputs = sorted(v for v in reads if graph.nodes[v] == INPUT) or [-1]
        self.integers = np.isin(self.inputs, list(graph.integers))
        self.whole = self.integers | np.isin(self.inputs, list(graph.sides.values()))
        self.steps = [(v, *_compiled(graph, v), reads[v]) for v in order if graph.nodes[v] != INPUT]
        self._ranges = _known_ranges(graph, self.steps)
        self._last_reader = {v: number for number, *_, operands in self.steps for v in operands}
        self._last_reader |= dict.fromkeys(self.rows, -1)
        self._states, self._carries = graph.states, graph.steps - 1
        slots = (self._slots(step)[1] + 1 for step in range(self._carries))
        self.symbols = self._states * max(slots, default=0)  # that carry errors from step to step
        width = len(reads) // graph.steps + len(self.rows) + len(self.inputs)
        self.batch, self.patch_batch = (
            int(np.clip(ROOM // (width * (own + self.symbols + 6)), 4, 4096))
            for own in (len(self.inputs), len(equalities))
        )

    def _bound(self, graph: Graph, value: Poly, is_strict: bool) -> bool:
        """Take in an inequality that needs no row, if this is one."""
        free = value.variables - graph.constants.keys()
        low, high = constant_ends(graph, value)
        if not free:
            return bool(low > 0 or (low == 0 and not is_strict))
        slope = value.terms[((v := min(free), 1),)]
        end = above(high / abs(slope))
        if len(free) > 1 or graph.nodes[v] != INPUT or above(low / abs(slope)) != end:
            return False
        end = math.floor(end) + 0.5 if v in graph.integers and end % 1 else end
        self.bounds[int(slope < 0), v] = min(self.bounds[int(slope < 0), v], end)
        return True

    def _slots(self, step: int) -> tuple[int, int]:
        """Each step's errors get symbols of their own, in slots that are reused as a counter's
        digits are. So an error is merged only a few times, however many steps follow it.

        Returns how many of the first slots are merged at this step, and the slot that it fills.
        """
        count, level = step + 1 + (-1 - self._carries) % BASE * (self._carries >= BASE), 0
        while count % BASE == 0:
            count, level = count // BASE, level + 1
        return level * (BASE - 1), level * (BASE - 1) + count % BASE - 1

    def evaluate(self, inputs: Sequence[F]) -> list[F]:
        first, kind = len(inputs[0].linear), type(inputs[0])
        blank = np.zeros((first + self.symbols, len(inputs[0].error)))
        forms = dict(zip(self.inputs, inputs, strict=True))
        if self.symbols:
            forms = {
                v: kind(np.vstack([x.linear, blank[first:]]), x.error, x.top)
                for v, x in forms.items()
            }
        for number, operation, detail, operands in self.steps:
            afford()
            spend_on_arrays(
                CALLS[operation] + 6 * len(operands), blank.size / 6 + 2 * blank.shape[1]
            )
            parts = [forms[v] for v in operands]
            if number in self._ranges:
                parts[0] = parts[0].within(self._ranges[number])
            if operation == "sum":
                terms = list(zip(detail[0], parts, strict=True)) or [
                    (1, kind.settled(blank, blank[0]))
                ]
                forms[number] = kind.sum(terms, detail[1])
            elif operation == "carry":
                merged, slot = (first + self._states * each for each in self._slots(detail[0]))
                forms[number] = parts[0].merged(slice(first, merged), slot + detail[1])
            else:  # times, max, choice, power or call
                forms[number] = getattr(parts[0], operation)(
                    *parts[1:], *[detail] * (detail is not None)
                )
            for v in {v for v in operands if self._last_reader[v] == number}:
                del forms[v]
        rows = [forms[row] for row in self.rows]
        # A row from an earlier step may hold a symbol that has since been reused.
        return rows[: self.size] + [
            row.merged(slice(first, None)) if self.symbols else row for row in rows[self.size :]
        ]

    def are_outside(self, rows: Sequence[Form]) -> Any:
        """For each box, whether a constraint fails on all of it."""
        tests = [row.top[1] < 0 for row in rows[self.size : self.equalities.stop]]
        tests += [row.top[0] < 0 for row in rows[self.equalities]]
        return np.any([*tests, self.are_undefined(rows)], axis=0)

    def are_undefined(self, rows: Sequence[Form]) -> Any:
        """For each box, whether a divisor is 0 on all of it.

        A form's ends are 0 or far above LEAST_NORMAL, so a real value passes only if it is 0.
        """
        tests = [(rows[row].top < least).all(axis=0) for row, least in self.least_sizes.items()]
        return np.any([*tests, np.zeros(len(rows[0].error), dtype=bool)], axis=0)

    def are_empty(self, boxes: Array) -> Any:
        """For each box, whether plain intervals show that it holds no point of S."""
        inputs = []
        for top in np.ascontiguousarray(boxes.T):
            middle, radius = middle_and_radius(top)
            inputs.append(Form.settled(middle[None], radius, top))
        return self.are_outside(self.evaluate(inputs))

    def rounded(self, boxes: Array) -> Array:
        return np.where(self.whole, np.floor(boxes), boxes) if self.whole.any() else boxes

    def over(self, boxes: Array, kind: type[F]) -> list[F]:
        """The rows on boxes of the inputs, as (k, 2, n) `top`s. Runs of one box count once."""
        is_new = np.ones(len(boxes), dtype=bool)
        is_new[1:] = (boxes[1:] != boxes[:-1]).any(axis=(1, 2))
        boxes, columns, inputs = boxes[is_new], is_new.cumsum() - 1, []
        for index, top in enumerate(np.ascontiguousarray(self.rounded(boxes).T)):
            linear = np.zeros((kind.length(len(self.inputs)), len(boxes)))
            linear[0], linear[1 + index] = middle_and_radius(top)
            inputs.append(kind.settled(linear, np.zeros(len(boxes)), top))
        rows = self.evaluate(inputs)
        return rows if is_new.all() else [row.taken(columns) for row in rows]

    def batches(self, boxes: Array) -> list[Any]:
        """The boxes' numbers, with equal boxes side by side: neighbouring cells share many."""
        mixture = np.sqrt(np.arange(2, 2 + 2 * len(self.inputs)) + np.pi)
        keys = np.einsum("kn,n->k", boxes.reshape(len(boxes), len(mixture)), mixture)
        return np.array_split(np.argsort(keys), 1 + len(boxes) // (2 * self.batch))


def _operands_below(graph: Graph, roots: list[int]) -> dict[int, list[int]]:
    """For these nodes and all that they depend on: the operands that must be evaluated first."""
    reads: dict[int, list[int]] = {}
    pending = list(roots)
    while pending:
        if (number := pending.pop()) not in reads:
            operation, _, operands = graph.nodes[number] if number not in graph.constants else INPUT
            reads[number] = [v for v in operands if operation != "sum" or v not in graph.constants]
            pending += reads[number]
    return reads


def _known_ranges(graph: Graph, steps: list[Any]) -> dict[int, Array]:
    """By the node of a power or a function: the `top` that the inequalities give its argument.

    Those inequalities' own rows come before that node, so a patch does not assume what it shows.
    """
    tops: dict[Poly, list[tuple[fmpq, fmpq]]] = {}
    for g in graph.inequalities:
        slope, base = factored(g - g.constant)
        tops.setdefault(base, []).append((slope, g.constant))
    ranges: dict[int, Array] = {}
    for number, operation, _, operands in steps:
        if operation in ("power", "call"):
            kind, value, _ = graph.nodes[operands[0]]
            value = value if kind == "sum" else Poly.variable(operands[0])
            own, base = factored(value - value.constant)
            for slope, constant in tops.get(base, ()) if own else ():
                end, side = value.constant - own * constant / slope, int(own / slope < 0)
                if abs(end) < fmpq(10) ** 300:
                    top = ranges.setdefault(number, np.full((2, 1), np.inf))
                    top[side] = min(top[side, 0], above(end if side else -end))
    return ranges


def constant_ends(graph: Graph, value: Poly) -> tuple[fmpq, fmpq]:
    if not any(v in graph.constants for v in value.variables):
        return value.constant, value.constant
    with precisely():
        return ends(graph.constant_part(value))


def _compiled(graph: Graph, number: int) -> tuple[str, Any]:
    """A sum is put in doubles. Its slopes ±1 stay integers, which says that they are exact."""
    operation, value, _ = graph.nodes[number]
    if operation != "sum" and number not in graph.constants:
        return operation, value
    value = value if operation == "sum" else Poly.variable(number)
    slopes = [value.terms[((v, 1),)] for v in sorted(value.variables) if v not in graph.constants]
    if any(abs(c) < fmpq(1, 10**300) for c in slopes):
        raise OverflowError("a coefficient is too small for doubles")
    low, high = constant_ends(graph, value)
    top = np.array([[above(-low)], [above(high)]])
    return "sum", ([int(c.p) if abs(c) == 1 else int(c.p) / int(c.q) for c in slopes], top)
