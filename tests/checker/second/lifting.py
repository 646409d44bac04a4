"""The first branch of an exact proof: a problem as polynomial facts."""

from dataclasses import dataclass, field
from functools import reduce
from math import prod

from sympy import QQ

from checker.second.reading import natural
from polyimage.problem.syntax import expression as tree

WHOLE_LINE = (None, None)  # an interval's end is None where it is infinite


def support(p):
    return {v for monomial in p for v, power in enumerate(monomial) if power}


def powers(monomial):
    return [(v, power) for v, power in enumerate(monomial) if power]


@dataclass
class Branch:
    facts: list = field(default_factory=list)  # (polynomial, whether it is an equality)
    intervals: dict = field(default_factory=dict)  # its keys are the known variables

    def copy(self):
        return Branch(list(self.facts), dict(self.intervals))

    def fact(self, index, must_be_equality=False):
        p, is_equality = self.facts[natural(index)]
        assert is_equality or not must_be_equality, "not an equality"
        return p

    def cut(self, v, lower=None, upper=None):
        old_lower, old_upper = self.intervals[v]
        self.intervals[v] = (
            max((end for end in (lower, old_lower) if end is not None), default=None),
            min((end for end in (upper, old_upper) if end is not None), default=None),
        )

    def is_empty(self):
        return any(None not in ends and ends[0] > ends[1] for ends in self.intervals.values())


class Lifter:
    def __init__(self, polynomials, count, version):
        self.ring, self.names, self.version = polynomials, {}, version
        self.branch = Branch([], dict.fromkeys(range(count), WHOLE_LINE))
        self.seen = {}
        self.calls = {}  # variable: (function, argument)
        self.partial = set()  # the definitions that may be undefined somewhere
        self.hazards = 0  # how many such operations and names were met

    def fresh(self, _variable=None):
        v = len(self.branch.intervals)
        self.branch.intervals[v] = WHOLE_LINE
        return self.ring.gens[v]

    def define(self, name, node):
        before, p = self.hazards, self.lift(node)
        if self.hazards > before:
            self.partial.add(name)
        return self.name(p) if any(sum(monomial) > 1 for monomial in p) else p

    def relate(self, relation):
        p = self.lift(relation.expression)
        self.branch.facts.append((p, relation.is_equality))

    def output(self, node):
        return self.lift(node)

    def carry(self, p):
        return self.name(p)

    def new(self, key, facts):
        if key not in self.seen:
            self.seen[key] = self.fresh()
            self.branch.facts += facts(self.seen[key])
        return self.seen[key]

    def name(self, p):
        return self.new(("name", p), lambda t: [(t - p, True)])

    def narrow(self, p):
        return self.name(p) if len(support(p)) > 12 else p

    def divide(self, a, b):
        if b and b.is_ground:
            return a * (1 / b.LC)
        if b and not a and self.version >= 3:
            return a
        b = self.narrow(b)
        self.hazards += 1
        return self.new(("quotient", a, b), lambda t: [(t * b - a if b else self.ring.one, True)])

    def root(self, p, q):
        self.hazards += q % 2 == 0
        return self.new(("root", p, q), lambda t: [(t**q - p, True)] + [(t, False)] * (1 - q % 2))

    def maximum(self, a, b):
        a, b = self.narrow(a), self.narrow(b)

        def facts(t):
            sign = [] if a + b else [(t, False)]
            return [((t - a) * (t - b), True), (t - a, False), (t - b, False), *sign]

        return self.new(("max", frozenset((a, b))), facts)

    def call(self, function, p, facts=lambda t: []):
        v = p if p in self.ring.gens else self.name(p)
        self.hazards += function == "log"
        t = self.new((function, v), facts)
        self.calls[self.ring.gens.index(t)] = function, v
        return t

    def turn(self, angle):
        """The cosine and the sine."""
        parts = []
        for monomial, k in sorted(angle.items(), key=lambda term: powers(term[0])):
            sign, unit = (1 if k > 0 else -1), self.ring({monomial: 1})
            is_multiple = any(monomial) and k.denominator == 1 and abs(k) <= 4
            parts += [(sign, unit)] * int(abs(k)) if is_multiple else [(sign, unit * abs(k))]
        cos, sin = self.ring.one, self.ring.zero
        for sign, part in parts if len(parts) <= 4 else [(1, angle)]:
            c = self.call("cos", part)
            s = sign * self.call("sin", part, lambda t, c=c: [(t**2 + c**2 - 1, True)])
            cos, sin = cos * c - sin * s, sin * c + cos * s
        return cos, sin

    def choose(self, condition, then, otherwise):
        c = self.narrow(self.lift(condition))

        def facts(t):
            return [(t * (1 - t), True), (t, False), (1 - t, False), ((2 * t - 1) * c, False)]

        side, before = self.new(("side", c), facts), self.hazards
        p, q = self.lift(then), self.lift(otherwise)
        assert self.hazards == before, "a side of a choice may be undefined"
        return q + side * self.narrow(p - q)

    def lift(self, node):
        match node:
            case tree.Number(value):
                return self.ring(QQ(value.numerator, value.denominator))
            case tree.Name(name):
                self.hazards += name in self.partial
                return self.names[name]
            case tree.Sum(terms):
                return sum(map(self.lift, terms), self.ring.zero)
            case tree.Product(factors):
                lifted = [self.lift(factor) for factor in factors]
                is_nonlinear = sum(not p.is_ground for p in lifted) >= 2
                return prod(map(self.narrow, lifted) if is_nonlinear else lifted)
            case tree.Quotient(a, b):
                return self.divide(self.lift(a), self.lift(b))
            case tree.Power(base, exponent):
                r = self.narrow(self.lift(base))
                if exponent.denominator > 1:
                    r = self.root(r, exponent.denominator)
                r = prod([r] * abs(exponent.numerator), start=self.ring.one)
                return self.divide(self.ring.one, r) if exponent < 0 else r
            case tree.Abs(argument):
                p = self.lift(argument)
                return self.maximum(p, -p)
            case tree.Max(arguments):
                return reduce(self.maximum, [self.lift(e) for e in arguments])
            case tree.Min(arguments):
                return -reduce(self.maximum, [-self.lift(e) for e in arguments])
            case tree.Call("cos" | "sin" as function, argument):
                return self.turn(self.lift(argument))[function == "sin"]
            case tree.Call(function, argument):
                return self.call(function, self.lift(argument))
            case tree.Choice(condition, then, otherwise):
                return self.choose(condition, then, otherwise)
        raise AssertionError("unknown node")
