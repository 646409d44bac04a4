"""A partition's inputs, bounds and rows, and their forms on a set of inputs."""

from functools import cache
from math import gcd, lcm

from sympy import QQ

from checker.second.partition.forms import Form
from checker.second.partition.graph import ONE, Graph, combine, negative
from checker.second.reading import natural, rational, read_in_order, window


class Rows:
    def __init__(self, document, box, step=None):
        """With `step`, those of that step alone."""
        self.document, self.box = document, box
        problem, partition = document["problem"], document["partition"]
        variables = problem["variables"]
        self.frame = [(rational(origin), rational(scale)) for origin, scale in partition["frame"]]
        integers = {variables.index(name) for name in problem.get("integers") or []}
        graph = self.graph = Graph(self.frame, integers)
        inputs = [graph.fresh(v) for v in range(len(variables))]
        outputs = self.outputs = read_in_order(problem, inputs, graph, step)
        self.units = []
        for row, (lower, upper) in zip(document["axes"], box, strict=True):
            z = combine(*zip(map(rational, row), outputs, strict=True))
            centre, radius = (lower + upper) / 2, (upper - lower) / 2
            self.units.append(combine((1 / radius, z), (-centre / radius, ONE)))
        states = [
            v for v, x in enumerate(variables) if x not in (problem.get("disturbances") or [])
        ]
        self.states = [graph.inputs[v] for v in states]
        is_last = step in (None, graph.steps - 1)
        if not is_last:
            values = graph.results
            self.units = [self.as_input(v, values.get(variables[v], inputs[v])) for v in states]

        self.inequalities, self.equalities = {}, []  # the first says whether each is strict
        for value, comparison in graph.relations:
            self.relate(value, comparison)
        self.written = list(self.inequalities)  # the problem's own
        self.nonzero = [value for value, kind in graph.needs if kind in ("!=", "jump")]
        self.never_zero = [value for value, kind in graph.needs if kind in ("!=", ">")]
        for value, comparison in graph.needs:
            if comparison in (">=", ">"):
                self.require(value, comparison == ">")
        self.round = None
        if is_last and problem["region"] is not None and window(problem["region"])[1]:
            row = self.in_ball()
            self.round = None if row in self.inequalities else row
            self.require(row, False)
        self.sides = [node for ((node, _),) in graph.sides.values()]
        self.nodes = list(graph.nodes)
        self.solve(partition["solved"] if step is None else [])
        self.inputs_of = cache(self.inputs_of)
        self.stated = dict(self.inequalities)  # with the bounds
        self.find_bounds()
        rows = [*self.units, *self.inequalities, *self.equalities, *self.nonzero]
        self.columns = sorted(set().union(*map(self.inputs_of, [*rows, *self.solved.values()])))
        self.width = max(len(self.columns), 1)

    def in_ball(self):
        return combine((1, ONE), *((-1, self.graph.multiply(w, w)) for w in self.units))

    def as_input(self, variable, value):
        origin, scale = self.frame[variable]
        return combine((1 / scale, value), (-origin / scale, ONE))

    def steps(self):
        return [Rows(self.document, self.box, step) for step in range(self.graph.steps)]

    def require(self, value, is_strict):
        self.inequalities[value] = is_strict or self.inequalities.get(value, False)

    def relate(self, value, comparison):
        slopes = {node: c for node, c in value if node}
        if slopes and slopes.keys() <= self.graph.whole:
            for g in [value, negative(value)] if comparison == "==" else [value]:
                self.require(between_whole_points(g, comparison == ">"), False)
        elif comparison == "==":
            self.equalities.append(value)
        else:
            value = combine((1 / abs(value[-1][1]), value)) if value else value
            if comparison == ">=" and self.inequalities.get(negative(value)) is False:
                del self.inequalities[negative(value)]
                self.equalities.append(value)
            else:
                self.require(value, comparison == ">")

    def solve(self, pairs):
        self.solved = {}
        for index, equality in pairs:
            node, h = self.graph.inputs[natural(index)], self.equalities[natural(equality)]
            assert node not in self.graph.whole and node not in self.solved, "not a real input"
            h = combine((1 / dict(h)[node], h))
            self.solved[node] = combine((1, ((node, QQ(1)),)), (-1, h))
            self.equalities = [combine((1, g), (-dict(g).get(node, 0), h)) for g in self.equalities]
        self.equalities = [h for h in self.equalities if h]

    def inputs_of(self, value):
        """A node that depends on itself ends in a RecursionError."""
        found = set()
        for node, _ in value:
            operation, _, *operands = self.nodes[node]
            if node in self.solved:
                operands = [self.solved[node]]
            elif operation == "input":
                found.add(node)
            found.update(*map(self.inputs_of, operands))
        return found

    def find_bounds(self):
        """For each input, its bounds as (whether it is lower, end, whether it is strict)."""
        self.bounds = {node: [] for node in self.graph.inputs if node not in self.solved}
        for node in self.sides:
            self.bounds[node] = [(True, (), False), (False, ONE, False)]
        for value, is_strict in list(self.inequalities.items()):
            varying = [(node, c) for node, c in value if self.inputs_of(((node, 1),))]
            if len(varying) == 1 and varying[0][0] in self.bounds:
                ((node, c),) = varying
                end = combine((-1 / c, [term for term in value if term[0] != node]))
                self.bounds[node].append((c > 0, end, is_strict))
                del self.inequalities[value]
            elif not value and not is_strict:
                del self.inequalities[value]

    def on(self, columns, heeds_sides=True):
        """A function from a value to its form, given the form of each column."""
        known = {0: Form.of(1), **dict(zip(self.columns, columns, strict=False))}

        @cache
        def form(value):
            return sum((node_form(node) * Form.of(c) for node, c in value), Form.of(0))

        def node_form(node):
            if node not in known:
                is_solved = node in self.solved
                known[node] = form(self.solved[node]) if is_solved else apply(*self.nodes[node])
            return known[node]

        def apply(operation, detail, *operands):
            if operation == "choice":
                return choose(*operands)
            first, *rest = map(form, operands)
            if operation == "times":
                return first * rest[0]
            return first.maximum(*rest) if rest else getattr(first, operation)(detail)

        def choose(side, condition, then, otherwise):
            if heeds_sides and (form(side).range.low > 0 or form(side).range.high < 1):
                return form(then if form(side).range.low > 0 else otherwise)
            low, high = form(condition).range
            if low >= 0 or high < 0:
                return form(then if low >= 0 else otherwise)
            return form(then).either(form(otherwise))

        return form


def between_whole_points(value, is_strict):
    slopes = [(node, c) for node, c in value if node]
    scale = QQ(lcm(*(c.denominator for _, c in slopes)), gcd(*(c.numerator for _, c in slopes)))
    constant = dict(value).get(0, 0) * scale
    floor = constant.numerator // constant.denominator
    return combine((scale, slopes), (floor - (is_strict and floor == constant) + QQ(1, 2), ONE))
