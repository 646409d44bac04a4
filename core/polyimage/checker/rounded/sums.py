"""Planes for a separable sum, part by part.

If f = Σ f_b + constant, then d·f is below Σ top_b + d·constant wherever each d·f_b is below top_b.
A part has few inputs, and parts that differ only in their inputs' names are bounded once.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from polyimage.checker.budget import Check, afford
from polyimage.checker.claim import Claim, Data, Ranges
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.rounded.evaluator import Model, above, constant_ends, unit_coordinates
from polyimage.checker.rounded.forms import EPSILON, UNDERFLOW, Array
from polyimage.checker.rounded.graph import Graph
from polyimage.checker.rounded.partition import unpack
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
    relations = [*graph.inequalities, *graph.equalities, *(value for _, value in graph.needs)]
    links: dict[int, set[int]] = defaultdict(set)

    def join(nodes: Any) -> None:
        nodes = [v for v in nodes if v not in graph.constants]
        for v in nodes:
            links[v].add(nodes[0])
            links[nodes[0]].add(v)

    pending = [v for value in graph.outputs + relations for v in value.variables]
    seen = set(graph.constants)
    while pending:
        if (v := pending.pop()) not in seen:
            seen.add(v)
            join([v, *graph.nodes[v][2]])
            pending += graph.nodes[v][2]
    for value in relations:
        join(value.variables)

    parts: dict[Any, Part] = {}
    read = {v for value in graph.outputs for v in value.variables} - graph.constants.keys()
    while read:
        afford()
        own, pending = set(), [min(read)]
        while pending:
            own.add(v := pending.pop())
            pending += links.pop(v, set()) - own
        read -= own
        part = _restricted(graph, own)
        parts.setdefault(_shape(part, sorted(own)), Part(part, [])).copies.append(sorted(own))
    for part, copies in parts.values():
        part.outputs = [value * len(copies) for value in part.outputs]
    return list(parts.values())


def _terms(value: Poly, nodes: Any) -> Poly:
    return Poly.sum(Poly.variable(v) * value.terms[((v, 1),)] for v in value.variables & nodes)


def _restricted(graph: Graph, own: set[int]) -> Graph:
    part = copy(graph)
    part.frame, part.outputs = (), [_terms(value, own) for value in graph.outputs]
    part.inequalities = {g: s for g, s in graph.inequalities.items() if own & g.variables}
    part.equalities = [h for h in graph.equalities if own & h.variables]
    part.needs = {need: None for need in graph.needs if own & need[1].variables}
    return part


def _shape(part: Graph, nodes: list[int]) -> Any:
    """All that a model reads of it, with its nodes numbered afresh. Constants keep their names."""
    rank = {v: -1 - i for i, v in enumerate(nodes)}

    def renamed(item: Any) -> Any:
        if not isinstance(item, Poly):
            return item
        return item.constant, *(
            (rank.get(v, v), item.terms[((v, 1),)]) for v in sorted(item.variables)
        )

    steps = [(v, *part.nodes[v]) for v in nodes]
    return (
        tuple(
            (kind, renamed(detail), *(rank.get(v, v) for v in operands), number in part.integers)
            for number, kind, detail, operands in steps
        ),
        tuple(v in part.sides.values() for v in nodes),
        tuple((renamed(g), is_strict) for g, is_strict in part.inequalities.items()),
        tuple((kind, renamed(value)) for kind, value in part.needs),
        *(tuple(map(renamed, values)) for values in (part.outputs, part.equalities)),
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
    return terms.sum(axis=1) + (terms.shape[1] + 4) * EPSILON * abs(terms).sum(axis=1) + UNDERFLOW


def checks_of_sums(
    claim: Claim, graph: Graph, region: Ranges, data: Data, regions: Regions
) -> Iterator[Check]:
    """Show that no point of the image has normal · e >= ahead, in or out of these cells."""
    parts, count = parts_of(graph), len(regions.ahead)
    require(graph.steps == 1 and len(parts) == len(data["parts"]), "a sum has other parts")
    tops = unpack(data["tops"], "<f8", len(parts))
    require(len(tops) == count, "a plane has no bounds on its parts")
    bounds = summed(tops, constant_of(claim, graph, region), *regions[:3])
    require((bounds <= regions.ahead).all(), "a plane is tighter than the sum of its parts")
    for part, proof, own in zip(parts, data["parts"], tops.T, strict=True):
        model = part.model(claim, region)
        replay = Replay(model, proof, 1 + count)
        kept = yield from replay.first(model.bounds[:, model.inputs])
        boxes = handed_down(kept, np.zeros(count, int))
        beyond = regions._replace(centre=0 * regions.centre, ahead=own, is_inside=False)
        left = yield from replay.judge(boxes, 1 + np.arange(count), beyond)
        require(not len(left[0]), "a bound misses some of a part's image")
