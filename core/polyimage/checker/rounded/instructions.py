"""A graph's nodes as instructions in doubles, in an order in which they can be evaluated."""

from collections import defaultdict
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.functions import ends, precisely
from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.graph import INPUT, Graph, factored
from polyimage.checker.rounded.rounding import above

Operands = dict[int, list[int]]  # by node: the nodes that must be evaluated before it


class Coefficients(NamedTuple):
    """Of a sum."""

    slopes: list[float]  # each rounded once; but ±1 stay integers, which says that they are exact
    constant: Array  # a (2, 1) `top`


class Instruction(NamedTuple):
    node: int  # the number of the node that it computes
    operation: str
    detail: Any  # as in the node, but a sum has `Coefficients`
    operands: list[int]


def operands_below(graph: Graph, roots: list[int]) -> Operands:
    """For these nodes and all that they depend on. Constants need no operands."""
    found: Operands = {}
    pending = list(roots)
    while pending:
        number = pending.pop()
        if number in found:
            continue
        node = graph.nodes[number]
        if number in graph.constants:
            found[number] = []
        elif node.operation == "sum":
            found[number] = [v for v in node.operands if v not in graph.constants]
        else:
            found[number] = list(node.operands)
        pending += found[number]
    return found


def in_order_of_evaluation(operands: Operands) -> list[int]:
    """A circle raises ValueError."""
    return list(TopologicalSorter(operands).static_order())


def instructions_for(graph: Graph, operands: Operands) -> list[Instruction]:
    """One for each of these nodes that is no input."""
    order = in_order_of_evaluation(operands)
    return [_instruction(graph, v, operands[v]) for v in order if graph.nodes[v] != INPUT]


def _instruction(graph: Graph, number: int, operands: list[int]) -> Instruction:
    node = graph.nodes[number]
    if node.operation == "sum" or number in graph.constants:
        return Instruction(number, "sum", coefficients_of(graph, graph.value_of(number)), operands)
    return Instruction(number, node.operation, node.detail, operands)


def coefficients_of(graph: Graph, value: Poly) -> Coefficients:
    exact = [value.terms[((v, 1),)] for v in sorted(value.variables) if v not in graph.constants]
    if any(abs(c) < fmpq(1, 10**300) for c in exact):
        raise OverflowError("a coefficient is too small for doubles")
    slopes = [int(c.p) if abs(c) == 1 else int(c.p) / int(c.q) for c in exact]
    low, high = constant_ends(graph, value)
    return Coefficients(slopes, np.array([[above(-low)], [above(high)]]))


def constant_ends(graph: Graph, value: Poly) -> tuple[fmpq, fmpq]:
    """Bounds on the sum of its constant and its terms in constant nodes."""
    if not any(v in graph.constants for v in value.variables):
        return value.constant, value.constant
    with precisely():
        return ends(graph.constant_part(value))


class _Affine(NamedTuple):
    """slope·base + constant. Values that differ only in these two numbers have the same base."""

    slope: fmpq
    base: Poly
    constant: fmpq

    @staticmethod
    def of(value: Poly) -> "_Affine":
        slope, base = factored(value - value.constant)
        return _Affine(slope, base, value.constant)


def known_ranges(graph: Graph, instructions: list[Instruction]) -> dict[int, Array]:
    """By the node of a power or a function: a (2, 1) `top` that the inequalities give its argument.

    Given x + y >= 1, say, log(x + y) is bounded on a box in which x + y reaches 0. In general, let
    the argument be v = p·b + q, and an inequality be g = s·b + c >= 0 with the same b. Then
    v = (p/s)·g + end, with end = q - p·c/s. So v >= end if p/s > 0, and otherwise v <= end.

    A form that was computed with these ranges holds only where the inequalities do.

    - The outer proof speaks only of points of S, so it may assume them.
    - A patch must show them, and does so without a circle. The row of g is computed from the
      nodes of b, which all lie below any node that assumes g. So by induction from the inputs up,
      each g is shown on the whole patch from forms that are already known to hold there.

    The second point is why g must match the whole argument, and why needs are not used.
    """
    by_nodes: dict[frozenset[int], list[Poly]] = defaultdict(list)
    for g in graph.inequalities:
        by_nodes[frozenset(g.variables)].append(g)
    ranges: dict[int, Array] = {}
    for instruction in instructions:
        if instruction.operation not in ("power", "call"):
            continue
        value = graph.value_of(instruction.operands[0])
        if not value.variables or not (candidates := by_nodes[frozenset(value.variables)]):
            continue
        argument = _Affine.of(value)
        for inequality in map(_Affine.of, candidates):
            if inequality.base != argument.base:
                continue
            ratio = argument.slope / inequality.slope
            end = argument.constant - ratio * inequality.constant
            if abs(end) >= fmpq(10) ** 300:
                continue
            top = ranges.setdefault(instruction.node, np.full((2, 1), np.inf))
            if ratio > 0:
                top[0] = min(top[0, 0], above(-end))
            else:
                top[1] = min(top[1, 0], above(end))
    return ranges
