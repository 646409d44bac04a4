"""From the problem's text to polynomial facts that hold at every point of S.

Each root, quotient or maximum becomes a new variable, with facts that its true value satisfies.
Variables are numbered: the user's first, then the coordinates z = axes · f(x), then the new ones.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq

from polyimage.checker.exact.polynomial import Poly
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.parser import parse_constraint, parse_expression

WIDEST_OPERAND = 12  # wider factors get a variable of their own, or expansion would explode


class Fact(NamedTuple):
    """poly == 0 or poly >= 0."""

    poly: Poly
    is_equality: bool


def exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


class Lifting:
    def __init__(self, problem: Mapping[str, Any], axes: Sequence[Sequence[fmpq]]) -> None:
        names = list(problem["variables"])
        self._index = {name: i for i, name in enumerate(names)}
        self.coordinates = list(range(len(names), len(names) + len(axes)))
        self.count = len(names) + len(axes)
        self.facts: list[Fact] = []
        self.introduced: dict[tuple[Any, ...], Poly] = {}  # (operation, operands...) -> variable
        for text in problem["constraints"]:
            for relation in parse_constraint(text, self._index):
                self.facts.append(Fact(self._lift(relation.expression), relation.is_equality))
        outputs = [self._lift(parse_expression(text, self._index)) for _, text in problem["map"]]
        for coordinate, row in zip(self.coordinates, axes, strict=True):
            value = Poly.sum(output * weight for output, weight in zip(outputs, row, strict=True))
            self.facts.append(Fact(Poly.variable(coordinate) - value, True))

    def _lift(self, node: tree.Expression) -> Poly:
        match node:
            case tree.Number(value):
                return Poly.of(exact(value))
            case tree.Name(name):
                return Poly.variable(self._index[name])
            case tree.Sum(terms):
                return Poly.sum([self._lift(term) for term in terms])
            case tree.Product(factors):
                polys = [self._lift(factor) for factor in factors]
                if sum(poly.degree > 0 for poly in polys) > 1:
                    polys = [self._narrow(poly) for poly in polys]
                product = Poly.of(1)
                for poly in polys:
                    product = product * poly
                return product
            case tree.Quotient(numerator, denominator):
                return self._divide(self._lift(numerator), self._lift(denominator))
            case tree.Power(base, exponent):
                root = self._narrow(self._lift(base))
                if exponent.denominator > 1:
                    root = self._introduce("root", root, exponent.denominator)
                power = root ** abs(exponent.numerator)
                return power if exponent >= 0 else self._divide(Poly.of(1), power)
            case tree.Abs(argument):
                inner = self._lift(argument)
                return self._maximum([inner, -inner])
            case tree.Max(arguments):
                return self._maximum([self._lift(argument) for argument in arguments])
            case tree.Min(arguments):
                return -self._maximum([-self._lift(argument) for argument in arguments])
        raise ValueError(f"unknown expression {node!r}")

    def _narrow(self, poly: Poly) -> Poly:
        return self._introduce("name", poly) if len(poly.variables) > WIDEST_OPERAND else poly

    def _divide(self, numerator: Poly, denominator: Poly) -> Poly:
        if denominator and denominator.degree == 0:
            return numerator * (1 / denominator.constant)
        return self._introduce("quotient", numerator, self._narrow(denominator))

    def _maximum(self, polys: list[Poly]) -> Poly:
        largest = polys[0]
        for poly in polys[1:]:
            pair = self._narrow(largest), self._narrow(poly)
            swapped = ("max", pair[1], pair[0]) in self.introduced
            largest = self._introduce("max", *(pair[::-1] if swapped else pair))
        return largest

    def _introduce(self, *key: Any) -> Poly:
        if key not in self.introduced:
            t = self.introduced[key] = Poly.variable(self.count)
            self.count += 1
            nonnegative: list[Poly]
            match key:
                case ("name", value):
                    zero, nonnegative = t - value, []
                case ("quotient", numerator, denominator):
                    zero = t * denominator - numerator if denominator else Poly.of(1)
                    nonnegative = []
                case ("root", base, index):
                    zero, nonnegative = t**index - base, [] if index % 2 else [t]
                case ("max", a, b):
                    zero, nonnegative = (t - a) * (t - b), [t - a, t - b] + ([] if a + b else [t])
            self.facts += [Fact(zero, True), *(Fact(poly, False) for poly in nonnegative)]
        return self.introduced[key]
