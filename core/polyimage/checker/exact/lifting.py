"""From the problem's text to polynomial facts that hold at every point of S.

Each root, quotient, maximum or function becomes a new variable, with facts that it satisfies.
Variables are numbered: the user's first, then the coordinates z = axes · f(x), then the new ones.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from polyimage.checker.claim import VERSION
from polyimage.checker.exact.polynomial import Poly
from polyimage.checker.reading import Reading, exact
from polyimage.errors import TooLargeError
from polyimage.problem.syntax import expression as tree
from polyimage.problem.syntax.script import Script

WIDEST_OPERAND = 12  # wider factors get a variable of their own, or expansion would explode
MOST_TURNS = 4  # angles in one sum


class Fact(NamedTuple):
    """poly == 0 or poly >= 0."""

    poly: Poly
    is_equality: bool


class Lifting(Reading[Poly]):
    def __init__(
        self, problem: Mapping[str, Any], axes: Sequence[Sequence[fmpq]], version: int = VERSION
    ) -> None:
        self._lifts_zero = version < 3  # proofs of those versions count a variable for 0/b
        first = len(problem["variables"])
        self.coordinates, self.count = list(range(first, first + len(axes))), first + len(axes)
        self.facts: list[Fact] = []
        self.introduced: dict[tuple[Any, ...], Poly] = {}  # (operation, operands...) -> variable
        self.places: dict[int, str] = {}  # where each of those was first met
        self.functions: dict[int, tuple[str, int]] = {}  # variable -> its function and argument
        self._partial: dict[str, bool] = {}  # for each definition: may it be undefined?
        self._partial_count = 0  # of the operations met that are not defined everywhere
        outputs = self.read_all(Script(problem))
        for coordinate, row in zip(self.coordinates, axes, strict=True):
            value = Poly.sum(output * weight for output, weight in zip(outputs, row, strict=True))
            self.facts.append(Fact(Poly.variable(coordinate) - value, True))

    def variable(self, index: int, is_fresh: bool) -> Poly:
        return self._introduce("fresh", self.count) if is_fresh else Poly.variable(index)

    def define(self, name: str, value: tree.Expression) -> Poly:
        before, poly = self._partial_count, self.read(value)
        self._partial[name] = self._partial_count > before
        return self._introduce("name", poly) if poly.degree > 1 else poly

    def assume(self, value: Poly, relation: tree.Relation) -> None:
        self.facts.append(Fact(value, relation.is_equality))

    def carry(self, value: Poly, step: int, index: int) -> Poly:
        return self._introduce("name", value)

    def read(self, node: tree.Expression) -> Poly:
        match node:
            case tree.Number(value):
                return Poly.of(exact(value))
            case tree.Name(name):
                self._partial_count += self._partial.get(name, False)
                return self.names[name]
            case tree.Sum(terms):
                return Poly.sum([self.read(term) for term in terms])
            case tree.Product(factors):
                polys = [self.read(factor) for factor in factors]
                if sum(poly.degree > 0 for poly in polys) > 1:
                    polys = [self._narrow(poly) for poly in polys]
                product = Poly.of(1)
                for poly in polys:
                    product = product * poly
                return product
            case tree.Quotient(numerator, denominator):
                return self._divide(self.read(numerator), self.read(denominator))
            case tree.Power(base, exponent):
                root = self._narrow(self.read(base))
                if exponent.denominator > 1:
                    self._partial_count += exponent.denominator % 2 == 0
                    root = self._introduce("root", root, exponent.denominator)
                power = root ** abs(exponent.numerator)
                return power if exponent >= 0 else self._divide(Poly.of(1), power)
            case tree.Abs(argument):
                inner = self.read(argument)
                return self._maximum([inner, -inner])
            case tree.Max(arguments):
                return self._maximum([self.read(argument) for argument in arguments])
            case tree.Min(arguments):
                return -self._maximum([-self.read(argument) for argument in arguments])
            case tree.Call(function, argument):
                self._partial_count += function == "log"
                if function in ("sin", "cos"):
                    return self._turn(self.read(argument))[function == "sin"]
                return self._introduce("call", function, self._single(self.read(argument)))
            case tree.Choice(condition, then, otherwise):
                is_taken = self._introduce("side", self._narrow(self.read(condition)))
                before, a, b = self._partial_count, self.read(then), self.read(otherwise)
                if self._partial_count > before:  # its facts would not hold on the other side
                    raise TooLargeError(
                        f"{self.place}: the paper's methods cannot take a root, a quotient or a "
                        "logarithm within if. Use method subdivision"
                    )
                return b + is_taken * self._narrow(a - b)

    def _single(self, poly: Poly) -> int:
        is_variable = poly.degree == 1 and list(poly.terms.values()) == [1]
        return min((poly if is_variable else self._introduce("name", poly)).variables)

    def _turn(self, angle: Poly) -> tuple[Poly, Poly]:
        """Its cosine and sine. A short sum of angles is taken apart, so that they share circles."""
        parts = []
        for monomial, c in sorted(angle.terms.items()):
            times = int(abs(c)) if c.q == 1 and monomial and abs(c) <= MOST_TURNS else 1
            parts += [(Poly([(monomial, abs(c) / times)]), 1 if c > 0 else -1)] * times
        cosine, sine = Poly.of(1), Poly()
        for part, sign in parts if len(parts) <= MOST_TURNS else [(angle, 1)]:
            c, s = (self._introduce("call", f, self._single(part)) for f in ("cos", "sin"))
            cosine, sine = cosine * c - sine * s * sign, sine * c + cosine * s * sign
        return cosine, sine

    def _narrow(self, poly: Poly) -> Poly:
        return self._introduce("name", poly) if len(poly.variables) > WIDEST_OPERAND else poly

    def _divide(self, numerator: Poly, denominator: Poly) -> Poly:
        if denominator and denominator.degree == 0:
            return numerator * (1 / denominator.constant)
        if denominator and not numerator and not self._lifts_zero:
            return numerator  # t·b = 0 would leave t unbounded where b reaches 0
        self._partial_count += 1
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
            self.places[self.count], self.count = self.place, self.count + 1
            zero, nonnegative = None, list[Poly]()
            match key:
                case ("name", value):
                    zero = t - value
                case ("quotient", numerator, denominator):
                    zero = t * denominator - numerator if denominator else Poly.of(1)
                case ("root", base, index):
                    zero, nonnegative = t**index - base, [] if index % 2 else [t]
                case ("max", a, b):
                    zero, nonnegative = (t - a) * (t - b), [t - a, t - b] + ([] if a + b else [t])
                case ("side", condition):  # 1 where the condition holds, and else 0
                    zero, nonnegative = t * (-t + 1), [t, -t + 1, (t * 2 - 1) * condition]
                case ("call", function, argument):
                    self.functions[self.count - 1] = function, argument
                    if function == "sin":
                        zero = t**2 + self.introduced["call", "cos", argument] ** 2 - 1
            self.facts += [] if zero is None else [Fact(zero, True)]
            self.facts += [Fact(poly, False) for poly in nonnegative]
        return self.introduced[key]
