"""The range of an expression, by interval arithmetic on the bounds that the text states.

It is crude, but every end is rounded outward. It answers two questions: is the base of a power
always positive, and does a rule of definedness always hold?
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import arb, fmpq

from polyimage.problem.syntax import expression as tree

End = Fraction | float  # a float is infinite
LONGEST_END = 256  # bits; a longer end is rounded outward to a double
HIGHEST_POWER = 64  # of a higher one, only the sign is kept
MOST_TERMS = 3  # of a bound: each term of a long sum would cost a pass over the others
RISING = ("exp", "log", "atan", "sinh", "tanh")


class Range(NamedTuple):
    low: End
    high: End

    @property
    def is_open(self) -> bool:
        return any(isinstance(end, float) for end in self)

    def plus(self, other: Range) -> Range:
        return _shortened(self.low + other.low, self.high + other.high)

    def times(self, other: Range) -> Range:
        # 0·inf is 0 here, since the values in a range are all finite.
        products = [a * b if a and b else Fraction(0) for a in self for b in other]
        return _shortened(min(products), max(products))

    def size(self) -> Range:
        return Range(max(self.low, -self.high, Fraction(0)), max(-self.low, self.high))

    def inverse(self) -> Range:
        if self.low <= 0 <= self.high:
            return EVERYTHING
        low, high = (Fraction(0) if isinstance(end, float) else 1 / end for end in reversed(self))
        return _shortened(low, high)

    def power(self, exponent: Fraction) -> Range:
        if exponent == 0:  # inf**0 is a finite float, which would pass for an infinite end
            return _point(1)
        if exponent < 0:
            return self.power(-exponent).inverse()
        base = self if exponent.numerator % 2 else self.size()
        if exponent.denominator == 1 and exponent <= HIGHEST_POWER:
            return _shortened(base.low**exponent.numerator, base.high**exponent.numerator)
        if base.low < 0 and exponent.denominator % 2:
            return EVERYTHING
        return base.call("log").times(_point(exponent)).call("exp")

    def call(self, function: str) -> Range:
        if function not in RISING:
            angles = arb(0, 4) if self.is_open else _ball(self.low).union(_ball(self.high))
            low, high = _ends(getattr(angles, function)())
            return Range(max(low, Fraction(-1)), min(high, Fraction(1)))
        at_low, at_high = (_ends(getattr(_ball(end), function)()) for end in self)
        floor = Fraction(0) if function == "exp" else -math.inf
        return Range(max(at_low.low, floor), at_high.high)


EVERYTHING = Range(-math.inf, math.inf)


def stated_bounds(
    relations: Iterable[tree.Relation], constants: Mapping[str, Range]
) -> dict[str, Range]:
    """For each name, what the relations on it alone say: those like `2*x >= pi`."""
    bounds: dict[str, Range] = {}
    for relation in relations:
        whole = relation.expression
        terms = whole.terms if isinstance(whole, tree.Sum) else (whole,)
        if len(terms) > MOST_TERMS:
            continue
        for i, term in enumerate(terms):
            match term:
                case tree.Name(name):
                    slope = Fraction(1)
                case tree.Product((tree.Number(slope), tree.Name(name))) if slope:
                    pass
                case _:
                    continue
            rest = range_of(tree.Sum((*terms[:i], *terms[i + 1 :])), constants)
            value = Range(Fraction(0), Fraction(0) if relation.is_equality else math.inf)
            found = value.plus(rest.times(_point(-1))).times(_point(1 / slope))
            known = bounds.get(name, EVERYTHING)
            bounds[name] = Range(max(known.low, found.low), min(known.high, found.high))
    return {name: ends for name, ends in bounds.items() if ends.low <= ends.high}


def range_of(node: tree.Expression, names: Mapping[str, Range]) -> Range:
    """It holds the values wherever the expression is defined."""

    def each(nodes: Iterable[tree.Expression]) -> list[Range]:
        return [range_of(part, names) for part in nodes]

    match node:
        case tree.Number(value):
            return _point(value)
        case tree.Name(name):
            return names.get(name, EVERYTHING)
        case tree.Sum(terms):
            return reduce(Range.plus, each(terms), _point(0))
        case tree.Product(factors):
            return reduce(Range.times, each(factors))
        case tree.Quotient(above, below):
            return range_of(above, names).times(range_of(below, names).inverse())
        case tree.Power(base, exponent):
            return range_of(base, names).power(exponent)
        case tree.Abs(argument):
            return range_of(argument, names).size()
        case tree.Min(arguments):
            return Range(*map(min, zip(*each(arguments), strict=True)))
        case tree.Max(arguments):
            return Range(*map(max, zip(*each(arguments), strict=True)))
        case tree.Call(function, argument):
            return range_of(argument, names).call(function)
        case tree.Choice(_, then, otherwise):
            first, second = each((then, otherwise))
            return Range(min(first.low, second.low), max(first.high, second.high))


def _point(value: Fraction | int) -> Range:
    return Range(Fraction(value), Fraction(value))


def _ball(end: End) -> arb:
    return arb(end) if isinstance(end, float) else arb(fmpq(end.numerator, end.denominator))


def _ends(ball: arb) -> Range:
    if not abs(ball) < 1e70:
        return Range(Fraction(10**69) if ball > 1e69 else -math.inf, math.inf)
    low, high = float(ball.lower()), float(ball.upper())
    if ball.is_exact() and ball == low:
        return _point(Fraction(low))
    return Range(*map(Fraction, (math.nextafter(low, -math.inf), math.nextafter(high, math.inf))))


def _shortened(low: End, high: End) -> Range:
    """So that a long chain of definitions cannot make the numbers grow without end."""

    def is_long(end: End) -> bool:
        return not isinstance(end, float) and (
            max(abs(end.numerator), end.denominator).bit_length() > LONGEST_END
        )

    return Range(
        _ends(_ball(low)).low if is_long(low) else low,
        _ends(_ball(high)).high if is_long(high) else high,
    )
