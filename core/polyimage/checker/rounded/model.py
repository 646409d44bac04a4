"""A graph made ready for batches: its inputs, their bounds, and the rows that it evaluates.

The rows are the m unit coordinates w, in which B is [-1, 1]^m; then the inequalities, the
equalities, and the nodes that must not be zero. Bounds on a single input are not rows.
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
from polyimage.checker.rounded.forms import Array, Form, middle_and_radius
from polyimage.checker.rounded.graph import Graph

F = TypeVar("F", bound=Form)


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


class Model:
    def __init__(self, claim: Claim, graph: Graph, region: Ranges) -> None:
        units = []
        for row, (low, high) in zip(claim.axes, region, strict=True):
            z = Poly.sum(output * a for output, a in zip(graph.outputs, row, strict=True))
            units.append((z * 2 - low - high) * (1 / (high - low)))
        signs = graph.radicands | graph.inequalities
        if claim.is_round:
            signs[Poly.of(1) - Poly.sum(graph.power(w, Fraction(2)) for w in units)] = False
        # Each variable's bounds as a `top`, rounded outward: a double strictly within is in S.
        count = len(claim.problem["variables"])
        self.bounds = np.full((2, count + 1), np.inf)
        self.bounds[:, -1] = 1  # input -1 stands in if there is no other
        for value, is_strict in list(signs.items()):
            if len(value.variables) == 1 and graph.nodes[v := min(value.variables)] == ("input",):
                side = int((slope := value.terms[((v, 1),)]) < 0)
                self.bounds[side, v] = min(self.bounds[side, v], above(value.constant / abs(slope)))
                del signs[value]
            elif not value.variables and value.constant >= 0 and (value or not is_strict):
                del signs[value]
        equalities = [value for value in graph.equalities if value]
        self.size, self.is_strict = claim.size, list(signs.values())
        self.inequalities = slice(self.size, self.size + len(signs))
        self.equalities = slice(self.inequalities.stop, self.inequalities.stop + len(equalities))
        self.rows = [*map(graph.node, [*units, *signs, *equalities]), *graph.nonzero]

        needs: dict[int, list[int]] = {}
        # Solved variables are evaluated even if nothing reads them, so that no circle is missed.
        pending = self.rows + [v for v in range(count) if graph.nodes[v] != ("input",)]
        while pending:
            if (number := pending.pop()) not in needs:
                needs[number] = graph.operands(number)
                pending += needs[number]
        self.inputs = sorted(number for number in needs if graph.nodes[number] == ("input",)) or [
            -1
        ]
        self.steps: list[tuple[Any, ...]] = [
            (number, *_rounded(graph.nodes[number]))
            for number in TopologicalSorter(needs).static_order()
            if graph.nodes[number] != ("input",)
        ]
        self.batch = int(np.clip(4e6 // (len(needs) * (len(self.inputs) + 6)), 4, 4096))

    def evaluate(self, inputs: Sequence[F]) -> list[F]:
        forms, kind = dict(zip(self.inputs, inputs, strict=True)), type(inputs[0])
        for number, operation, *parts in self.steps:
            afford()
            if operation == "sum":
                terms = [(slope, forms[operand]) for slope, operand in parts[0]]
                if not terms:  # a constant
                    blank = np.zeros_like(inputs[0].linear)
                    terms = [(1, kind.settled(blank, blank[0]))]
                forms[number] = kind.sum(terms, *parts[1:])
            elif operation == "power":
                forms[number] = forms[parts[0]].power(parts[1])
            else:
                a, b = forms[parts[0]], forms[parts[1]]
                forms[number] = a.times(b) if operation == "times" else a.maximum(b)
        return [forms[row] for row in self.rows]

    def over(self, boxes: Array, kind: type[F]) -> list[F]:
        """The rows on boxes of the inputs, given as (k, 2, n) `top`s."""
        inputs = []
        for index, top in enumerate(np.ascontiguousarray(boxes.T)):
            linear = np.zeros((1 + len(self.inputs), len(boxes)))
            linear[0], linear[1 + index] = middle_and_radius(top)
            inputs.append(kind.settled(linear, np.zeros(len(boxes)), top))
        return self.evaluate(inputs)


def _rounded(node: tuple[Any, ...]) -> tuple[Any, ...]:
    """A sum in doubles. The slopes ±1 stay integers, which says that they are exact."""
    if node[0] != "sum":
        return node
    value = node[1]
    if any(abs(c) < fmpq(1, 10**300) for monomial, c in value.terms.items() if monomial):
        raise OverflowError("a coefficient is too small for doubles")
    terms = [
        (int(c.p) if abs(c) == 1 else int(c.p) / int(c.q), monomial[0][0])
        for monomial, c in sorted(value.terms.items())
        if monomial
    ]
    ends = np.array([[above(-value.constant)], [above(value.constant)]])
    return "sum", terms, float(ends[1, 0]), ends
