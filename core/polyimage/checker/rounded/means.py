"""Quotients that are weighted means, and so are bounded even where the divisor comes near 0.

Let b = Σ w_i and a = Σ w_i·c_i, where each w_i is a term of b. If the w_i all have one sign, then
a/b lies between the least and the greatest c_i, wherever b is not 0. Examples are x²/(x² + y²) and
the temperature (F₁T₁ + F₂T₂)/(F₁ + F₂) of two mixed flows.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from polyimage.checker.exact.polynomial import Monomial, Poly
from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.forms import Form
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.instructions import Coefficients, Instruction, coefficients_of


class Member(NamedTuple):
    """One w_i and its c_i."""

    weight: int | None  # the node of w_i; None for the constant of b
    is_positive: bool  # the sign of that node's coefficient, or of the constant
    operands: list[int]  # c_i is a sum of these nodes
    coefficients: Coefficients


Mean = list[Member]


def weighted_means(graph: Graph, instructions: list[Instruction]) -> dict[int, Mean]:
    """By the node of the product a·b⁻¹."""
    means = {}
    for number, operation, _, operands in instructions:
        for above, inverse in (operands, operands[::-1]) if operation == "times" else ():
            node = graph.nodes[inverse]
            if node.operation == "power" and node.detail == -1:
                below = graph.value_of(node.operands[0])
                if mean := _as_mean(graph, graph.value_of(above), below):
                    means[number] = mean
    return means


def _as_mean(graph: Graph, above: Poly, below: Poly) -> Mean | None:
    if not (above.variables | below.variables).isdisjoint(graph.constants):
        return None
    cofactors: dict[Monomial, Poly] = defaultdict(Poly)
    for term, slope in above.terms.items():
        ways = [(term, Poly.of(1))]  # of writing it as a term of b times something
        if term and (node := graph.nodes[term[0][0]]).operation == "times":
            first, second = node.operands
            ways += [(((first, 1),), Poly.variable(second)), (((second, 1),), Poly.variable(first))]
        way = next(((own, cofactor) for own, cofactor in ways if own in below.terms), None)
        if way is None:
            return None
        cofactors[way[0]] += way[1] * (slope / below.terms[way[0]])
    return [
        Member(
            term[0][0] if term else None,
            bool(slope > 0),
            sorted(cofactors[term].variables - graph.constants.keys()),
            coefficients_of(graph, cofactors[term]),
        )
        for term, slope in below.terms.items()
    ]


def nodes_of(mean: Mean) -> set[int]:
    """Those whose forms `top_of_mean` reads. They all lie below the quotient."""
    weights = {member.weight for member in mean if member.weight is not None}
    return weights.union(*(member.operands for member in mean))


def top_of_mean(mean: Mean, forms: Mapping[int, Form], zero: Form) -> Array:
    """It is infinite on a box where the weights may differ in sign."""
    tops, signs = [], np.ones((2, len(zero.error)), dtype=bool)  # are all >= 0; are all <= 0
    for weight, is_positive, operands, (slopes, constant) in mean:
        terms = [(slope, forms[v]) for slope, v in zip(slopes, operands, strict=True)]
        tops.append(Form.sum(terms or [(1, zero)], constant).top)
        own = np.array([[True], [False]]) if weight is None else forms[weight].top <= 0
        signs &= own if is_positive else own[::-1]
    return np.where(signs.any(axis=0), np.max(tops, axis=0), np.inf)
