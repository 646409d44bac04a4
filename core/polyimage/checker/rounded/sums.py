"""Planes for a separable sum, part by part.

If f = Σ f_b + constant, then d·f is below Σ top_b + d·constant wherever each d·f_b is below top_b.
A part has few inputs, and parts that differ only in their inputs' names are bounded once.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Set
from copy import copy
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.arrays import Array, unpack
from polyimage.checker.rounded.evaluator import Model, unit_coordinates
from polyimage.checker.rounded.graph import Graph, Node
from polyimage.checker.rounded.instructions import constant_ends
from polyimage.checker.rounded.rounding import UNDERFLOW, above, sum_error
from polyimage.checker.rounded.verdicts import Regions, Replay, handed_down
from polyimage.errors import require


class Part(NamedTuple):
    graph: Graph  # of the first copy, with its outputs times the number of copies
    copies: list[list[int]]  # the nodes of each, in matching order

    def model(self, claim: Claim, region: Ranges) -> Model:
        """Its unit coordinates have B's scale, but not B's centre."""
        claim = copy(claim)
        claim.is_round = False  # the region bounds the sum, and no part of it
        return Model(claim, self.graph, tuple(((a - b) / 2, (b - a) / 2) for a, b in region))


def parts_of(graph: Graph) -> list[Part]:
    """The groups of nodes that no operation or constraint joins, if an output reads them."""
    relations = [*graph.inequalities, *graph.equalities, *(need.value for need in graph.needs)]
    links: dict[int, set[int]] = defaultdict(set)

    def join(numbers: Iterable[int]) -> None:
        nodes = [v for v in numbers if v not in graph.constants]
        for v in nodes:
            links[v].add(nodes[0])
            links[nodes[0]].add(v)

    pending = [v for value in graph.outputs + relations for v in value.variables]
    seen = set(graph.constants)
    while pending:
        if (v := pending.pop()) not in seen:
            seen.add(v)
            join([v, *graph.nodes[v].operands])
            pending += graph.nodes[v].operands
    for value in relations:
        join(value.variables)

    parts: dict[Hashable, Part] = {}
    read = {v for value in graph.outputs for v in value.variables} - graph.constants.keys()
    while read:
        afford()
        own, pending = set(), [min(read)]
        while pending:
            v = pending.pop()
            own.add(v)
            pending += links.pop(v, set()) - own
        read -= own
        part = _restricted(graph, own)
        parts.setdefault(_shape(part, sorted(own)), Part(part, [])).copies.append(sorted(own))
    for part, copies in parts.values():
        part.outputs = [value * len(copies) for value in part.outputs]
    return list(parts.values())


def _terms(value: Poly, nodes: Set[int]) -> Poly:
    return Poly.sum(Poly.variable(v) * value.terms[((v, 1),)] for v in value.variables & nodes)


def _restricted(graph: Graph, own: set[int]) -> Graph:
    part = copy(graph)
    part.frame, part.outputs = (), [_terms(value, own) for value in graph.outputs]
    part.inequalities = {g: s for g, s in graph.inequalities.items() if own & g.variables}
    part.equalities = [h for h in graph.equalities if own & h.variables]
    part.needs = {need: None for need in graph.needs if own & need.value.variables}
    return part


def _shape(part: Graph, nodes: list[int]) -> Hashable:
    """All that a model reads of it, with its nodes numbered afresh. Constants keep their names."""
    rank = {v: -1 - i for i, v in enumerate(nodes)}

    def renamed(item: Hashable) -> Hashable:
        if not isinstance(item, Poly):
            return item
        return item.constant, *(
            (rank.get(v, v), item.terms[((v, 1),)]) for v in sorted(item.variables)
        )

    def renamed_node(node: Node) -> Hashable:
        return node.operation, renamed(node.detail), tuple(rank.get(v, v) for v in node.operands)

    return (
        tuple(renamed_node(part.nodes[v]) for v in nodes),
        tuple(v in part.integers for v in nodes),
        tuple(v in part.sides.values() for v in nodes),
        tuple((renamed(g), is_strict) for g, is_strict in part.inequalities.items()),
        tuple((kind, renamed(value)) for kind, value in part.needs),
        tuple(map(renamed, part.outputs)),
        tuple(map(renamed, part.equalities)),
    )


def constant_of(claim: Claim, graph: Graph, region: Ranges) -> Array:
    """(2, m): the `top` of what the unit coordinates have beside the parts."""
    constants = [_terms(y, graph.constants.keys()) + y.constant for y in graph.outputs]
    ends = [constant_ends(graph, w) for w in unit_coordinates(claim, constants, region)]
    return np.array([[above(fmpq(0) - low), above(high)] for low, high in ends]).T


def summed(tops: Array, constant: Array, centre: Array, half: Array, normal: Array) -> Array:
    """A bound on normal · e, from (k, parts) bounds on each part's normal · w/half."""
    slopes = normal / half
    shifts = abs(slopes) * np.where(slopes > 0, constant[1], constant[0])
    terms = np.hstack([tops, shifts, -slopes * centre])
    return terms.sum(axis=1) + sum_error(abs(terms).sum(axis=1), terms.shape[1] + 4) + UNDERFLOW


def checks_of_sums(
    claim: Claim, graph: Graph, region: Ranges, data: Data, regions: Regions
) -> Iterator[Check]:
    """Show that no point of the image has normal · e >= ahead, in or out of these cells."""
    parts, count = parts_of(graph), len(regions.ahead)
    require(graph.steps == 1 and len(parts) == len(data["parts"]), "a sum has other parts")
    tops = unpack(data["tops"], "<f8", len(parts))
    require(len(tops) == count, "a plane has no bounds on its parts")
    constant = constant_of(claim, graph, region)
    bounds = summed(tops, constant, regions.centre, regions.half, regions.normal)
    require((bounds <= regions.ahead).all(), "a plane is tighter than the sum of its parts")
    for part, proof, own in zip(parts, data["parts"], tops.T, strict=True):
        model = part.model(claim, region)
        replay = Replay(model, proof, 1 + count)
        kept = yield from replay.first(model.bounds[:, model.inputs])
        boxes = handed_down(kept, np.zeros(count, int))
        beyond = regions._replace(centre=0 * regions.centre, ahead=own, is_inside=False)
        left = yield from replay.judge(boxes, 1 + np.arange(count), beyond)
        require(not len(left[0]), "a bound misses some of a part's image")
