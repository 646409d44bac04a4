"""A problem's expressions as linear combinations of shared nodes, with what they need."""

from collections import Counter
from functools import reduce
from math import prod

from sympy import QQ

from checker.second.reading import exact
from polyimage.problem.syntax import expression as tree

# A value is a sorted tuple of (node, coefficient), and node 0 is the number 1.
ONE = ((0, QQ(1)),)


def combine(*terms):
    """Σ factor·value, for pairs (factor, value)."""
    total = {}
    for factor, value in terms:
        for node, c in value:
            total[node] = total.get(node, 0) + factor * c
    return tuple(sorted((node, c) for node, c in total.items() if c))


def negative(value):
    return combine((-1, value))


def is_rational(value):
    return all(node == 0 for node, _ in value)


def factored(value):
    """Its largest coefficient on a node, and the value divided by that."""
    scale = max((c for node, c in value if node), key=abs, default=QQ(1))
    return scale, combine((1 / scale, value))


class Graph:
    def __init__(self, frame, integers):
        self.frame, self.integers = frame, integers
        self.nodes = {("one", None): 0}  # (operation, detail, *operands): its number
        self.inputs, self.whole, self.sides = [], set(), {}  # of node numbers
        self.met = {}  # each node and each operand, as a value: its place in the order of making
        self.names, self.needs_of = {}, {}
        self.needs, self.relations = [], []  # (value, comparison with 0)

    def node(self, *key):
        value = ((self.nodes.setdefault(key, len(self.nodes)), QQ(1)),)
        self.meet(*key[2:], value)
        return value

    def meet(self, *values):
        for value in values:
            self.met.setdefault(value, len(self.met))

    def fold(self, operation, values):
        self.meet(*values)
        return reduce(lambda a, b: self.node(operation, None, *sorted((a, b))), values)

    def input(self, is_whole):
        ((node, _),) = value = self.node("input", len(self.inputs))
        self.inputs.append(node)
        self.whole |= {node} if is_whole else set()
        return value

    def fresh(self, variable):
        (origin, scale), is_whole = self.frame[variable], variable in self.integers
        assert scale > 0 and not (is_whole and (scale != 1 or origin.denominator != 1)), "bad frame"
        return combine((origin, ONE), (scale, self.input(is_whole)))

    def define(self, name, node):
        self.needs_of[name] = []
        return self.read(node, self.needs_of[name])

    def relate(self, relation):
        comparison = "==" if relation.is_equality else ">" if relation.is_strict else ">="
        self.relations.append((self.read(relation.expression, self.needs), comparison))

    def output(self, node):
        return self.read(node, self.needs)

    def carry(self, value):
        return value

    def multiply(self, *factors):
        scale = prod(dict(f).get(0, 0) if is_rational(f) else factored(f)[0] for f in factors)
        counts = Counter(factored(f)[1] for f in factors if not is_rational(f))
        powers = [f if k == 1 else self.node("power", QQ(k), f) for f, k in counts.items()]
        if len(powers) < 2:
            return combine((scale, powers[0] if powers else ONE))
        return combine((scale, self.fold("times", powers)))

    def power(self, base, exponent, needs):
        scale, base = factored(base) if exponent.denominator == 1 else (1, base)
        needs += [(base, ">=")] * (exponent.denominator % 2 == 0) + [(base, "!=")] * (exponent < 0)
        return combine((QQ(scale) ** int(exponent), self.node("power", exponent, base)))

    def choose(self, node, needs):
        then_needs, otherwise_needs = [], []
        c = self.read(node.condition, needs)
        p, q = self.read(node.then, then_needs), self.read(node.otherwise, otherwise_needs)
        if c not in self.sides:
            self.sides[c] = self.input(True)

        def choice(then, otherwise):
            return self.node("choice", None, self.sides[c], c, then, otherwise)

        needs += [(choice(c, negative(c)), ">="), (c, "jump")]
        needs += [(choice(v, ONE), comparison) for v, comparison in then_needs]
        needs += [(choice(ONE, v), comparison) for v, comparison in otherwise_needs]
        return choice(p, q)

    def read(self, node, needs):
        def each(*nodes):
            return [self.read(part, needs) for part in nodes]

        match node:
            case tree.Number(value):
                return combine((exact(value), ONE))
            case tree.Name(name):
                needs += self.needs_of.get(name, [])
                return self.names[name]
            case tree.Sum(terms):
                return combine(*((1, value) for value in each(*terms)))
            case tree.Product(factors):
                return self.multiply(*each(*factors))
            case tree.Quotient(a, b):
                a, b = each(a, b)
                return self.multiply(a, self.power(b, QQ(-1), needs))
            case tree.Power(base, exponent):
                return self.power(*each(base), exact(exponent), needs)
            case tree.Abs(argument):
                (value,) = each(argument)
                return self.fold("max", [value, negative(value)])
            case tree.Max(arguments):
                return self.fold("max", each(*arguments))
            case tree.Min(arguments):
                return negative(self.fold("max", [negative(value) for value in each(*arguments)]))
            case tree.Call(function, argument):
                (value,) = each(argument)
                needs += [(value, ">")] * (function == "log")
                return self.node("call", function, value)
            case tree.Choice():
                return self.choose(node, needs)
        raise AssertionError("unknown node")
