"""Predict how large an expression is once multiplied out, without multiplying it out."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from math import ceil, comb
from typing import Any, NamedTuple

from polyimage.checker.exact.lifting import WIDEST_OPERAND
from polyimage.errors import TooLargeError
from polyimage.problem.syntax.expression import (
    Abs,
    Call,
    Choice,
    Expression,
    Max,
    Min,
    Name,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
)
from polyimage.problem.syntax.faults import InputError, KeyPath, under
from polyimage.problem.syntax.limits import MAX_DEGREE, MAX_TERMS, MAX_TOTAL_TERMS
from polyimage.problem.syntax.script import Script

# Equal subtrees share a variable. Hashing large ones at every level would be slow.
_LARGEST_SHARED = 200


class _Size(NamedTuple):
    """Upper bounds on a polynomial, in which each abs, min, max, root or quotient is a variable."""

    variables: frozenset[Hashable]
    degree: int
    terms: int


_CONSTANT = _Size(frozenset(), 0, 1)
_ZERO = Number(Fraction(0))


def require_expandable(problem: Mapping[str, Any]) -> None:
    """Refuse, before anything is multiplied out, what the paper's methods cannot take."""
    script, terms = Script(problem), 0
    parts: list[tuple[KeyPath, Expression]] = [((k, n), v) for k, n, v, _ in script.definitions]
    parts += [(("constraints", index), each.expression) for index, each, _ in script.constraints]
    parts += [(("map", name), value) for name, value in script.outputs + script.observed]
    parts += [((key, name), value) for key, name, value in script.observed_definitions]
    try:
        for path, expression in parts:
            with under(*path):
                terms += script.steps * count_terms(expression)
                if terms > MAX_TOTAL_TERMS:
                    raise InputError(
                        f"multiplied out, the problem has more than {MAX_TOTAL_TERMS:,} terms, "
                        "which is the limit"
                    )
    except InputError as error:
        raise TooLargeError(f"{error}. Method subdivision has no such limit") from None


def count_terms(expression: Expression) -> int:
    """A bound on the terms that lifting writes. Refuses a degree or a count past its limit."""
    prediction = _Prediction()
    terms = prediction.size(expression).terms
    return terms + prediction.lifted_terms


class _Prediction:
    def __init__(self) -> None:
        self.lifted_terms = 0  # in the definitions of new variables
        self.visited = 0

    def size(self, node: Expression) -> _Size:
        self.visited += 1
        first = self.visited
        match node:
            case Name(name):
                return _Size(frozenset((name,)), 1, 1)
            case Number():
                return _CONSTANT
            case Sum(terms):
                parts = list(map(self.size, terms))
                variables = frozenset[Hashable]().union(*(part.variables for part in parts))
                degree = max(part.degree for part in parts)
                return _checked(variables, degree, sum(part.terms for part in parts))
            case Product(factors):
                size = self.product(list(map(self.size, factors)))
                return _CONSTANT if factors[0] == _ZERO else size
            case Power(base, exponent):
                size = self.size(base)
                return self.power(self.identity(node, first), size, exponent)
            case Quotient(numerator, denominator):
                operands = [self.size(numerator), self.size(denominator)]
            case Abs(argument) | Call(_, argument):
                operands = [self.size(argument)]
            case Min(arguments) | Max(arguments):
                operands = list(map(self.size, arguments))
            case Choice(condition, then, otherwise):
                operands = [self.size(part) for part in (condition, then, otherwise)]
        return self.lift(self.identity(node, first), operands)

    def identity(self, node: Expression, first_visit: int) -> Hashable:
        return node if self.visited - first_visit < _LARGEST_SHARED else object()

    def product(self, factors: list[_Size]) -> _Size:
        factors = [factor for factor in factors if factor.variables]
        if len(factors) == 1:
            return factors[0]
        total = _CONSTANT
        for factor in map(self.narrow, factors):
            variables = total.variables | factor.variables
            total = _checked(variables, total.degree + factor.degree, total.terms * factor.terms)
        return total

    def power(self, variable: Hashable, base: _Size, exponent: Fraction) -> _Size:
        if exponent.denominator > 1:
            root = self.lift(variable, [base])
            return _checked(root.variables, ceil(base.degree * abs(exponent)), 1)
        base, times = self.narrow(base), abs(exponent.numerator)
        size = _checked(base.variables, base.degree * times, comb(base.terms + times - 1, times))
        return self.lift(variable, [size]) if exponent < 0 else size

    def narrow(self, size: _Size) -> _Size:
        return self.lift(object(), [size]) if len(size.variables) > WIDEST_OPERAND else size

    def lift(self, variable: Hashable, operands: list[_Size]) -> _Size:
        """The new variable keeps the degree, as bounds on `abs(x^100)^100` grow with it."""
        self.lifted_terms += sum(size.terms for size in operands)
        return _Size(frozenset((variable,)), max(size.degree for size in operands), 1)


def _checked(variables: frozenset[Hashable], degree: int, terms: int) -> _Size:
    if degree > MAX_DEGREE:
        raise InputError(f"this expression reaches degree {degree}; the limit is {MAX_DEGREE}")
    if terms > 1:
        terms = min(terms, comb(len(variables) + degree, degree))
    if terms > MAX_TERMS:
        raise InputError(
            f"multiplied out, this expression has up to {terms:,} terms; the limit is "
            f"{MAX_TERMS:,}. Name a part of it under 'let'"
        )
    return _Size(variables, degree, terms)
