"""Patches: each lies where all is defined and true, and reaches past its limits."""

from functools import partial
from itertools import pairwise, product
from math import ceil, inf

from flint import arb

from checker.second.partition.forms import Form
from checker.second.partition.graph import is_rational, negative
from checker.second.partition.grid import height
from checker.second.partition.refutation import is_impossible
from checker.second.reading import array, exact


def check_inner(inner, rows, cells):
    """Returns (leaf, cell, axis, normal, limits) for each leaf that has a patch."""
    m, indices = len(rows.units), array(inner["leaves"], "u4")
    assert m <= 3 and all(a < b for a, b in pairwise(indices)), "the leaves do not rise"
    leaves = [cell for cell in cells if cell.is_leaf]
    homes = served = [leaves[index] for index in indices]
    sources = range(len(served))
    if "sources" in inner or "cells" in inner:
        sources = array(inner["sources"], "u4")
        homes = [cells[index] for index in array(inner["cells"], "u4")]
    columns = (
        homes,
        array(inner["axes"], "u1"),
        array(inner["normals"], "f8", m),
        array(inner["limits"], "f8", m, 2),
    )
    claims = list(zip(*columns, strict=True))
    patches = array(inner["patches"], "f8", 2**m + len(rows.equalities), rows.width)
    shares = [(leaf, *claims[source]) for leaf, source in zip(served, sources, strict=True)]
    assert all(cell.holds(leaf) for leaf, cell, *_ in shares), "a leaf is outside its patch's cell"
    for (cell, axis, normal, limits), points in zip(claims, patches, strict=True):
        assert normal[axis] != 0, "a flat patch"
        patch = Patch(rows, m, points)
        patch.check()
        for j, sign in product(range(m), (-1, 1)):
            direction = normal if j == axis else [float(i == j) for i in range(m)]
            short = partial(falls_short, rows, cell, direction, sign, limits[j][sign > 0])
            assert patch.never(short, {j: sign}), "a patch does not reach its limit"
    return shares


def check_attained(attained, rows):
    for points in array(attained["patches"], "f8", 1 + len(rows.equalities), rows.width):
        patch = Patch(rows, 0, points)
        patch.check()
        for w in [*rows.units, *map(negative, rows.units)]:
            assert patch.never(lambda form, w=w: [form(w) - Form.of(1)]), "a point is outside B"


def falls_short(rows, cell, direction, sign, limit, form):
    q = height(direction, cell.local([form(w) for w in rows.units]))
    zeros = [form(h) for h in rows.equalities]
    return [(Form.of(limit) - q) * Form.of(sign), *zeros, *(-h for h in zeros)]


class Patch:
    def __init__(self, rows, m, points):
        self.rows, self.m = rows, m
        self.corners, self.directions = points[: 2**m], points[2**m :]

    def check(self):
        rows = self.rows
        for node in rows.bounds.keys() - set(rows.sides):
            low, high = self.extent(node)
            assert node not in rows.graph.whole or (low == high and low.denominator == 1), (
                "an integer is not whole"
            )
            for is_lower, bound, is_strict in rows.bounds[node]:
                end, sign = (low, 1) if is_lower else (high, -1)
                if is_rational(bound):
                    room = sign * (end - dict(bound).get(0, 0))
                else:
                    room = ((Form.of(end) - rows.on([])(bound)) * Form.of(sign)).range.low
                assert room > 0 or (room == 0 and not is_strict), "a patch leaves the bounds"
        for g in rows.inequalities:
            assert self.never(lambda form, g=g: [-form(g)]), "a patch leaves S"
        for v in rows.nonzero:
            assert self.never(lambda form, v=v: [form(v), -form(v)]), "a patch meets a zero"
        for (i, h), sign in product(enumerate(rows.equalities), (-1, 1)):
            wrong = partial(lambda h, sign, form: [form(h) * Form.of(-sign)], h, sign)
            assert self.never(wrong, {self.m + i: sign}), "an equality keeps its sign"

    def extent(self, node):
        """Exact, as the patch is linear in each t and s. Without a column, any point will do."""
        if node not in self.rows.columns:
            return [self.idle_point(node)] * 2
        j = self.rows.columns.index(node)
        values = [exact(corner[j]) for corner in self.corners]
        reach = sum(abs(exact(direction[j])) for direction in self.directions)
        return min(values) - reach, max(values) + reach

    def idle_point(self, node):
        ends = [(is_lower, self.rows.on([])(end)) for is_lower, end, _ in self.rows.bounds[node]]
        low = max((float(end.constant) for is_lower, end in ends if is_lower), default=-inf)
        high = min((float(end.constant) for is_lower, end in ends if not is_lower), default=inf)
        low = low if low > -inf else min(high, 0) - 2
        point = (low + min(high, low + abs(low) + 2)) / 2
        return exact(ceil(low) if node in self.rows.graph.whole else point)

    def never(self, conditions, face=None):
        """Whether `conditions` are nowhere all non-negative, with some of t and s fixed."""
        box = [(-1.0, 1.0)] * (self.m + len(self.directions))
        for i, sign in (face or {}).items():
            box[i] = (float(sign), float(sign))
        return is_impossible(lambda ts: conditions(self.rows.on(self.at(ts), False)), box)

    def at(self, parameters):
        half, columns = Form(arb(0.5), {}), []
        for j in range(self.rows.width):
            values = [Form.of(corner[j]) for corner in self.corners]
            for t in reversed(parameters[: self.m]):
                pairs = zip(values[::2], values[1::2], strict=True)
                values = [(a + b + (b - a) * t) * half for a, b in pairs]
            moves = zip(parameters[self.m :], self.directions, strict=True)
            columns.append(sum((s * Form.of(direction[j]) for s, direction in moves), values[0]))
        return columns
