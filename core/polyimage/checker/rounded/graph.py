"""The problem as a graph of shared nodes, which is never multiplied out.

A quantity is an exact linear combination of nodes, held as a `Poly` whose variables are node
numbers. Nodes 0 to n - 1 are the inputs u, with x = origin + scale·u. The others are
("sum", combination), ("times", a, b), ("max", a, b) and ("power", a, exponent).
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import comb, prod
from typing import Any

from flint import fmpq

from polyimage.checker.claim import Data, Ranges
from polyimage.checker.exact.lifting import exact
from polyimage.checker.exact.polynomial import Poly, natural
from polyimage.errors import ProofError, require
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.parser import parse_constraint, parse_expression

FAR = 2**12


class Graph:
    def __init__(self, problem: Data, frame: Ranges) -> None:
        require(all(scale > 0 for _, scale in frame), "an input has no scale")
        pairs = enumerate(zip(problem["variables"], frame, strict=True))
        self._names = {name: Poly.variable(i) * scale + at for i, (name, (at, scale)) in pairs}
        self.nodes: list[tuple[Any, ...]] = [("input",)] * len(frame)
        self._numbers: dict[tuple[Any, ...], int] = {}
        self.inequalities: dict[Poly, bool] = {}  # each is >= 0; is it strict?
        self.equalities: list[Poly] = []
        self.radicands: dict[Poly, bool] = {}  # like inequalities, but never paired up
        self.nonzero: dict[int, None] = {}  # the nodes that are divided by
        for text in problem["constraints"]:
            for relation in parse_constraint(text, self._names):
                value = self._read(relation.expression)
                if relation.is_equality:
                    self.equalities.append(value)
                else:
                    self._require_sign(value, relation.is_strict)
        self.outputs = [self._read(parse_expression(f, self._names)) for _, f in problem["map"]]

    def _require_sign(self, value: Poly, is_strict: bool) -> None:
        value = value * (1 / abs(value.terms[max(value.terms)])) if value else value
        is_strict |= self.inequalities.get(value, False)
        if not is_strict and self.inequalities.get(-value) is False:
            del self.inequalities[-value]
            self.equalities.append(value)
        else:
            self.inequalities[value] = is_strict

    def solve(self, variable: int, equality: int) -> None:
        """Make a variable a node, defined by an equality. A circle is refused on evaluation."""
        require(self.nodes[natural(variable)] == ("input",), "a variable is solved for twice")
        value = self.equalities[natural(equality)].solved_for(variable)
        if value is None:
            raise ProofError("an equality cannot be solved for its variable")
        self.nodes[variable] = ("sum", value)
        self.equalities = [
            each.substitute({variable: value}) if ((variable, 1),) in each.terms else each
            for each in self.equalities
        ]

    def operands(self, number: int) -> list[int]:
        kind, *parts = self.nodes[number]
        return sorted(parts[0].variables) if kind == "sum" else parts[: 1 + (kind != "power")]

    def node(self, value: Poly) -> int:
        is_plain = list(value.terms.values()) == [1] and value.variables
        return min(value.variables) if is_plain else self._shared("sum", value)

    def power(self, base: Poly, exponent: Fraction) -> Poly:
        scale = fmpq(1)
        if exponent.denominator % 2 == 0:
            self.radicands[base] = False
        if exponent.denominator == 1 and base.variables:
            if exponent > 1 and _is_nearly_constant(base):
                rest, k, c = base - base.constant, int(exponent), base.constant
                terms = (
                    self.power(rest, Fraction(i)) * (comb(k, i) * c ** (k - i))
                    for i in range(k + 1)
                )
                return Poly.sum(terms)
            scale, base = _factored(base)
        if exponent < 0:
            self.nonzero[self.node(base)] = None
        if exponent == 0 or exponent == 1:
            return base * scale if exponent else Poly.of(1)
        number = self._shared("power", self.node(base), exponent)
        return Poly.variable(number) * scale**exponent.numerator

    def _shared(self, *node: Any) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def _fold(self, kind: str, values: Sequence[Poly]) -> Poly:
        numbers = [self.node(value) for value in values]
        return Poly.variable(reduce(lambda a, b: self._shared(kind, *sorted((a, b))), numbers))

    def _product(self, factors: Sequence[Poly]) -> Poly:
        for i, near in enumerate(factors if len(factors) > 1 else ()):
            if _is_nearly_constant(near):
                others = self._product([*factors[:i], *factors[i + 1 :]])
                return others * near.constant + self._product([near - near.constant, others])
        parts = [_factored(factor) for factor in factors]
        scale = prod(own for own, _ in parts)
        counts = Counter(rest for _, rest in parts if rest.variables)
        powers = [self.power(base, Fraction(count)) for base, count in counts.items()]
        return (self._fold("times", powers) if powers else Poly.of(1)) * scale

    def _read(self, node: tree.Expression) -> Poly:
        match node:
            case tree.Number(value):
                return Poly.of(exact(value))
            case tree.Name(name):
                return self._names[name]
            case tree.Sum(terms):
                return Poly.sum([self._read(term) for term in terms])
            case tree.Product(factors):
                return self._product([self._read(factor) for factor in factors])
            case tree.Quotient(above, below):
                return self._read(tree.Product((above, tree.Power(below, Fraction(-1)))))
            case tree.Power(base, exponent):
                return self.power(self._read(base), exponent)
            case tree.Abs(argument):
                return self._fold("max", [inner := self._read(argument), -inner])
            case tree.Max(arguments):
                return self._fold("max", [self._read(each) for each in arguments])
            case tree.Min(arguments):
                return -self._fold("max", [-self._read(each) for each in arguments])


def _factored(value: Poly) -> tuple[fmpq, Poly]:
    """As a number, times a combination whose largest coefficient on a node is 1."""
    slopes = [c for monomial, c in sorted(value.terms.items()) if monomial]
    scale = max(slopes, key=abs, default=value.constant)
    return scale, value * (1 / scale) if slopes else Poly.of(1)


def _is_nearly_constant(value: Poly) -> bool:
    """Such a factor's constant is multiplied out exactly, or doubles would lose the rest."""
    return bool(value.variables) and abs(value.constant) > FAR * abs(_factored(value)[0])
